"""Expressions as LaTeX and as plain text."""

from collections.abc import Collection
from itertools import pairwise

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from derive.engine.algebra.calls import Call
from derive.engine.algebra.walks import has_kind
from derive.engine.language.display.markup import (
    Label,
    escape,
    math_to_latex,
    name_to_latex,
    prose_to_text,
)
from derive.engine.language.display.term_order import Layout

__all__ = ["LatexWriter", "SourceWriter", "TextWriter"]

_BRACKETS = ((r"\left(", r"\right)"), (r"\bigl(", r"\bigr)"), ("(", ")"))
_TALL = (r"\frac", r"\int", r"\sum", r"\begin", r"\left", r"\binom")
_LATEX_NAMES = {
    **{f"a{name}": rf"\arc{name}" for name in ("sin", "cos", "tan")},
    **{f"a{name}": rf"\operatorname{{ar{name}}}" for name in ("sinh", "cosh", "tanh")},
    **{name: rf"\operatorname{{{name}}}" for name in ("erf", "erfc", "atan2", "sech", "csch")},
    "gamma": r"\Gamma",
    "loggamma": r"\log \Gamma",
}
# An exponent after their closing bracket can only be that of the whole call.
_CLOSED_CALLS = (sp.sin, sp.cos, sp.tan, sp.erf, sp.erfc, sp.gamma, sp.binomial)


def _is_crowded(exponent: sp.Expr) -> bool:
    """Too much to read as a superscript."""
    return has_kind(exponent, sp.exp, sp.Integral, sp.Sum, sp.Piecewise)


