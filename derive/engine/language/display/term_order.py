"""Order terms and place signs as a person would: `(1 - ρ)/(1 - ρ^(C + 1))`."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property, cmp_to_key, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.walks import has_kind
from derive.engine.language.display.markup import GREEK, Label

__all__ = ["Layout"]

_Signed = tuple[bool, sp.Expr]  # is it negative, and its magnitude
_TYPICAL = 7.0
_CACHED = 1 << 14
_LETTERS = {name: letter for letter, name in GREEK.items()}


def _is_power(factor: sp.Expr) -> bool:
    return isinstance(factor, sp.exp) or bool(factor.is_Pow and not factor.exp.is_Rational)


def _size(node: sp.Expr) -> float:
    """A stand-in for how fast an exponent or an index grows. In floats, so a tower is cheap."""
    try:
        if node.is_Number:
            value = float(node)
        elif node.is_Add or node.is_Mul:
            value = (sum if node.is_Add else math.prod)(map(_size, node.args))
        else:
            value = math.pow(*map(_size, node.args)) if node.is_Pow else _TYPICAL
    except (OverflowError, ValueError):
        return math.inf
    return math.inf if math.isnan(value) else value


@lru_cache(_CACHED)
def _has_letter_e(node: sp.Basic) -> bool:
    return node.name == "e" if isinstance(node, sp.Symbol) else any(map(_has_letter_e, node.args))


def _decimal(number: sp.Rational) -> str | None:
    """Its exact digits, if it was likely typed so. `x/100` and `3*x/8` were not."""
    places = max(sp.multiplicity(prime, number.q) for prime in (2, 5))
    if number.p == 1 or number.q % 5 or number.q == 5 or 10**places % number.q:
        return None
    digits = str(number.p * 10**places // number.q).rjust(places + 1, "0")
    text = f"{digits[:-places]}.{digits[-places:]}"
    return text if len(text) <= len(str(number)) else None


def _negated(terms: list[_Signed]) -> list[_Signed]:
    return [(not minus, magnitude) for minus, magnitude in terms]


@lru_cache(_CACHED)
def _term_key(term: sp.Expr, ascending: tuple[sp.Expr, ...]) -> tuple[Any, ...]:
    if has_kind(term, AppliedUndef, sp.Integral, sp.Sum):
        calls = sorted(term.atoms(AppliedUndef), key=sp.default_sort_key)
        order = max((each.derivative_count for each in term.atoms(sp.Derivative)), default=0)
        names = [(call.name, _size(call.args[0])) for call in calls]
        return (1 + has_kind(term, sp.Integral), -order, names, _by_sympy(term))
    growth = degree = 0.0
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if _is_power(factor):
            growth += abs(_size(exponent))
        elif base in ascending:
            growth += _size(exponent)
        elif base.is_Symbol:
            degree += _size(exponent)
        elif base.is_Add and not base.has(*ascending):
            degree += 1
    unknown = sorted(each.name for each in term.atoms(Label) if len(each.name) > 1)
    return (0, unknown, growth, -degree, _by_sympy(term))


@lru_cache(_CACHED)
def _factor_key(base: sp.Expr, ascending: tuple[sp.Expr, ...]) -> tuple[Any, ...]:
    is_call = has_kind(base, AppliedUndef, sp.Integral, sp.Sum) or (
        base.is_Function and not _is_power(base)
    )
    is_long = isinstance(base, Label) and len(base.name) > 3
    rank = 4 if is_call or is_long else 3 if _is_power(base) else 2 if base.is_Add else 1
    if has_kind(base, AppliedUndef):
        rank += 2 * isinstance(base, sp.Integral | sp.Sum) + _is_power(base)
    is_latin = base.is_Symbol and base.name.isascii()
    return (rank, is_latin, base.has(*ascending), _by_operations(base), _by_text(base))


def _order(one: Any, other: Any) -> int:
    return 0 if one == other else -1 if one < other else 1


def _tie_breaker(key: Callable[[sp.Expr], Any]) -> Callable[[sp.Expr], Any]:
    """A slow key, which is computed only if those before it are equal."""
    known = lru_cache(_CACHED)(key)
    return cmp_to_key(lambda one, other: _order(known(one), known(other)))


_by_sympy, _by_operations, _by_text = map(_tie_breaker, (sp.default_sort_key, sp.count_ops, str))


@lru_cache(maxsize=256)
def _written_in(*style: Hashable) -> dict[tuple[sp.Expr, bool], tuple[bool, str]]:
    """The products that have been written in this style. A paper's statements share most."""
    return {}


