"""Sign certificates on a domain.

The domain is cut into cells, each the image of positive variables, and `cell_signs` does the rest.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import sympy as sp

from derive.engine.algebra.balls import sign_of_number
from derive.engine.algebra.cell_signs import (
    ANY_SIGN,
    Signs,
    signs_in_cell,
    signs_of_power,
    signs_of_product,
)
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.interval_arithmetic import UnboundedError, range_on
from derive.engine.algebra.normal_form import Generators, exponent_of, exponentials, is_zero
from derive.engine.algebra.polynomials import TooLargeError, coefficients, factor
from derive.engine.algebra.relations import has_relations
from derive.engine.algebra.walks import has_kind, substituted, symbols_in
from derive.engine.functions import Need

__all__ = ["ANY_SIGN", "in_exponents", "is_far", "is_zero_on", "narrowed", "signs"]

_Chart = dict[sp.Symbol, sp.Expr]
_FAR = sp.Integer(10_000)
_NEAR_ENDS = (-sp.oo, -_FAR, -1 / _FAR, sp.S.Zero, 1 / _FAR, _FAR, sp.oo)


@lru_cache(maxsize=1 << 16)
def signs(expression: sp.Expr, domain: Domain) -> Signs:
    """A set that is proved to hold every sign that `expression` takes on the domain.

    Unless it is `ANY_SIGN` the expression is also real, but a divisor that cancels may be zero.
    """
    domain = domain.needed_by(expression)
    try:
        has_gamma = has_kind(expression, sp.gamma, sp.factorial, sp.binomial, sp.loggamma)
        box = Domain.part(*map(_with_near_ends, domain.box)) if has_gamma else domain.box
        found = _in_box(expression, box)
        if len(found) > 1 and domain.assumed:
            found = found & _as_assumed(expression, domain) or found
    except (TooLargeError, ZeroDivisionError):
        return ANY_SIGN
    return found


def is_far(end: sp.Expr) -> bool:
    """At such an end SymPy would multiply out a power or a factorial, which takes for ever."""
    return bool(end.is_Rational and end != 0 and not 1 / _FAR <= abs(end) <= _FAR)


def _with_near_ends(parameter: Parameter) -> Parameter:
    """On a wider interval."""
    if is_far(parameter.lower):
        lower = max(each for each in _NEAR_ENDS if each < parameter.lower)
        parameter = replace(parameter, lower=lower, lower_closed=False)
    if is_far(parameter.upper):
        upper = min(each for each in _NEAR_ENDS if each > parameter.upper)
        parameter = replace(parameter, upper=upper, upper_closed=False)
    return parameter


def is_zero_on(expression: sp.Expr, domain: Domain) -> bool:
    """As `is_zero`, with roots and logarithms split by the signs of their factors there."""

    def sign_of(part: sp.Expr) -> int | None:
        found = signs(part, domain)
        return min(found) if len(found) == 1 else None

    return is_zero(expression, sign_of)


@lru_cache(maxsize=1 << 14)
def in_exponents(expression: sp.Expr) -> frozenset[sp.Expr]:
    """The arguments of logarithms, those implied by a power like `rho**C` or `(-1)**n` included."""
    powers = exponentials(expression)
    wholes = [each for each in (expression, *map(exponent_of, powers)) if has_kind(each, sp.log)]
    found = {log.args[0] for each in wholes for log in each.atoms(sp.log)}
    bases = {each.as_base_exp()[0] for each in powers if has_kind(exponent_of(each), type(sp.I))}
    return frozenset(found | bases)


def _in_box(expression: sp.Expr, box: Domain) -> Signs:
    found = _in_cells(expression, box, split=False)
    if found == ANY_SIGN and any(map(_straddles_zero, box)):
        found = _in_cells(expression, box, split=True)
    if len(found) > 1 and has_relations(expression):
        found &= _by_enclosure(expression, box)
    return found or ANY_SIGN


def _in_cells(expression: sp.Expr, box: Domain, split: bool) -> Signs:
    found: Signs = frozenset()
    for chart in _cells(box.parameters, in_exponents(expression), split, {}):
        found |= signs_in_cell(substituted(expression, chart)) or ANY_SIGN
        if found == ANY_SIGN:
            break
    return found or ANY_SIGN


def _straddles_zero(parameter: Parameter) -> bool:
    ends = ((parameter.lower, -1), (parameter.upper, 1))
    finite = [(end, side) for end, side in ends if not end.is_infinite]
    return bool(finite) and all(end.is_number and sign_of_number(end) == s for end, s in finite)


def _cells(
    parameters: tuple[Parameter, ...], bases: frozenset[sp.Expr], split: bool, chart: _Chart
) -> Iterator[_Chart]:
    if not parameters:
        yield chart
        return
    first = parameters[0]
    lower, upper = substituted(first.lower, chart), substituted(first.upper, chart)
    v = sp.Symbol(f"v.{len(chart)}", positive=True)
    is_base = first.symbol in bases and lower in (0, 1) and upper in (1, sp.oo)
    if is_base and (lower, upper) == (0, sp.oo):
        inner = [sp.S.One]
    elif (lower.is_infinite and upper.is_infinite) or (split and _straddles_zero(first)):
        inner = [sp.S.Zero]
    else:
        inner = []
    ends = ((lower, first.lower_closed), (upper, first.upper_closed))
    values = [end for end, closed in ends if closed] + inner
    values += [_between(a, b, v, is_base) for a, b in pairwise([lower, *inner, upper])]
    for value in values:
        yield from _cells(parameters[1:], bases, split, {**chart, first.symbol: value})


def _between(lower: sp.Expr, upper: sp.Expr, v: sp.Symbol, is_base: bool) -> sp.Expr:
    """It covers the open interval as `v` runs over the positive numbers."""
    if lower == upper:
        return lower
    if is_base:
        return sp.exp(v if lower == 1 else -v)
    if upper.is_infinite:
        return lower + v
    return upper - v if lower.is_infinite else (lower + upper * v) / (1 + v)


def _by_enclosure(expression: sp.Expr, box: Domain) -> Signs:
    if any(each.depends_on for each in box) or not symbols_in(expression) <= set(box.symbols):
        return ANY_SIGN
    try:
        low, high = range_on(expression, {each.symbol: (each.lower, each.upper) for each in box})
    except UnboundedError:
        return ANY_SIGN
    possible = {-1: low < 0, 0: low <= 0 <= high, 1: high > 0}
    return frozenset(sign for sign, is_possible in possible.items() if is_possible)


def _as_assumed(expression: sp.Expr, domain: Domain) -> Signs:
    """Factor by factor, from narrower bounds or from what is assumed of that very factor."""
    boxes = (domain.box, narrowed(domain).box)
    generators = Generators(expression)
    if any(signs(base, domain) != {1} for base in in_exponents(expression)):
        return signs(expression, boxes[1])
    constant, factors = generators.factors(expression)
    parts = [signs(constant, domain)]
    for each, power in factors:
        whole = generators.restore(each)
        found = signs(whole, boxes[0]) & signs(whole, boxes[1])
        for need in domain.assumed:
            found &= _implied(whole, need, boxes[0])
        if found == ANY_SIGN or (power < 0 and 0 in found):  # zero over zero is not zero
            return signs(expression, boxes[1])
        parts.append(signs_of_power(found, power))
    return signs_of_product(parts) & signs(expression, boxes[1])


def _over_and_under(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    generators = Generators(expression)
    return tuple(map(generators.restore, generators.fraction(expression)))


def _implied(expression: sp.Expr, need: Need, box: Domain) -> Signs:
    """If it is a multiple of what is assumed, or lies beyond that."""
    allowed = ALLOWED_SIGNS[need.kind]
    with suppress(ZeroDivisionError):
        above, below = _over_and_under(expression / need.expression)
        found = signs_of_product([signs(above, box), signs(below, box), allowed])
        if 0 not in signs(below, box) and found != ANY_SIGN:
            return found
    if need.kind != "nonzero":
        for side in (1, -1):
            if -1 not in (gap := signs(side * expression - need.expression, box)):
                return frozenset(side * (a or b) for a in gap for b in allowed)
    return ANY_SIGN


@lru_cache(maxsize=1024)
def narrowed(domain: Domain) -> Domain:
    """With an assumption that is linear in its last parameter as a bound. It loses no point."""
    needs = [each for each in domain.assumed if each.kind != "nonzero"]
    for symbol in reversed(domain.symbols):
        mine = [each for each in needs if symbol in symbols_in(each.expression)]
        needs = [each for each in needs if each not in mine]
        for need in mine:
            if (bounded := _bounded(domain[symbol], need, domain.box)) is not None:
                domain = domain.replacing(bounded)
                if not (bounded.lower.is_infinite or bounded.upper.is_infinite):
                    is_closed = bounded.lower_closed and bounded.upper_closed
                    width = bounded.upper - bounded.lower  # this narrows the earlier ones
                    needs.append(Need(width, "nonnegative" if is_closed else "positive"))
    return domain


def _bounded(parameter: Parameter, need: Need, box: Domain) -> Parameter | None:
    above, below = _over_and_under(need.expression)
    line = coefficients(above, parameter.symbol)
    if line is None or len(line) != 2:
        return None
    direction = signs_of_product([signs(line[0], box), signs(below, box)])
    if direction not in ({1}, {-1}):
        return None
    side, bound, closed = min(direction), factor(-line[1] / line[0]), need.kind == "nonnegative"
    old = parameter.lower if side == 1 else parameter.upper
    if not old.is_infinite:
        if 1 not in (gain := signs(side * (bound - old), box)) and -1 in gain:
            return None
        if gain == {0}:
            closed &= parameter.lower_closed if side == 1 else parameter.upper_closed
    if side == 1:
        return replace(parameter, lower=bound, lower_closed=closed)
    return replace(parameter, upper=bound, upper_closed=closed)
