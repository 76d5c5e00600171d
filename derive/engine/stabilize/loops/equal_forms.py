"""Rewrites of a formula with sums, before and after its runs are planned."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.calls import Call
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import (
    TooLargeError,
    as_fraction,
    coefficients,
    factor,
    ordered,
    terms,
    unknowns,
)
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, outermost, rebuilt, symbols_in
from derive.engine.algebra.whole_numbers import is_whole

__all__ = [
    "End",
    "with_large_powers_out",
    "with_last_terms_apart",
    "with_sums_cut",
    "without_cancellation",
    "zero_ends",
]


def with_last_terms_apart(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Then 1 less the last term's share of a sum is the share of the others."""

    def apart(binder: sp.Sum) -> sp.Expr:
        term, variable, low, high = outermost(binder)
        if high == sp.oo or not symbols_in(binder) <= set(domain.symbols):
            return binder
        if high.as_coeff_Add()[0] < 0 or not signs(high - low, domain) <= {0, 1}:
            return binder
        return sp.Sum(term, (variable, low, high - 1)) + term.xreplace({variable: high})

    return rebuilt(expression, (sp.Sum,), apart)


def with_sums_cut(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """At a threshold inside the range. Outside its piece, a weight could dwarf true terms."""

    def cut(binder: sp.Sum) -> sp.Expr:
        term, variable, low, high = outermost(binder)
        if not (isinstance(term, sp.Piecewise) and symbols_in(binder) <= set(domain.symbols)):
            return binder
        (first, test), *others = term.args
        is_order = isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge)
        gap = test.gts - test.lts - int(isinstance(test, sp.Lt | sp.Gt)) if is_order else sp.S.Zero
        if (slope := _slope(gap, variable)) not in (1, -1):
            return binder
        last = gap + variable if slope == -1 else variable - gap - 1
        lengths = [last - low + 1] if high == sp.oo else [last - low + 1, high - last]
        is_inside = all(signs(each, domain) <= {0, 1} for each in lengths)
        if not (is_whole(last, domain) and is_inside):
            return binder
        below, above = (first, sp.Piecewise(*others))[::-slope]
        return cut(sp.Sum(below, (variable, low, last))) + cut(
            sp.Sum(above, (variable, last + 1, high))
        )

    return rebuilt(expression, (sp.Sum,), cut)


def without_cancellation(
    expression: sp.Expr, variables: set[sp.Symbol], domain: Domain
) -> sp.Expr | None:
    """An equal form that subtracts none of these variables from anything, if there is one."""
    if not _subtracts(expression, variables, domain):
        return expression
    with suppress(TooLargeError, ZeroDivisionError):
        own = ordered(symbols_in(expression) & variables)
        sides = [terms(each, *own) for each in as_fraction(expression)]
        if sides[0] is not None and sides[1] is not None:
            above, below = (_collected(each, own) for each in (sides[0], sides[1]))
            if not _subtracts(above / below, variables, domain):
                return above / below
    return None


def _collected(parts: dict[tuple[int, ...], sp.Expr], variables: list[sp.Symbol]) -> sp.Expr:
    return sp.Add(
        *(
            factor(scale) * sp.Mul(*map(sp.Pow, variables, powers))
            for powers, scale in parts.items()
        )
    )


def _subtracts(expression: sp.Expr, variables: set[sp.Symbol], domain: Domain) -> bool:
    """As far as the signs of its coefficients tell."""
    for total in expression.atoms(sp.Add):
        if not symbols_in(total).isdisjoint(variables):
            scales = (each.as_independent(*variables, as_Add=False)[0] for each in total.args)
            possible = [signs(each, domain) for each in scales if not has_kind(each, Call)]
            if {-1, 1} <= set().union(*possible):
                return True
    return False


def with_large_powers_out(expression: sp.Expr, scaled: set[sp.Symbol], domain: Domain) -> sp.Expr:
    """Where `r^n` is large, `1 - r^n` is that power, which can be scaled, times a moderate rest."""
    if not symbols_in(expression) & scaled:
        return expression
    fixed = (x for x in ordered(expression.atoms(sp.Add)) if symbols_in(x) <= set(domain.symbols))
    for total in fixed:
        powers = [x for x in unknowns(total) if not x.as_base_exp()[1].is_number]
        line = coefficients(total, powers[0]) if len(powers) == 1 else None
        if line is None or has_kind(total, Call) or not _is_factor(total, expression):
            continue
        (base, exponent), degree = powers[0].as_base_exp(), len(line) - 1
        size = base - 1 if signs(exponent, domain) <= {0, 1} else exponent * sp.log(base)
        if signs(base, domain) == {1} and 1 in signs(size, domain):
            rest = sp.Add(*(each * base ** (-k * exponent) for k, each in enumerate(line)))
            large = expression.xreplace({total: base ** (degree * exponent) * rest})
            return sp.Piecewise((large, sp.Gt(size, 0, evaluate=False)), (expression, True))
    return expression


def _is_factor(part: sp.Expr, node: sp.Expr) -> bool:
    """Is it reached by arithmetic alone?"""
    is_arithmetic = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
    return node == part or (is_arithmetic and any(_is_factor(part, each) for each in node.args))


class End(NamedTuple):
    """A closed end of an interval, the formula there, and the domain there and elsewhere."""

    condition: sp.Basic
    expression: sp.Expr
    domain: Domain
    rest: Domain


def zero_ends(expression: sp.Expr, domain: Domain) -> Iterator[End]:
    """Where the base of a falling power is 0, such as `p = 1` in `(1 - p)^(n - k)`. No ratio leads
    from one term to the next there. Each is looked for in what the earlier ones leave."""
    for base in ordered(_falling_bases(expression)):
        for symbol in ordered(symbols_in(base) & set(domain.symbols)):
            each = domain[symbol]
            for value, is_closed, inside in (
                (each.lower, each.lower_closed, replace(each, lower_closed=False)),
                (each.upper, each.upper_closed, replace(each, upper_closed=False)),
            ):
                if is_closed and not each.integer and base.xreplace({symbol: value}) == 0:
                    there = domain.without(symbol, value)
                    found = _with_powers_of_zero(expression.xreplace({symbol: value}))
                    domain = domain.replacing(inside)
                    yield End(sp.Eq(symbol, value, evaluate=False), found, there, domain)


def _falling_bases(expression: sp.Expr) -> set[sp.Expr]:
    return {
        power.base
        for binder in expression.atoms(sp.Sum)
        for power in binder.function.atoms(sp.Pow)
        if (_slope(power.exp, binder.variables[-1]) or 0) < 0
    }


def _slope(exponent: sp.Expr, variable: sp.Symbol) -> sp.Integer | None:
    line = coefficients(exponent, variable)
    return line[0] if line and len(line) == 2 and line[0].is_Integer else None


def _with_powers_of_zero(expression: sp.Expr) -> sp.Expr:
    """In a sum that has a value, such an exponent is positive but at the first or last place."""

    def one_term(binder: sp.Sum) -> sp.Expr:
        term, variable, low, high = outermost(binder)
        for each in sp.Mul.make_args(term):
            if each.is_Pow and each.base == 0 and (slope := _slope(each.exp, variable)):
                value = term.xreplace({variable: low if slope > 0 else high})
                return sp.Piecewise((value, high >= low), (0, True))
        return binder

    def one_or_zero(power: sp.Pow) -> sp.Expr:
        return sp.Piecewise((1, sp.Eq(power.exp, 0)), (0, True)) if power.base == 0 else power

    return rebuilt(rebuilt(expression, (sp.Sum,), one_term), (sp.Pow,), one_or_zero)
