"""SymPy printers that order terms and place signs as a person would: `(1 - ρ)/(1 - ρ^(C + 1))`."""

from collections.abc import Collection
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from derive.display.markup import GREEK, Label, escape, math_to_latex, prose_to_text

__all__ = ["LatexWriter", "TextWriter"]

_Signed = tuple[bool, sp.Expr]  # is it negative, and its magnitude


def _is_power(factor: sp.Expr) -> bool:
    return isinstance(factor, sp.exp) or bool(factor.is_Pow and not factor.exp.is_number)


def _size(expression: sp.Expr) -> float:
    """A stand-in for how fast an exponent or an index grows."""
    value = expression.xreplace(dict.fromkeys(expression.free_symbols, sp.Integer(7)))
    return float(value) if value.is_comparable else 7.0


class _Layout:
    """What the two printers share. Sums rise in the `ascending` symbols and fall in the rest."""

    ascending: Collection[sp.Symbol] = ()
    times = " "

    def write(self, expression: sp.Expr) -> str:
        return str(self._print(expression))  # type: ignore[attr-defined]

    def brackets(self, text: str) -> str:
        raise NotImplementedError

    def power(self, base: str, exponent: sp.Expr) -> str:
        raise NotImplementedError

    def fraction(self, above: list[str], below: list[str]) -> str:
        raise NotImplementedError

    def _term_key(self, term: sp.Expr) -> tuple[Any, ...]:
        growth = degree = 0.0
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if _is_power(factor):
                growth += abs(_size(exponent))
            elif base in self.ascending:
                growth += float(exponent)
            elif base.is_Symbol:
                degree += float(exponent)
            elif base.is_Add and not base.has(*self.ascending):
                degree += 1
        calls = sorted(term.atoms(AppliedUndef), key=sp.default_sort_key)
        if calls or term.has(sp.Integral, sp.Sum):
            order = max((each.derivative_count for each in term.atoms(sp.Derivative)), default=0)
            names = [(call.name, _size(call.args[0])) for call in calls]
            return (1, -order, names, sp.default_sort_key(term))
        unknown = sorted(str(each) for each in term.atoms(Label) if len(each.name) > 1)
        return (0, unknown, growth, -degree, sp.default_sort_key(term))

    def _terms(self, total: sp.Expr) -> list[_Signed]:
        terms = sorted(total.args, key=self._term_key)
        return [(True, -t) if t.as_coeff_Mul()[0].is_negative else (False, t) for t in terms]

    def _product(self, term: sp.Expr, absorb_sign: bool = True) -> tuple[bool, str]:
        """The sign and the text of a product, each sum in it starting with a positive term."""
        number, rest = term.as_coeff_Mul(rational=True)
        negative = bool(number.is_negative)
        factors = [(f, sp.S.One) if _is_power(f) else f.as_base_exp()
                   for f in sp.Mul.make_args(rest) if f != 1]  # fmt: skip
        factors.sort(key=lambda pair: self._factor_key(pair[0]))
        sums = {base: self._terms(base) for base, power in factors if base.is_Add}
        turnable = [(base, power) for base, power in factors if base.is_Add and power.is_Integer]
        for base, power in turnable:
            if sums[base][0][0]:
                sums[base] = _negated(sums[base])
                negative ^= bool(power % 2)
        for base, power in reversed(turnable) if absorb_sign else ():
            if negative and power % 2 and any(minus for minus, _ in sums[base]):
                sums[base], negative = _negated(sums[base]), False
        above = [(str(abs(number.p)), False)] * (abs(number.p) != 1)
        below = [(str(number.q), False)] * (number.q != 1)
        for base, power in factors:
            text = self._sum(sums[base]) if base.is_Add else self.write(base)
            if abs(power) != 1:
                bare = base.is_Symbol or isinstance(base, AppliedUndef) or power.q == 2
                text = self.power(text if bare else self.brackets(text), abs(power))
            (below if power < 0 else above).append((text, base.is_Add and abs(power) == 1))
        if not below:
            texts = [self.brackets(text) if is_sum else text for text, is_sum in above]
            return negative, self.times.join(texts or ["1"])
        return negative, self.fraction(self._part(above or [("1", False)]), self._part(below))

    def _part(self, factors: list[tuple[str, bool]]) -> list[str]:
        return [self.brackets(text) if is_sum else text for text, is_sum in factors]

    def _factor_key(self, base: sp.Expr) -> tuple[Any, ...]:
        is_call = base.has(AppliedUndef, sp.Integral, sp.Sum)
        is_long = isinstance(base, Label) and len(base.name) > 3
        rank = 4 if is_call or is_long else 3 if _is_power(base) else 2 if base.is_Add else 1
        is_latin = base.is_Symbol and base.name.isascii()
        return (rank, is_latin, base.has(*self.ascending), sp.count_ops(base), str(base))

    def _sum(self, terms: list[_Signed]) -> str:
        written = []
        for minus, magnitude in terms:
            negative, text = self._product(magnitude, absorb_sign=False)
            written.append((minus != negative, text))
        first = next((index for index, (minus, _) in enumerate(written) if not minus), 0)
        written.insert(0, written.pop(first))
        text = "".join(f" {'-' if minus else '+'} {text}" for minus, text in written)
        return ("-" if written[0][0] else "") + text[3:]

    def _print_Add(self, total: sp.Expr, order: object = None) -> str:
        return self._sum(self._terms(total))

    def _print_Mul(self, product: sp.Expr) -> str:
        negative, text = self._product(product)
        return f"-{text}" if negative else text

    def _print_Pow(self, power: sp.Expr, rational: bool = False) -> str:
        if power.exp.is_Rational:
            return self._print_Mul(power)
        base = self.write(power.base)
        bare = power.base.is_Symbol or power.base.is_Integer
        return self.power(base if bare else self.brackets(base), power.exp)

    def _print_exp(self, power: sp.Expr) -> str:
        return self.power("e", power.args[0])

    def _call(self, name: str, arguments: tuple[sp.Expr, ...]) -> str:
        return self.write(Label(name)) + self.brackets(", ".join(map(self.write, arguments)))

    def _print_AppliedUndef(self, call: sp.Expr) -> str:
        return self._call(call.name, call.args)

    def _print_Derivative(self, derivative: sp.Expr) -> str:
        primes = {1: "′", 2: "″"}[int(derivative.derivative_count)]
        return self._call(derivative.expr.name + primes, derivative.expr.args)

    def _print_Subs(self, at: sp.Expr) -> str:
        primes = {1: "′", 2: "″"}[int(at.expr.derivative_count)]
        return self._call(at.expr.expr.name + primes, at.point)


