"""Limits with a `floor` or a `ceiling`, such as that of a capacity of `floor(c*sqrt(n))`.

A rounded value is its argument plus an unknown between -1 and 1, which moves with the variable. A
series allows for that, since its error is uniform over the unknown. No other rule for limits does.
"""

import math

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.algebra.series import NoSeriesError, series
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, rebuilt, substituted, symbols_in

__all__ = ["is_rounded", "rounded_limit", "rounded_sign", "unrounded"]

_ROUNDINGS = (sp.floor, sp.ceiling)
_SMALL = sp.Symbol("small.", positive=True)
_SOUGHT_ORDERS = (0, 4)


def is_rounded(expression: sp.Basic) -> bool:
    return has_kind(expression, *_ROUNDINGS)


def unrounded(expression: sp.Expr) -> sp.Expr:
    return rebuilt(expression, _ROUNDINGS, lambda each: each.args[0])


def rounded_limit(expression: sp.Expr, distance: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """As the distance falls to 0, for every value of the other symbols in `domain`; or None."""
    if (found := _first_term(expression, distance, domain, 0)) is None:
        return None
    power, value, sign = found
    if power < 0:
        return sign * sp.oo if sign else None
    return value if symbols_in(value) <= set(domain.symbols) else None


def rounded_sign(expression: sp.Expr, distance: sp.Symbol, domain: Domain) -> int | None:
    """The one sign that it has at small distances, if that is not 0."""
    terms = (_first_term(expression, distance, domain, order) for order in _SOUGHT_ORDERS)
    return next((each[2] for each in terms if each and each[2]), None)


def _first_term(
    expression: sp.Expr, distance: sp.Symbol, domain: Domain, order: int
) -> tuple[int, sp.Expr, int | None] | None:
    """Its power, its coefficient, and the sign of that if no rounding changes it."""
    errors: list[Parameter] = []

    def with_error(rounded: sp.Expr) -> sp.Expr:
        errors.append(Parameter(sp.Symbol(f"error.{len(errors)}", real=True), -1, 1, True, True))
        return rounded.args[0] + errors[-1].symbol

    smooth = rebuilt(expression, _ROUNDINGS, with_error)
    root = math.lcm(*(each.exp.q for each in smooth.atoms(sp.Pow) if each.exp.is_Rational))
    wider = Domain.part(*domain, *errors, assumed=domain.assumed)
    try:
        found = series(substituted(smooth, {distance: _SMALL**root}), _SMALL, order)
        power = min(found.coefficients, default=0)
        value = reduced(found.coefficients.get(power, sp.S.Zero))
    except (NoSeriesError, TooLargeError):
        return None
    if any(0 in signs(each, wider) for each in found.pivots):
        return None
    if any(signs(each, wider) != {1} for each in found.bases):
        return None
    possible = signs(value, wider)
    return power, value, min(possible) if possible in ({1}, {-1}) else None
