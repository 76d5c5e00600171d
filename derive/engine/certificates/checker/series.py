"""Limits from series in h = 1/LARGE, with exact coefficients and a known order of error."""

from __future__ import annotations

from functools import cache, reduce
from typing import NamedTuple

from sympy import Add, Dummy, Expr, Mul, Piecewise, Pow, S, ceiling, exp, floor, log
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.exponentials import logarithm, without_roots
from derive.engine.certificates.checker.functions import holds
from derive.engine.certificates.checker.limits import (
    LARGE,
    Limit,
    infinity,
    limit_method,
    moving,
    require_leading,
)
from derive.engine.certificates.checker.ratios import (
    Case,
    Ratio,
    collected,
    ratio,
    ratio_at,
)
from derive.engine.certificates.checker.verdict import NotShownError

X = Dummy("x")


class TooShortError(NotShownError):
    """Cancellation has used up the terms."""


class Series(NamedTuple):
    """h**order (terms[0] + terms[1] h + ... + an error of the next order, times powers of log h)"""

    order: int
    terms: list[Ratio]


@limit_method
def by_series(node: Expr, case: Case) -> Limit:
    for length in (2, 4, 7, 12):
        try:
            order, terms = Expansion(case, length).of(node)
        except TooShortError:
            continue
        if order > 0:
            return Ratio(0)
        if terms and order == 0 and not moving(terms[0], case):
            return terms[0]
        if terms:  # the first term grows, and its highest power of log(LARGE) gives the sign
            by_power = collected(terms[0].top, moving(terms[0], case))
            return infinity(by_power[max(by_power)] / Ratio(terms[0].bottom), case)
    raise NotShownError("the series cancels too far")


def first_term(node: Expr, case: Case) -> Ratio:
    """The expression has its sign in the end."""
    if ratio(node, case).number == 0:
        return Ratio(0)
    expansion = Expansion(case, 4)
    return expansion.unit(expansion.of(node)).terms[0]


@cache
def taylor_coefficient(function: Expr, k: int) -> Expr:
    return function if k == 0 else taylor_coefficient(function, k - 1).diff(X) / k


class Expansion:
    def __init__(self, case: Case, length: int) -> None:
        self.case, self.length = case, length
        self.of = cache(self.expand)

    def expand(self, node: Expr) -> Series:
        if node == LARGE:
            return self.term(Ratio(1), -1)
        if not node.has(LARGE):
            return self.term(ratio(node, self.case))
        if isinstance(node, Piecewise):  # optional
            rows = (value for value, when in node.args if holds(when, self.case, first_term))
            return self.of(next(rows, S.NaN))
        if isinstance(node, floor | ceiling):  # optional
            error = ratio(node, self.case) - ratio(node.args[0], self.case)
            return self.add(self.of(node.args[0]), self.term(error))
        parts = [self.of(each) for each in node.args if isinstance(each, Expr)]
        if isinstance(node, Add | Mul):
            return reduce(self.add if isinstance(node, Add) else self.multiply, parts)
        if isinstance(node, Pow):
            fixed = None if node.exp.has(LARGE) else ratio(node.exp, self.case)
            return self.power(parts[0], parts[1], fixed)
        if isinstance(node, log) and len(parts) == 1:
            return self.log(parts[0])
        smooth = "exp sin cos tan sinh cosh tanh sech asin acos atan asinh acosh atanh erf erfc"
        if not isinstance(node, AppliedUndef) and node.func.__name__ in smooth.split():
            return self.taylor(node.func(X), parts[0])
        raise NotShownError(f"no series is known for {node.func}")

    def term(self, coefficient: Ratio, order: int = 0) -> Series:
        return self.trimmed(order, [coefficient] + [Ratio(0)] * (self.length - 1))

    def trimmed(self, order: int, terms: list[Ratio]) -> Series:
        while terms and without_roots(terms[0], self.case).number == 0:
            order, terms = order + 1, terms[1:]
        return Series(order, terms)

    def add(self, a: Series, b: Series) -> Series:
        low, high = min(a.order, b.order), min(each.order + len(each.terms) for each in (a, b))
        padded = [[Ratio(0)] * (each.order - low) + each.terms for each in (a, b)]
        return self.trimmed(low, [padded[0][k] + padded[1][k] for k in range(high - low)])

    def multiply(self, a: Series, b: Series) -> Series:
        terms = [
            sum((a.terms[j] * b.terms[k - j] for j in range(k + 1)), Ratio(0))
            for k in range(min(len(a.terms), len(b.terms)))
        ]
        return Series(a.order + b.order, terms)

    def unit(self, a: Series) -> Series:
        """The series without its power of h. Its first term must never be 0."""
        if not a.terms:
            raise TooShortError
        if moving(a.terms[0], self.case):
            raise NotShownError("a first term has a logarithm that grows")
        require_leading(a.terms[0], self.case)
        return Series(0, a.terms)

    def power(self, base: Series, exponent: Series, fixed: Ratio | None) -> Series:
        n = fixed.number if fixed else None
        if n is not None and n.q == 1 and n >= 0:
            return reduce(self.multiply, [base] * int(n.p), self.term(Ratio(1)))
        shift = (fixed * Ratio(base.order)).number if fixed else None
        if n is not None and shift is not None and shift.q == 1:
            result = self.taylor(X ** self.case.expression(Ratio(n)), self.unit(base))
            return Series(result.order + int(shift.p), result.terms)
        return self.taylor(exp(X), self.multiply(exponent, self.log(base)))

    def log(self, a: Series) -> Series:
        growth = Ratio(-a.order) * logarithm(self.case.unknown(LARGE), self.case)
        return self.add(self.term(growth), self.taylor(log(X), self.unit(a)))

    def taylor(self, function: Expr, a: Series) -> Series:
        """Each derivative is shown to have a value where `a` starts, so the function is smooth."""
        if a.order <= 0 and not a.terms:
            raise TooShortError
        start = a.terms[0] if a.order == 0 else Ratio(0)
        if a.order < 0 or moving(start, self.case):
            raise NotShownError("the argument of a function grows")
        rest = self.add(a, self.term(Ratio(0) - start))
        total = self.term(Ratio(0))
        for k in reversed(range(self.length + 1)):
            coefficient = ratio_at(taylor_coefficient(function, k), {X: start}, self.case)
            total = self.add(self.multiply(total, rest), self.term(coefficient))
        return total