def _negated(terms: list[_Signed]) -> list[_Signed]:
    return [(not minus, magnitude) for minus, magnitude in terms]


def _unbracketed(factors: list[str], opening: str, closing: str) -> str | None:
    """The inside of a lone bracketed factor."""
    text = factors[0]
    if len(factors) == 1 and text.startswith(opening) and text.endswith(closing):
        return text[len(opening) : -len(closing)]
    return None


class LatexWriter(_Layout, LatexPrinter):
    def __init__(self, ascending: Collection[sp.Symbol] = ()) -> None:
        LatexPrinter.__init__(self)
        self.ascending = ascending

    def brackets(self, text: str) -> str:
        if r"\frac" in text or r"\int" in text:
            return rf"\left({text}\right)"
        return rf"\bigl({text}\bigr)" if "^" in text else f"({text})"

    def power(self, base: str, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return rf"\sqrt{{{base}}}"
        if exponent.is_Rational and exponent.q == 2:
            base = self.brackets(base) if " " in base else base
        base = f"{{{base}}}" if base.endswith("}") and "^" in base else base
        inline = _InlineLatexWriter(self.ascending).write(exponent)
        return f"{base}^{{{inline}}}"

    def fraction(self, above: list[str], below: list[str]) -> str:
        return rf"\frac{{{self._bare(above)}}}{{{self._bare(below)}}}"

    def _bare(self, factors: list[str]) -> str:
        for pair in ((r"\left(", r"\right)"), (r"\bigl(", r"\bigr)"), ("(", ")")):
            if (inside := _unbracketed(factors, *pair)) is not None:
                return inside
        return " ".join(factors)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        name = str(symbol.name)
        if isinstance(symbol, Label) or name in GREEK:
            return math_to_latex(name)
        if name in GREEK.values():
            return "\\" + name
        return name if len(name) == 1 and name.isalpha() else rf"\mathit{{{escape(name)}}}"

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(number) if number.is_Integer else self._print_Mul(number)

    def _print_Integral(self, integral: sp.Expr) -> str:
        ((variable, *ends),) = integral.limits
        lower, upper = map(self.write, ends)
        body = self.write(integral.function)
        body = self.brackets(body) if integral.function.is_Add else body
        return rf"\int_{{{lower}}}^{{{upper}}} {body} \, d{self.write(variable)}"

    def _print_log(self, logarithm: sp.Expr) -> str:
        return r"\log" + self.brackets(self.write(logarithm.args[0]))


class _InlineLatexWriter(LatexWriter):
    """For exponents, where a built-up fraction would be too small to read."""

    def fraction(self, above: list[str], below: list[str]) -> str:
        divisor = below[0] if len(below) == 1 else self.brackets(" ".join(below))
        return f"{' '.join(above)}/{divisor}"


class TextWriter(_Layout, StrPrinter):
    def __init__(self, ascending: Collection[sp.Symbol] = (), times: str = " ") -> None:
        StrPrinter.__init__(self)
        self.ascending = ascending
        self.times = times

    def brackets(self, text: str) -> str:
        return f"({text})"

    def power(self, base: str, exponent: sp.Expr) -> str:
        text = self.write(exponent)
        if base == "e" and self.times != " ":
            return f"exp({text})"
        if exponent == sp.S.Half:
            return f"sqrt({base})"
        if exponent.is_Rational and exponent.q == 2 and not base.isidentifier():
            base = f"({base})"
        if self.times == " " and exponent in (2, 3) and not base.endswith(("²", "³")):
            return base + "²³"[int(exponent) - 2]
        bare = exponent.is_Symbol or (exponent.is_Integer and exponent > 0)
        return f"{base}^{text}" if bare else f"{base}^({text})"

    def fraction(self, above: list[str], below: list[str]) -> str:
        divisor = below[0] if len(below) == 1 else f"({self.times.join(below)})"
        slash = " / " if any(" " in part for part in (*above, divisor)) else "/"
        return self.times.join(above) + slash + divisor

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return prose_to_text(symbol.name) if isinstance(symbol, Label) else str(symbol.name)

    def _print_Infinity(self, infinity: sp.Expr) -> str:
        return "∞" if self.times == " " else "inf"

    def _over(self, sign: str, operator: sp.Expr) -> str:
        variable, lower, upper = map(self.write, operator.limits[0])
        body = self.write(operator.function)
        body = f"({body})" if operator.function.is_Add else body
        if sign == "∫":
            return f"∫[{lower}, {upper}] {body} d{variable}"
        return f"Σ[{variable} = {lower}..{upper}] {body}"

    def _print_Integral(self, integral: sp.Expr) -> str:
        return self._over("∫", integral)

    def _print_Sum(self, total: sp.Expr) -> str:
        return self._over("Σ", total)
