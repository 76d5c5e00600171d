"""Integrals of users' rate expressions, stretch by stretch. What cannot be proved stays undone."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from sympy.core.relational import Relational

from derive.derivation.volterra.rate_antiderivatives import (
    SPECIAL,
    checked_antiderivative,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import ordered
from derive.engine.prove.antiderivatives import far_limit
from derive.system.errors import TimeLimitError

__all__ = ["Ends", "Guard", "Integrator", "in_pieces", "nearest_within", "resolved", "stretches"]

#: Gives a task's result, or raises `TimeLimitError` if it takes too long.
Guard = Callable[[Callable[[], Any]], Any]
Ends = tuple[sp.Expr, sp.Expr]

_CORNERS = (sp.Min, sp.Max, sp.Abs, sp.sign)
_MAX_STRETCHES = 12
# SymPy's ways of giving up.
_FAILURES = (
    TimeLimitError,
    ArithmeticError,
    NotImplementedError,
    TypeError,
    ValueError,
    sp.PolynomialError,
    RecursionError,
)


def in_pieces(rate: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """With each floor or ceiling of a line written out from 0 to `end`, if it takes few steps."""
    for stair in ordered(rate.atoms(sp.floor, sp.ceiling)):
        (line,) = stair.args
        ends = [line.subs(variable, each) for each in (0, end)]
        if line.diff(variable).has(variable) or not all(each.is_Rational for each in ends):
            continue
        low, high = sorted(map(stair.func, ends))
        if high - low < _MAX_STRETCHES:
            is_floor = isinstance(stair, sp.floor)
            steps = [(k, line < k + 1 if is_floor else line <= k) for k in range(low, high)]
            rate = rate.xreplace({stair: sp.Piecewise(*steps, (high, True))})
    return rate


def _switches(expression: sp.Expr) -> Iterator[sp.Expr]:
    """Expressions whose signs choose the branches."""
    for node in ordered(expression.atoms(Relational, *_CORNERS)):
        if len(node.args) == 1:
            yield node.args[0]
        for index, first in enumerate(node.args):
            yield from (first - second for second in node.args[index + 1 :])


def _roots(switch: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    roots: list[sp.Expr] = []
    for case, _ in _cases(switch):
        if case.has(sp.sin, sp.cos, sp.tan, sp.floor, sp.ceiling):
            raise NotImplementedError("there may be infinitely many roots")
        if case.has(variable):
            roots += sp.solve(case, variable)
    if any(root.is_positive is None for root in roots):
        raise NotImplementedError("a switch may lie on either side of 0")
    return [root for root in roots if root.is_positive]


def _cases(expression: sp.Expr) -> tuple[tuple[sp.Expr, sp.Basic], ...]:
    folded = sp.piecewise_fold(expression.rewrite(sp.Piecewise))
    return tuple(folded.args) if isinstance(folded, sp.Piecewise) else ((folded, sp.true),)


def _cuts(expressions: sp.Tuple, variable: sp.Symbol) -> list[sp.Expr]:
    return sorted({root for each in _switches(expressions) for root in _roots(each, variable)})


def stretches(expressions: sp.Tuple, variable: sp.Symbol, guard: Guard) -> list[Ends] | None:
    """The half-line, cut where a branch changes. None if the cuts have no known order."""
    try:
        cuts = guard(partial(_cuts, expressions, variable))
    except _FAILURES:
        return None
    return list(pairwise([sp.S.Zero, *cuts, sp.oo])) if len(cuts) < _MAX_STRETCHES else None


def resolved(expression: sp.Expr, variable: sp.Symbol, stretch: Ends) -> sp.Expr:
    """The branch that holds inside a stretch with no switch in it."""
    low, high = stretch
    inside = {variable: 2 * low + 1 if high == sp.oo else (low + high) / 2}

    def branch(node: sp.Expr) -> sp.Expr:
        cases = node.args if isinstance(node, sp.Piecewise) else _cases(node)
        for value, condition in cases:
            holds = sp.simplify(condition.xreplace(inside))
            if holds is not sp.false:
                return value if holds is sp.true else node
        return sp.nan

    return expression.replace(
        lambda node: isinstance(node, (sp.Piecewise, *_CORNERS)) and node.has(variable), branch
    )


def nearest_within(level: sp.Expr, stretch: Ends) -> sp.Expr:
    return sp.Min(sp.Max(level, stretch[0]), stretch[1])


class Undone(sp.Integral):
    """An integral that SymPy does not estimate each time it wants a sign or an order of terms."""

    is_number = False

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.Integral(*self.args).evalf(mpmath.libmp.prec_to_dps(prec))


@dataclass(frozen=True)
class Integrator:
    """Over a positive variable, with positive parameters.

    `needs` collects the expressions that must be positive for the integrals to be finite.
    """

    guard: Guard
    for_code: bool = False
    needs: list[sp.Expr] = field(default_factory=list)

    def __call__(self, integrand: sp.Expr, variable: sp.Symbol, ends: Ends) -> sp.Expr:
        if integrand == 0 or ends[0] == ends[1]:
            return sp.S.Zero
        scale, shape = _separated(integrand, variable)
        undone = scale * Undone(shape, (variable, *ends))
        if (found := self.antiderivative(shape, variable, ends[0])) is None:
            return undone
        low, high = (self._at_end(found, variable, end) for end in ends)
        if low is None or high is None or low.has(sp.oo, -sp.oo):
            return undone
        if high.has(sp.oo, -sp.oo):
            return sp.oo if high == sp.oo else undone
        total = high - low
        return scale * (sp.gammasimp(total) if total.has(sp.gamma) else total)

    def antiderivative(self, shape: sp.Expr, variable: sp.Symbol, low: sp.Expr) -> sp.Expr | None:
        if shape.has(sp.Integral, sp.Piecewise, sp.floor, sp.ceiling, *_CORNERS, *SPECIAL):
            return None
        with suppress(*_FAILURES):
            return self.guard(partial(checked_antiderivative, shape, variable, low, self.for_code))
        return None

    def limit(self, function: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
        """At an end of the range, or None if it depends on the parameters."""
        with suppress(*_FAILURES):
            return self.guard(partial(_limit, function, variable, end))
        return None

    def _at_end(self, function: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
        """Where the parameters decide if the limit is finite, it is, and that goes in `needs`."""
        if (value := self.limit(function, variable, end)) is not None:
            return value
        if end == sp.oo:
            factors = sp.Mul.make_args(sp.powsimp(sp.factor(function), combine="exp"))
            exponent = sp.Add(*(each.exp for each in factors if isinstance(each, sp.exp)))
            rest = sp.Mul(*(each for each in factors if not isinstance(each, sp.exp)))
            decay = sp.factor(-exponent.diff(variable))
            if decay.has(variable) or decay.is_nonpositive or not rest.is_polynomial(variable):
                return None
            self.needs.append(decay)
            return sp.S.Zero
        value = function.subs(variable, end)
        powers = _powers_of_zero(value)
        if not powers or value.has(sp.nan, sp.zoo) or sp.denom(sp.together(value)).has(*powers):
            return None
        self.needs.extend(each.exp for each in powers)
        return value.xreplace(dict.fromkeys(powers, sp.S.Zero))


def _limit(function: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    value = function.subs(variable, end)
    if _powers_of_zero(value):
        return None
    if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
        return value
    symbols = ordered(function.free_symbols - {variable})
    if end == sp.oo and symbols:  # sympy.limit would guess a sign
        return far_limit(function, variable, Domain(*(Parameter(s, 0) for s in symbols)))
    value = sp.limit(function, variable, end, "-" if end == sp.oo else "+")
    return None if value.has(sp.nan, sp.zoo, sp.Limit, sp.AccumBounds, sp.sign) else value


def _separated(product: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factor that is constant, and the rest."""
    scale, shape = product.as_independent(variable, as_Add=False)
    for power in sp.Mul.make_args(shape):
        if isinstance(power, sp.exp) and not power.exp.has(sp.Integral, sp.exp):
            fixed, varying = sp.expand_mul(power.exp).as_independent(variable, as_Add=True)
            scale, shape = scale * sp.exp(fixed), shape.xreplace({power: sp.exp(varying)})
    return scale, shape


def _powers_of_zero(value: sp.Expr) -> list[sp.Expr]:
    return ordered(each for each in value.atoms(sp.Pow) if each.base == 0)
