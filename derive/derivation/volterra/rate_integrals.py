"""Integrals of users' rate expressions, stretch by stretch. What cannot be proved stays undone."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from sympy.core.relational import Relational

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.prove.antiderivatives import antiderivative, far_limit, is_nested, shapes_in
from derive.system.errors import TimeLimitError

__all__ = ["Guard", "Integrator", "Stretch", "in_pieces", "nearest_within", "resolved", "stretches"]

#: Gives a task's result, or raises `TimeLimitError` if it takes too long.
Guard = Callable[[Callable[[], Any]], Any]
Stretch = tuple[sp.Expr, sp.Expr]

_CORNERS = (sp.Min, sp.Max, sp.Abs, sp.sign)
_MAX_STRETCHES = 12
_MAX_OPERATIONS = 200
_NOT_IN_CODE = (sp.erfi, sp.Ei, sp.uppergamma)
_SPECIAL = (sp.erf, sp.erfc, sp.gamma, *_NOT_IN_CODE)
_READABLE = (
    *_SPECIAL,
    sp.exp,
    sp.log,
    sp.Abs,
    sp.sin,
    sp.cos,
    sp.tan,
    sp.atan,
    sp.asin,
    sp.sinh,
    sp.cosh,
    sp.tanh,
    sp.asinh,
)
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


def stretches(expressions: sp.Tuple, variable: sp.Symbol, guard: Guard) -> list[Stretch] | None:
    """The half-line, cut where a branch changes. None if the cuts have no known order."""
    try:
        cuts = guard(partial(_cuts, expressions, variable))
    except _FAILURES:
        return None
    return list(pairwise([sp.S.Zero, *cuts, sp.oo])) if len(cuts) < _MAX_STRETCHES else None


def resolved(expression: sp.Expr, variable: sp.Symbol, stretch: Stretch) -> sp.Expr:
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


def nearest_within(level: sp.Expr, stretch: Stretch) -> sp.Expr:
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

    def __call__(self, integrand: sp.Expr, variable: sp.Symbol, ends: Stretch) -> sp.Expr:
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
        """Proved by its derivative, and real just above `low` at a sample of the parameters."""
        if shape.has(sp.Integral, sp.Piecewise, sp.floor, sp.ceiling, *_CORNERS, *_SPECIAL):
            return None
        is_hopeless = is_nested(shape) or (
            self.for_code and _needs_a_tail_function(shape, variable)
        )
        for method in (_by_chain_rule,) if is_hopeless else (_by_chain_rule, _by_sympy):
            with suppress(*_FAILURES):
                found = self.guard(partial(_checked, method, shape, variable, low))
                if found is not None and not (self.for_code and found.has(*_NOT_IN_CODE)):
                    return found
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


def _needs_a_tail_function(shape: sp.Expr, variable: sp.Symbol) -> bool:
    """Such as Ei, erfi or the incomplete Gamma function, which SymPy takes seconds to find."""
    moving = [each for each in shape.atoms(sp.Pow, sp.exp) if each.has(variable)]
    exponents = [each.exp for each in moving if isinstance(each, sp.exp)]
    powers = [each.exp for each in moving if each.base.has(variable)]
    is_curved = any(each.diff(variable).has(variable) for each in exponents)
    return is_curved or bool(exponents and any(not (x.is_Integer and x > 0) for x in powers))


def _checked(
    method: Callable[..., sp.Expr], shape: sp.Expr, variable: sp.Symbol, low: sp.Expr
) -> sp.Expr | None:
    found = method(shape, variable)
    is_usable = _is_readable(found) and _is_antiderivative(found, shape, variable, low)
    return found if is_usable else None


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


def _by_chain_rule(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    total = antiderivative(integrand, variable)
    if total is None:
        shapes = shapes_in(integrand, variable)
        parts = {shape: antiderivative(shape, variable) for shape in shapes}
        if None in parts.values():
            raise NotImplementedError
        total = sp.Add(*(scale * parts[shape] for shape, scale in shapes.items()))
    terms = sp.Add.make_args(sp.expand_mul(total))
    return _real_logarithms(sp.Add(*(term for term in terms if term.has(variable))))


def _by_sympy(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    found = sp.integrate(integrand, variable, conds="none")
    found = found.replace(sp.lowergamma, lambda order, at: -sp.uppergamma(order, at))
    return _real_logarithms(found)


def _real_logarithms(function: sp.Expr) -> sp.Expr:
    return function.replace(sp.log, lambda argument: sp.log(sp.Abs(argument)))


def _is_readable(function: sp.Expr) -> bool:
    known = all(isinstance(each, _READABLE) for each in function.atoms(sp.Function))
    strange = function.has(sp.Integral, sp.I, sp.RootSum, sp.nan, sp.zoo)
    return bool(known and not strange and sp.count_ops(function) <= _MAX_OPERATIONS)


def _is_antiderivative(
    function: sp.Expr, integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr
) -> bool:
    smooth = function.replace(
        sp.log, lambda inside: sp.log(inside.replace(sp.Abs, lambda argument: argument))
    )
    gap = smooth.diff(variable) - integrand
    if not is_zero(gap) and sp.simplify(gap) != 0:
        return False
    if any(each.has(variable) for each in function.atoms(sp.tan)):  # it would jump at each pole
        return False
    # A branch cut can spoil a true derivative, so compare with quadrature at unrelated values.
    symbols = ordered((integrand + low).free_symbols - {variable})
    sample = {s: sp.Rational(71 + 13 * k, 97) for k, s in enumerate(symbols)}
    start, end = (low.xreplace(sample) + sp.Rational(k, 100) for k in (1, 2))
    height = sp.lambdify([variable], integrand.xreplace(sample), "mpmath")
    area = complex(mpmath.quad(height, [float(start), float(end)]))
    first, second = (function.xreplace({**sample, variable: at}) for at in (start, end))
    is_real = complex(sp.N(first, 30)).imag == 0
    return is_real and math.isclose(complex(sp.N(second - first, 30)).real, area.real, rel_tol=1e-8)
