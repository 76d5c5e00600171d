"""Places in a domain where a formula, as it is computed elsewhere, has no value."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus, Singularity, at_any_degree, loci, singularities
from derive.engine.algebra.polynomials import as_fraction, coefficients, ordered
from derive.engine.algebra.series import NoSeriesError, series
from derive.engine.algebra.signs import is_far, signs
from derive.engine.algebra.values_on_loci import finite_value, is_undefined
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Call, Role
from derive.engine.floats.tree import Condition, Form, Node, Op, Test
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.parts.corners import corners
from derive.engine.stabilize.special.peaks import peaks
from derive.system.errors import InputError

__all__ = [
    "delicate_places",
    "form_at",
    "gap_tree",
    "simple_places",
    "special_values",
    "vanishing_bases",
    "zeros_of_divisors",
]

_SMALL_INTEGER = 8


def _loci_of(parts: list[sp.Expr], domain: Domain) -> list[Locus]:
    rational = (
        each for each in ordered(parts) if each.free_symbols and each.is_rational_function()
    )
    return list(dict.fromkeys(locus for each in rational for locus in loci(each, domain)))


def _bases(expression: sp.Expr) -> list[sp.Expr]:
    powers = [
        each for each in expression.atoms(sp.Pow) if not (each.exp.is_Integer or is_root(each))
    ]
    return [each.args[0] for each in (*powers, *expression.atoms(sp.log))]


def _divisors(expression: sp.Expr) -> list[sp.Expr]:
    return [each.base for each in expression.atoms(sp.Pow) if each.exp.is_negative]


@cache
def gap_tree(locus: Locus) -> Node:
    """If this rounds to 0, the parameter is within a rounding of the locus. `(a + b) - 1` would
    also be 0 at `a = 1, b = 1e-16`, where `b` is nowhere near `1 - a`."""
    if locus.value.is_Add:
        return Op(ops.SUB, as_written(locus.symbol), as_written(locus.value))
    return as_written(as_fraction(locus.gap)[0])


def form_at(place: Singularity, expression: sp.Expr, domain: Domain, call: Call) -> Form:
    locus = place.locus
    here = (Condition(gap_tree(locus), Test.ZERO),)
    if is_undefined(expression, domain, locus):
        comment = "The formula has no value here as it is written: this is its limit."
    else:
        comment = "The formula simplifies here, where the general form could lose every digit."
    has_zero = any(each.base == 0 for each in place.value.atoms(sp.Pow))
    if has_zero and not corners(place.value, domain):
        return Form(here, as_written(place.value), comment)
    return Form(here, call(place.value, _on(locus, domain), Role.LIMIT), comment)


def _on(locus: Locus, domain: Domain) -> Domain:
    """The other parameters, with the bounds that they have there if the locus is a number."""
    with suppress(InputError):
        if locus.value.is_number and any(locus.symbol in each.depends_on for each in domain):
            return domain.at(locus.symbol, locus.value)
    return domain


@cache
def delicate_places(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Where a base is 1, a divisor is 0, two like powers are equal, or gamma functions peak."""

    def find(whole: sp.Expr, inside: Domain) -> list[Locus]:
        pairs = combinations(ordered(x for x in whole.atoms(sp.Pow) if not x.exp.is_number), 2)
        ties = (first.base - second.base for first, second in pairs if first.exp == second.exp)
        return _loci_of([*(base - 1 for base in _bases(whole)), *_divisors(whole), *ties], inside)

    return [*at_any_degree(find, expression, domain), *peaks(expression, domain)]


@cache
def zeros_of_divisors(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Each solved for every real parameter that it is linear in. `y + z (b - y)` passes through
    `y = z = 0`, but its solution for `b` has no value there."""
    found = []
    for divisor in ordered(each for each in _divisors(expression) if each.is_Add):
        is_short = divisor.is_polynomial() and all(x.exp < 4 for x in divisor.atoms(sp.Pow))
        for each in (x for x in domain if is_short and not x.integer):
            match coefficients(divisor, each.symbol):
                case [slope, offset]:
                    found.append(Locus(each.symbol, -offset / slope))
    return found


def simple_places(domain: Domain) -> list[Locus]:
    """Where a term is most likely to drop out: the closed ends, 0, 1, and the diagonals."""
    found = []
    for index, each in enumerate(domain):
        bounds = ((each.lower, each.lower_closed), (each.upper, each.upper_closed))
        ends = [end for end, closed in bounds if closed and not is_far(end)]
        if each.integer:  # in an exponent, a large one would make a long polynomial
            ends = [end for end in ends if not end.is_number or abs(end) <= _SMALL_INTEGER]
        values = (*ends, sp.S.Zero, sp.S.One, *domain.symbols[:index])
        found += [Locus(each.symbol, at) for at in values if at.is_rational_function()]
    return list(dict.fromkeys(found))


@cache
def vanishing_bases(expression: sp.Expr, domain: Domain) -> tuple[list[Singularity], Domain]:
    """The values at closed ends where a base is 0 and has no logarithm, and the domain without."""
    found = []
    for locus in _loci_of(_bases(expression), domain):
        parameter = domain[locus.symbol]
        for end in ("lower", "upper"):
            if getattr(parameter, f"{end}_closed") and getattr(parameter, end) == locus.value:
                closed = (
                    parameter.lower_closed and end != "lower",
                    parameter.upper_closed and end != "upper",
                )
                opened = replace(parameter, lower_closed=closed[0], upper_closed=closed[1])
                value = finite_value(expression, domain, locus)
                found += [] if value is None else [Singularity(locus, value)]
                domain = domain.changed(opened)
    # A base such as 1 - a - b can round to 0 beside its end, and 0 * log(0) is NaN.
    rounded = [each.locus for each in found if each.locus.value.is_Add]
    for power in ordered(expression.atoms(sp.Pow)):
        if rounded and power.exp.is_Symbol and 0 in signs(power.exp, domain):
            zero = Locus(power.exp, sp.S.Zero)
            if (value := finite_value(expression, domain, zero)) is not None:
                found.append(Singularity(zero, value))
    return list(dict.fromkeys(found)), domain


@cache
def special_values(expression: sp.Expr, domain: Domain) -> list[Singularity]:
    """The removable singularities, those within an exponent included."""
    found = list(singularities(expression, domain))
    exponents = [each.exp for each in expression.atoms(sp.Pow, sp.exp)]
    small = sp.Symbol("small.", positive=True)
    for locus in _loci_of([part for each in exponents for part in _divisors(each)], domain):
        if 0 in signs(locus.gap, domain) and locus not in (each.locus for each in found):
            try:
                terms = series(expression.subs(locus.symbol, locus.value + small), small, 0)
            except NoSeriesError:
                continue
            if min(terms.coefficients, default=0) == 0:
                found.append(Singularity(locus, terms.coefficients.get(0, sp.S.Zero)))
    return found