class LatexWriter(Layout, LatexPrinter):
    def __init__(self, ascending: Collection[sp.Symbol] = (), verbatim: bool = False) -> None:
        LatexPrinter.__init__(self)
        self.ascending, self.verbatim = tuple(ascending), verbatim

    def _print(self, expression: sp.Expr, **options: object) -> str:
        if isinstance(expression, Call):
            return rf"\text{{{escape(expression.title)}}}{self._arguments(expression.args)}"
        return str(super()._print(expression, **options))

    def brackets(self, text: str) -> str:
        if any(command in text for command in _TALL):
            return rf"\left({text}\right)"
        return rf"\bigl({text}\bigr)" if "^" in text else f"({text})"

    def joined(self, factors: list[str]) -> str:
        """A dot keeps digits apart, and a thin space sets off words and factorials."""
        text = factors[0]
        for before, factor in pairwise(factors):
            is_word = any(each.startswith((r"\mathit", r"\text")) for each in (before, factor))
            is_apart = is_word or factor.endswith("!")
            text += r" \cdot " if factor[0].isdigit() else r" \, " if is_apart else " "
            text += factor
        return text

    def power(self, base: str, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return rf"\sqrt{{{base}}}"
        base = f"{{{base}}}" if "^" in base and not base.endswith(")") else base
        inline = _InlineLatexWriter(self.ascending, self.verbatim)
        inline.has_letter_e = self.has_letter_e
        return f"{base}^{{{inline.write(exponent)}}}"

    def fraction(self, above: list[str], below: list[str]) -> str:
        return rf"\frac{{{self._unbracketed(above)}}}{{{self._unbracketed(below)}}}"

    def _unbracketed(self, factors: list[str]) -> str:
        first, *others = factors
        for opening, closing in _BRACKETS:
            if not others and first.startswith(opening) and first.endswith(closing):
                return first[len(opening) : -len(closing)]
        return self.joined(factors)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return (math_to_latex if isinstance(symbol, Label) else name_to_latex)(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(number) if number.is_Integer else self._print_Mul(number)

    def _print_exp(self, power: sp.Expr) -> str:
        if self.has_letter_e or _is_crowded(power.exp):
            return r"\exp" + self._arguments(power.args)
        return self.power("e", power.exp)

    def _print_Exp1(self, number: sp.Expr) -> str:
        return r"\exp(1)" if self.has_letter_e else "e"

    def _named(self, call: sp.Expr) -> str:
        return rf"\{call.func.__name__.lower()}{self._arguments(call.args)}"

    _print_log = _print_sinh = _print_cosh = _print_tanh = _print_coth = _named
    _print_sin = _print_cos = _print_tan = _print_Min = _print_Max = _named

    def _spelled(self, call: sp.Expr) -> str:
        return _LATEX_NAMES[call.func.__name__] + self._arguments(call.args)

    _print_asin = _print_acos = _print_atan = _print_atan2 = _spelled
    _print_asinh = _print_acosh = _print_atanh = _print_sech = _print_csch = _spelled
    _print_erf = _print_erfc = _print_gamma = _print_loggamma = _spelled

    def _print_factorial(self, call: sp.Expr) -> str:
        (count,) = call.args
        return (self.write(count) if count.is_Symbol else self._arguments(call.args)) + "!"

    def _print_binomial(self, call: sp.Expr) -> str:
        above, below = map(self.write, call.args)
        return rf"{{\binom{{{above}}}{{{below}}}}}"

    def _print_cbrt(self, call: sp.Expr) -> str:
        return rf"\sqrt[3]{{{self.write(call.args[0])}}}"

    def _is_bare(self, base: sp.Expr) -> bool:
        return super()._is_bare(base) or isinstance(base, _CLOSED_CALLS)

    def _print_Integral(self, integral: sp.Expr) -> str:
        text = self._operand(integral)
        for variable, *ends in integral.limits:
            lower, upper = map(self.write, ends)
            text = rf"\int_{{{lower}}}^{{{upper}}} {text} \, d{self.write(variable)}"
        return text

    def _print_Piecewise(self, pieces: sp.Expr) -> str:
        rows = [
            rf"{self.write(value)} & "
            + (r"\text{otherwise}" if when is sp.true else rf"\text{{if }} {self.write(when)}")
            for value, when in pieces.args
        ]
        gap = r" \\[1ex] " if any(r"\frac" in row for row in rows) else r" \\{} "
        return r"\left\{\begin{array}{@{}ll@{}} " + gap.join(rows) + r" \end{array}\right."


class _InlineLatexWriter(LatexWriter):
    """For exponents, where a built-up fraction would be too small to read."""

    def fraction(self, above: list[str], below: list[str]) -> str:
        divisor = below[0] if len(below) == 1 else self.brackets(self.joined(below))
        return f"{self.joined(above)}/{divisor}"


class TextWriter(Layout, StrPrinter):
    """With `times="*"` the text is code: it adds no sign outside ASCII."""

    def __init__(
        self, ascending: Collection[sp.Symbol] = (), verbatim: bool = False, times: str = " "
    ) -> None:
        StrPrinter.__init__(self)
        self.ascending, self.verbatim, self.times = tuple(ascending), verbatim, times
        self.is_code = times != " "
        # SymPy would read a decimal as a float.
        self.has_decimals = not self.is_code or isinstance(self, SourceWriter)

    def brackets(self, text: str) -> str:
        return f"({text})"

    def joined(self, factors: list[str]) -> str:
        if self.is_code:
            return self.times.join(factors)
        return factors[0] + "".join(f" {'· ' * f[0].isdigit()}{f}" for f in factors[1:])

    def power(self, base: str, exponent: sp.Expr) -> str:
        text = self.write(exponent)
        if exponent == sp.S.Half:
            return f"sqrt({base})"
        if base.endswith(("²", "³", "!")):
            base = f"({base})"
        if not self.is_code and exponent in (2, 3):
            return base + "²³"[int(exponent) - 2]
        bare = exponent.is_Symbol or (exponent.is_Integer and exponent > 0)
        return f"{base}^{text}" if bare else f"{base}^({text})"

    def fraction(self, above: list[str], below: list[str]) -> str:
        divisor = below[0] if len(below) == 1 else f"({self.joined(below)})"
        slash = " / " if any(" " in part for part in (*above, divisor)) else "/"
        return self.joined(above) + slash + divisor

    def _is_bare(self, base: sp.Expr) -> bool:
        return super()._is_bare(base) or (base.is_Function and not isinstance(base, sp.exp))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return prose_to_text(symbol.name) if isinstance(symbol, Label) else str(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_exp(self, power: sp.Expr) -> str:
        if self.is_code or self.has_letter_e or _is_crowded(power.exp):
            return "exp" + self._arguments(power.args)
        return self.power("e", power.exp)

    def _print_Exp1(self, number: sp.Expr) -> str:
        return "exp(1)" if self.is_code or self.has_letter_e else "e"

    def _print_Infinity(self, infinity: sp.Expr) -> str:
        return "inf" if self.is_code else "∞"

    def _print_Abs(self, size: sp.Expr) -> str:
        return "abs" + self._arguments(size.args)

    def _print_factorial(self, call: sp.Expr) -> str:
        if self.is_code:
            return "factorial" + self._arguments(call.args)
        (count,) = call.args
        return (self.write(count) if count.is_Symbol else self._arguments(call.args)) + "!"

    def _print_loggamma(self, call: sp.Expr) -> str:
        return "lgamma" + self._arguments(call.args)

    def _print_Min(self, call: sp.Expr) -> str:
        return str(call.func.__name__.lower()) + self._arguments(call.args)

    _print_Max = _print_Min

    def _print_Integral(self, integral: sp.Expr) -> str:
        text = self.write(integral.function) if self.is_code else self._operand(integral)
        for limit in integral.limits:
            variable, lower, upper = map(self.write, limit)
            text = (
                f"Integral({text}, ({variable}, {lower}, {upper}))"
                if self.is_code
                else f"∫[{lower}, {upper}] {text} d{variable}"
            )
        return text

    def _print_Sum(self, total: sp.Expr) -> str:
        name, sign = ("Sum", "Σ") if isinstance(total, sp.Sum) else ("Product", "Π")
        text = self.write(total.function) if self.is_code else self._operand(total)
        for limit in total.limits:  # SymPy merges a sum of sums into one node
            variable, lower, upper = map(self.write, limit)
            text = (
                f"{name}({text}, ({variable}, {lower}, {upper}))"
                if self.is_code
                else f"{sign}[{variable} = {lower}..{upper}] {text}"
            )
        return text

    _print_Product = _print_Sum

    def _print_Piecewise(self, pieces: sp.Expr) -> str:
        if self.is_code:
            return "Piecewise" + self._arguments(pieces.args)
        rows = [
            f"{self.write(value)} {'otherwise' if when is sp.true else f'if {self.write(when)}'}"
            for value, when in pieces.args
        ]
        return f"{{{'; '.join(rows)}}}"

    def _print_Equality(self, equality: sp.Expr) -> str:
        left, right = map(self.write, equality.args)
        return f"Eq({left}, {right})" if self.is_code else f"{left} = {right}"


class SourceWriter(TextWriter):
    """Code with sums, products and integrals as the parser reads them, not as SymPy does."""

    def _print_Sum(self, total: sp.Expr) -> str:
        text = self.write(total.function)
        for limit in total.limits:
            text = f"{total.func.__name__.lower()}({text}, {', '.join(map(self.write, limit))})"
        return text

    _print_Product = _print_Sum

    def _print_Integral(self, integral: sp.Expr) -> str:
        return self._print_Sum(integral)