class Layout:
    """What the printers share. Sums rise in the `ascending` symbols and fall in the rest.

    With `verbatim`, no difference is turned round, and 253/1000 is 0.253 again.
    """

    ascending: tuple[sp.Expr, ...] = ()
    verbatim = False
    has_letter_e = False
    has_decimals = True
    times = " "

    def show(self, expression: sp.Expr) -> str:
        """A whole expression. If it has a symbol `e`, that letter is not used for exp."""
        self.has_letter_e = _has_letter_e(expression)
        return self.write(expression)

    def write(self, expression: sp.Expr) -> str:
        return str(self._print(expression))  # type: ignore[attr-defined]

    def brackets(self, text: str) -> str:
        raise NotImplementedError

    def power(self, base: str, exponent: sp.Expr) -> str:
        raise NotImplementedError

    def fraction(self, above: list[str], below: list[str]) -> str:
        raise NotImplementedError

    def joined(self, factors: list[str]) -> str:
        raise NotImplementedError

    def _terms(self, total: sp.Expr) -> list[_Signed]:
        terms = sorted(total.args, key=lambda term: _term_key(term, self.ascending))
        return [(True, -t) if t.as_coeff_Mul()[0].is_negative else (False, t) for t in terms]

    def _product(self, term: sp.Expr, absorb_sign: bool = True) -> tuple[bool, str]:
        """The sign and the text of a product, each sum in it starting with a positive term."""
        if (term, absorb_sign) not in self._written:
            self._written[term, absorb_sign] = self._new_product(term, absorb_sign)
        return self._written[term, absorb_sign]

    @cached_property
    def _written(self) -> dict[tuple[sp.Expr, bool], tuple[bool, str]]:
        return _written_in(
            type(self).__name__, self.ascending, self.verbatim, self.has_letter_e, self.times
        )

    def _new_product(self, term: sp.Expr, absorb_sign: bool) -> tuple[bool, str]:
        number, rest = term.as_coeff_Mul(rational=True)
        negative = bool(number.is_negative)
        factors = [
            each.args if each.is_Pow and not _is_power(each) else (each, sp.S.One)
            for each in sp.Mul.make_args(rest)
            if each is not sp.S.One
        ]
        if len(factors) > 1:
            factors.sort(key=lambda pair: _factor_key(pair[0], self.ascending))
        sums = {base: self._terms(base) for base, power in factors if base.is_Add}
        turnable = [
            (base, power)
            for base, power in factors
            if base.is_Add and power.is_Integer and not self.verbatim
        ]
        for base, power in turnable:
            if sums[base][0][0]:
                sums[base] = _negated(sums[base])
                negative ^= bool(power % 2)
        for base, power in reversed(turnable):
            if absorb_sign and negative and power % 2 and any(minus for minus, _ in sums[base]):
                sums[base], negative = _negated(sums[base]), False
        above = [str(abs(number.p))] * (abs(number.p) != 1)
        below = [str(number.q)] * (number.q != 1)
        if self.verbatim and self.has_decimals and (decimal := _decimal(abs(number))):
            above, below = [decimal], []
        for base, power in factors:
            text = self._sum(sums[base]) if base.is_Add else self.write(base)
            if power.q != 1 or abs(power.p) != 1:
                bare = self._is_bare(base) or abs(power) == sp.S.Half
                text = self.power(text if bare else self.brackets(text), abs(power))
            elif base.is_Add or base.is_Mul or (base.is_Number and not self._is_bare(base)):
                text = self.brackets(text)
            (below if power.p < 0 else above).append(text)
        if not below:
            return negative, self.joined(above or ["1"])
        return negative, self.fraction(above or ["1"], below)

    def _is_bare(self, base: sp.Expr) -> bool:
        """Can it carry an exponent without brackets?"""
        whole = base.is_Integer and base >= 0
        return bool(whole or base.is_Symbol or base is sp.pi or isinstance(base, AppliedUndef))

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
        return self.power(base if self._is_bare(power.base) else self.brackets(base), power.exp)

    def _arguments(self, arguments: tuple[sp.Expr, ...]) -> str:
        return self.brackets(", ".join(map(self.write, arguments)))

    def _call(self, name: str, arguments: tuple[sp.Expr, ...]) -> str:
        return self.write(Label(_LETTERS.get(name, name))) + self._arguments(arguments)

    def _print_AppliedUndef(self, call: sp.Expr) -> str:
        return self._call(call.name, call.args)

    def _print_Derivative(self, derivative: sp.Expr) -> str:
        primes = {1: "′", 2: "″"}[int(derivative.derivative_count)]
        return self._call(derivative.expr.name + primes, derivative.expr.args)

    def _print_Subs(self, at: sp.Expr) -> str:
        primes = {1: "′", 2: "″"}[int(at.expr.derivative_count)]
        return self._call(at.expr.expr.name + primes, at.point)

    def _operand(self, operator: sp.Expr) -> str:
        """What follows the sign of an integral or a sum."""
        body = self.write(operator.function)
        return self.brackets(body) if operator.function.is_Add else body
