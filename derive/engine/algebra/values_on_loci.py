"""The value of an expression on a locus, such as `p log(p)` at `p = 0`: exact, or else a limit."""

from functools import lru_cache

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.limits import Locus, generic_limit
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.relations import needs_of
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, is_real_and_exact, symbols_in
from derive.engine.functions import function_of

__all__ = ["NoValueError", "finite_value", "is_undefined", "value_on", "written_value"]


class NoValueError(Exception):
    """An expression could not be shown to be finite and real, on `locus` if that is known."""

    def __init__(self, locus: Locus | None = None) -> None:
        self.locus = locus


@lru_cache(maxsize=4096)
def value_on(expression: sp.Expr, locus: Locus, rest: Domain, sides: tuple[int, ...]) -> sp.Expr:
    """The expression on a locus. Where it has no value as written, its limit from `sides`.

    Where a further divisor vanishes this is only the limit taken in this order: see `joint_limits`.
    """
    if (value := written_value(expression, locus, rest)) is not None:
        return value
    if any(_jumps(each, locus, rest, sides) for each in expression.atoms(sp.Pow)):
        raise NoValueError(locus)
    values = [generic_limit(expression, locus, side) for side in sides]
    if None in values:
        values = [limit_by_parts(expression, locus.symbol, locus.value, rest, s) for s in sides]
    first, last = values[0], values[-1]
    if first is None or last is None or not is_real_and_exact(first) or not is_zero(first - last):
        raise NoValueError(locus)
    return first


def _jumps(power: sp.Pow, locus: Locus, rest: Domain, sides: tuple[int, ...]) -> bool:
    """As `0**x` does at 0. A limit that some other part needs would miss its value there."""
    if locus.symbol not in symbols_in(power.exp):
        return False
    base, exponent = (written_value(each, locus, rest) for each in power.args)
    if base is None or exponent is None or not is_zero(base) or 0 not in signs(exponent, rest):
        return False
    return any(limit_by_parts(power, locus.symbol, locus.value, rest, s) != 1 for s in sides)


def finite_value(expression: sp.Expr, domain: Domain, locus: Locus) -> sp.Expr | None:
    """As `value_on`, from each side that the domain has. None if no value is found."""
    parameter = domain[locus.symbol]
    ends = {-1: parameter.lower, 1: parameter.upper}
    sides = tuple(side for side, end in ends.items() if end != locus.value) or (-1, 1)
    try:
        return value_on(expression, locus, domain.without(locus.symbol, locus.value), sides)
    except NoValueError:
        return None


def is_undefined(expression: sp.Expr, domain: Domain, locus: Locus) -> bool:
    """As it is written."""
    return written_value(expression, locus, domain.without(locus.symbol, locus.value)) is None


@lru_cache(maxsize=1 << 14)
def written_value(node: sp.Expr, locus: Locus, rest: Domain) -> sp.Expr | None:
    """None if any part has no value there. `0**y` stays as it is, unless the sign of `y` is known.

    SymPy would miss a zero in disguise, and take zero over it for zero.
    """
    if locus.symbol not in symbols_in(node):
        return node
    if node == locus.symbol:
        return locus.value
    if not (node.is_Add or node.is_Mul or node.is_Pow or function_of(node)):
        value = locus.put_into(node)
        return None if value.has(sp.nan, sp.zoo) else value
    parts = [found for each in node.args if (found := written_value(each, locus, rest)) is not None]
    if len(parts) < len(node.args) or not all(map(is_real_and_exact, parts)):
        return None
    if node.is_Pow and not (node.exp.is_Integer and node.exp > 0) and is_zero(parts[0]):
        return _zero_to_the(parts[1], rest)
    if function_of(node):
        if any(each.is_extended_real is False for each in parts):
            return None
        needs = needs_of(node.func(*parts, evaluate=False))
        if any(kind != "nonnegative" and is_zero(each) for each, kind in needs):
            return None
    value = node.func(*parts)
    poles = (pole for each in parts for pole in _possible_poles(each, rest))
    is_kept = all(value.has(pole) for pole in poles)  # 0 * 0**y is not 0 where y < 0
    return value if is_kept and is_real_and_exact(value) else None


def _zero_to_the(exponent: sp.Expr, rest: Domain) -> sp.Expr | None:
    possible = signs(exponent, rest)
    if possible == {-1}:
        return None
    if len(possible) == 1:
        return sp.S.One if possible == {0} else sp.S.Zero
    return sp.Pow(0, exponent, evaluate=False)


def _possible_poles(part: sp.Expr, rest: Domain) -> list[sp.Expr]:
    if not has_kind(part, type(sp.S.Zero)):
        return []
    return [each for each in part.atoms(sp.Pow) if each.base == 0 and -1 in signs(each.exp, rest)]
