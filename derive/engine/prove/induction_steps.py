"""Induction on an integer parameter: what is left to show at its least value, and for one step."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import TooLargeError, coefficients, ordered, unknowns
from derive.engine.algebra.relations import in_fewest_functions, is_differentiable
from derive.engine.algebra.walks import has_kind, slope, substituted, symbols_in
from derive.engine.algebra.whole_numbers import is_whole, tightened
from derive.engine.prove.assertion import is_endless
from derive.engine.prove.pieces import first_comparison
from derive.engine.prove.singular_points import is_regular
from derive.engine.prove.totals import closed

__all__ = ["Kind", "induction_steps"]

#: An expression is to be 0, at least 0, or above 0.
Kind = Literal["zero", "weak", "strict"]
_Step = tuple[sp.Expr, Kind, Domain]

_DISCRETE = (sp.Sum, sp.Product, sp.factorial, sp.binomial, sp.gamma)


def induction_steps(margin: sp.Expr, kind: Kind, domain: Domain) -> Iterator[list[_Step]]:
    """Lists of statements that together imply this one.

    The step compares the next margin with a multiple of this one, and several are offered.
    """
    if not has_kind(margin, *_DISCRETE) or first_comparison(margin) is not None:
        return
    for count in _counts(margin, domain):
        if not is_regular(margin, domain, thin=True):
            return
        n = count.symbol
        start = substituted(margin, {n: count.lower}), kind, domain.without(n, count.lower)
        later = substituted(margin, {n: n + 1})
        steps = domain.replacing(replace(count, upper=count.upper - 1))
        with suppress(TooLargeError, ZeroDivisionError):
            for multiple in dict.fromkeys(_multiples(margin, later, n, steps)):
                if not is_regular(multiple, steps, thin=kind == "zero"):
                    continue
                if kind == "zero":
                    yield [start, (later - multiple * margin, kind, steps)]
                elif multiple != 0:
                    gain = reduced(_joined(later - multiple * margin, steps))
                    yield [start, (multiple, kind, steps), (gain, "weak", steps)]
            if kind != "zero":
                yield from ([start, *each] for each in _by_slope(margin, later, kind, steps))


def _by_slope(margin: sp.Expr, later: sp.Expr, kind: Kind, domain: Domain) -> Iterator[list[_Step]]:
    """As for Taylor's polynomials: the next margin starts at 0 or above, and rises by this one."""
    for each in domain.free_in(margin):
        if each.integer or is_endless(each.lower) or not is_differentiable(later):
            continue
        if is_regular(later, domain.replacing(replace(each, lower_closed=True)), thin=False):
            x, at_first = each.symbol, kind if each.lower_closed else "weak"
            first = substituted(later, {x: each.lower}), at_first, domain.without(x, each.lower)
            yield [first, (reduced(_joined(slope(later, x) - margin, domain)), "weak", domain)]


def _counts(margin: sp.Expr, domain: Domain) -> Iterator[Parameter]:
    """The integers with a least value, which can grow while the other parameters stay."""
    for each in domain.free_in(margin):
        if each.integer:
            count = tightened(each, domain)
            if not is_endless(count.lower) and count.lower_closed and is_whole(count.lower, domain):
                yield count


def _joined(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """With the fewest sums and factorials."""
    return in_fewest_functions(closed(expression, domain), reduced)


def _multiples(margin: sp.Expr, later: sp.Expr, n: sp.Symbol, domain: Domain) -> Iterator[sp.Expr]:
    """First those that make a sum or a factorial cancel."""
    weight = sp.Symbol("weight.", real=True)
    step = _joined(later - weight * margin, domain)
    for atom in ordered(unknowns(step)):
        if isinstance(atom, _DISCRETE) and n in symbols_in(atom):
            line = coefficients(step, atom) or []
            match coefficients(line[0], weight) if len(line) == 2 else None:
                case [rise, offset]:
                    yield reduced(-offset / rise)
    yield from (sp.S.One, sp.S.Zero)
