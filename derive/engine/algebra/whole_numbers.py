"""What follows from a parameter's being an integer."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import prod

import mpmath
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter, exact_sign
from derive.engine.algebra.high_precision import evaluate, rough_size
from derive.engine.algebra.polynomials import Field, TooLargeError, ordered, unknowns
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import symbols_in

__all__ = ["floor_of", "is_whole", "tightened", "without_negative_base"]

_MAX_GRID = 2000
_MAX_FLOOR = 1e30


@lru_cache(maxsize=4096)
def is_whole(expression: sp.Expr, domain: Domain) -> bool:
    """Is it proved to be an integer on the whole domain?

    A polynomial in integers is, if it is on a grid that is one longer than its degree each way.
    """
    if expression.is_Rational:
        return bool(expression.is_Integer)
    if corner := next((x for x in ordered(unknowns(expression)) if isinstance(x, sp.Abs)), None):
        sides = (expression.xreplace({corner: sign * corner.args[0]}) for sign in (1, -1))
        return all(is_whole(each, domain) for each in sides)
    if not all(_is_whole_unknown(each, domain) for each in unknowns(expression)):
        return False
    try:
        value = Field.of(expression)(expression)
    except (ZeroDivisionError, TooLargeError):
        return False
    if value.below.is_one():
        return True
    grid = [range(int(degree) + 1) for degree in value.above.degrees()]
    if not value.below.is_constant() or prod(map(len, grid)) > _MAX_GRID:
        return False
    divisor = value.below.leading_coefficient()
    return all(value.above(*point) % divisor == 0 for point in product(*grid))


def _is_whole_unknown(atom: sp.Expr, domain: Domain) -> bool:
    if atom in domain.symbols:
        return domain[atom].integer
    if not (atom.is_Pow or isinstance(atom, sp.Min | sp.Max | sp.factorial | sp.binomial)):
        return bool(
            symbols_in(atom) and symbols_in(atom).isdisjoint(domain.symbols) and atom.is_integer
        )
    if atom.is_Pow and atom.base != -1 and -1 in signs(atom.exp, domain):
        return False
    return all(is_whole(each, domain) for each in atom.args)


def floor_of(number: sp.Expr) -> tuple[sp.Integer, bool] | None:
    """The floor of a number, and whether that is the number itself. None if it cannot be told."""
    if number.is_Rational:
        return sp.floor(number), bool(number.is_Integer)
    if symbols_in(number) or not exact_sign(number, {}) or rough_size(number) > _MAX_FLOOR:
        return None
    with mpmath.workprec(128):
        nearest = sp.Integer(int(mpmath.nint(evaluate(number, {}, 120))))
    if (side := exact_sign(number - nearest, {})) is None:
        return None
    return (nearest - 1 if side < 0 else nearest), side == 0


def tightened(parameter: Parameter, domain: Domain) -> Parameter:
    """An integer's interval, closed at whole numbers where that is possible."""
    if not parameter.integer:
        return parameter

    def moved(end: sp.Expr, closed: bool, outward: int) -> tuple[sp.Expr, bool]:
        if end.is_infinite:
            return end, closed
        found = (outward * end, True) if is_whole(end, domain) else floor_of(outward * end)
        if found is None:
            return end, closed
        floor, is_end = found
        return outward * (floor - 1 if is_end and not closed else floor), True

    lower, lower_closed = moved(parameter.lower, parameter.lower_closed, -1)
    upper, upper_closed = moved(parameter.upper, parameter.upper_closed, 1)
    return replace(
        parameter, lower=lower, upper=upper, lower_closed=lower_closed, upper_closed=upper_closed
    )


def without_negative_base(
    expression: sp.Expr, domain: Domain, is_integer: Callable[[sp.Expr], bool]
) -> list[sp.Expr]:
    """With whole powers of negative bases as powers of their sizes, once for each parity.

    It is empty if there is no such power. Exponents whose parities are tied change together.
    """
    powers = [
        each
        for each in ordered(expression.atoms(sp.Pow))
        if not each.exp.is_number and signs(each.base, domain) == {-1} and is_integer(each.exp)
    ]
    if not powers:
        return []
    first = powers[0].exp
    own = _minus_one_to(first, domain)
    ties = {each: sign for each in powers if (sign := _minus_one_to(each.exp - first, domain))}
    return [
        expression.xreplace(
            {each: s * tie * (-each.base) ** each.exp for each, tie in ties.items()}
        )
        for s in ((1, -1) if own is None else (own,))
    ]


def _minus_one_to(count: sp.Expr, domain: Domain) -> int | None:
    if is_whole(count / 2, domain):
        return 1
    return -1 if is_whole((count - 1) / 2, domain) else None
