"""Cutting a domain into cases, on each of which an expression is smooth.

The cases always cover the domain. They may cover more, which can only make a proof fail.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.limits import Locus, generic_limit
from derive.engine.algebra.normal_form import Generators, as_fraction, is_zero, ordered, unknowns
from derive.engine.algebra.signs import in_exponents, signs

__all__ = [
    "Case",
    "NoValueError",
    "cut",
    "is_whole",
    "smooth_cases",
    "symbol_with_signs",
    "value_on",
    "without_negative_base",
    "zeros_of",
]

_MAX_CUTS = 14
_ASSUMPTIONS = {
    frozenset({1}): "positive",
    frozenset({-1}): "negative",
    frozenset({0, 1}): "nonnegative",
    frozenset({-1, 0}): "nonpositive",
}


class NoValueError(Exception):
    """An expression could not be shown to be finite and real, on `locus` if that is known."""

    def __init__(self, locus: Locus | None = None) -> None:
        self.locus = locus


class Case(NamedTuple):
    """A part of a domain. On a `locus`, one parameter is fixed, and `sides` lead away from it."""

    domain: Domain
    locus: Locus | None = None
    sides: tuple[int, ...] = ()

    def restrict(self, expression: sp.Expr) -> sp.Expr:
        if self.locus is None:
            return expression
        return value_on(expression, self.locus, self.domain, self.sides)


def symbol_with_signs(name: str, possible: frozenset[int], **more: bool) -> sp.Symbol:
    return sp.Symbol(name, **{_ASSUMPTIONS.get(possible, "real"): True}, **more)


def is_whole(expression: sp.Expr, domain: Domain) -> bool:
    """Is it proved to be an integer on the whole domain?"""
    integers = {each.symbol: sp.Dummy(integer=True) for each in domain if each.integer}
    return bool(sp.expand(expression.xreplace(integers)).is_integer)


def zeros_of(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Likely zeros: of linear factors, and where two exponents in a factor meet."""
    generators = Generators(expression)
    found: list[Locus] = []
    for factor, _ in generators.factors(expression)[1]:
        terms = generators.terms(factor)
        if len(terms) > 1:
            gaps = [one - other for one, other in combinations(terms, 2)]
            first, second, *more = terms.values()
            if not more and (ratio := -first / second).is_Rational and ratio > 0:
                gaps = [gaps[0] + sp.log(ratio)]
            found += [locus for gap in gaps for locus in _linear_zeros(gap, domain)]
        else:
            found += _linear_zeros(generators.restore(factor), domain)
    return list(dict.fromkeys(found))


def _linear_zeros(expression: sp.Expr, domain: Domain) -> Iterator[Locus]:
    hidden = {each: sp.Dummy() for each in ordered(unknowns(expression)) if not each.is_Symbol}
    shown = {dummy: each for each, dummy in hidden.items()}
    numerator = as_fraction(expression.xreplace(hidden))[0]
    for part, _ in [] if numerator.is_number else sp.factor_list(numerator)[1]:
        factor = part.xreplace(shown)
        factor = sp.logcombine(factor, force=True) if len(factor.atoms(sp.log)) > 1 else factor
        inside = [symbol for symbol in domain.symbols if factor.has(symbol)]
        offset, rest = factor.as_coeff_Add()
        slope, logarithm = rest.as_coeff_Mul()
        if isinstance(logarithm, sp.log):
            yield from _linear_zeros(logarithm.args[0] - sp.exp(-offset / slope), domain)
        elif inside and factor.free_symbols == set(inside):
            line = factor.as_poly(inside[-1])
            if line is None or line.degree() != 1:
                continue
            slope, offset = line.all_coeffs()
            if 0 in signs(slope, domain):
                yield from _linear_zeros(slope, domain)
            else:
                yield Locus(inside[-1], sp.factor(-offset / slope))


def cut(domain: Domain, loci: Iterable[Locus]) -> list[Case] | None:
    """The cases on and beside the first locus that meets the domain, or None if none does."""
    for locus in loci:
        parameter = domain[locus.symbol]
        room = []
        for end, closed, gap in (
            (parameter.lower, parameter.lower_closed, locus.value - parameter.lower),
            (parameter.upper, parameter.upper_closed, parameter.upper - locus.value),
        ):
            found = {1} if end.is_infinite else signs(gap, domain)
            if found <= ({-1} if closed else {-1, 0}):
                break
            # It is inside the interval for only some of the earlier parameters: cut those first.
            if len(found) > 1 and (earlier := cut(domain, zeros_of(gap, domain))) is not None:
                return earlier
            room.append(1 in found)
        else:
            return _cases_beside(domain, locus, *room)
    return None


def _cases_beside(domain: Domain, locus: Locus, below: bool, above: bool) -> list[Case]:
    parameter, value = domain[locus.symbol], locus.value
    parts = [replace(parameter, upper=value, upper_closed=False)] * below
    parts += [replace(parameter, lower=value, lower_closed=False)] * above
    cases = [Case(domain.replacing(_tightened(each, domain))) for each in parts]
    if not (parameter.integer and value.is_integer is False and value.is_number):
        sides = (-1,) * below + (1,) * above or (-1, 1)
        cases.insert(0, Case(domain.without(locus.symbol, value), locus, sides))
    return cases


def _tightened(parameter: Parameter, domain: Domain) -> Parameter:
    """An integer's interval, closed at whole numbers where that is possible."""
    if not parameter.integer:
        return parameter
    ends = []
    for end, closed, inward in (
        (parameter.lower, parameter.lower_closed, 1),
        (parameter.upper, parameter.upper_closed, -1),
    ):
        if not end.is_infinite and is_whole(end, domain):
            ends.append((end + inward * (not closed), True))
        elif end.is_Rational:
            ends.append((inward * sp.ceiling(inward * end), True))
        else:
            ends.append((end, closed))
    (lower, lower_closed), (upper, upper_closed) = ends
    return replace(
        parameter, lower=lower, upper=upper, lower_closed=lower_closed, upper_closed=upper_closed
    )


@lru_cache(maxsize=1024)
def value_on(expression: sp.Expr, locus: Locus, rest: Domain, sides: tuple[int, ...]) -> sp.Expr:
    """The expression on a locus. Where it has no value as written, its limit from `sides`."""
    try:
        return _substituted(expression, locus, rest)
    except ZeroDivisionError:
        values = [generic_limit(expression, locus, side) for side in sides]
    if None in values:
        values = [
            limit_by_parts(expression, locus.symbol, locus.value, rest, side) for side in sides
        ]
    first, last = values[0], values[-1]
    if first is None or last is None or not is_zero(first - last):
        raise NoValueError(locus)
    return first


def _substituted(node: sp.Expr, locus: Locus, rest: Domain) -> sp.Expr:
    """SymPy would miss a zero in disguise, and take zero over it for zero."""
    if node == locus.symbol:
        return locus.value
    if not node.has(locus.symbol):
        return node
    parts = [_substituted(part, locus, rest) for part in node.args]
    if (node.is_Pow or isinstance(node, sp.log | sp.coth | sp.csch)) and is_zero(parts[0]):
        exponent = signs(parts[1], rest) if node.is_Pow else {-1}
        if exponent == {-1}:
            raise ZeroDivisionError
        if len(exponent) > 1:
            raise NoValueError
        return sp.Integer(exponent == {0})
    return node.func(*parts)


def smooth_cases(
    expression: sp.Expr,
    domain: Domain,
    is_positive: Callable[[sp.Expr, Domain], bool],
    cuts: int = _MAX_CUTS,
) -> Iterator[tuple[sp.Expr, Domain]]:
    """The expression on cases where it has no corner, no zero divisor and only positive bases.

    That holds between the whole values of an integer too. `is_positive` is the last resort.
    """
    if cuts == 0 or expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise NoValueError
    domain = _relaxed(expression, domain)
    if variants := without_negative_base(expression, domain, lambda n: is_whole(n, domain)):
        for each in variants:
            yield from smooth_cases(each, domain, is_positive, cuts - 1)
        return
    cases = _without_empty_intervals(domain)
    if cases is None:
        expression, domain = _with_known_signs(expression, domain)
        cases = _next_cases(expression, domain, is_positive)
    if cases is None and expression.has(sp.Abs):
        corner = next(n for n in sp.postorder_traversal(expression) if isinstance(n, sp.Abs))
        inside = corner.args[0]
        known = [s for s in (1, -1) if -s not in signs(inside, domain)]
        known = known or [s for s in (1, -1) if is_positive(s * inside, domain)]
        for sign in known[:1] or (1, -1):  # what holds for both u and -u holds for |u|
            opened = expression.xreplace({corner: sign * inside})
            yield from smooth_cases(opened, domain, is_positive, cuts - 1)
    elif cases is None:
        yield expression, domain
    for case in cases or ():
        yield from smooth_cases(case.restrict(expression), case.domain, is_positive, cuts - 1)


def without_negative_base(
    expression: sp.Expr, domain: Domain, is_integer: Callable[[sp.Expr], bool]
) -> list[sp.Expr]:
    """With a whole power of a negative `b` as `|b|**n` and as `-|b|**n`; empty if there is none."""
    integers = {each.symbol: sp.Dummy(integer=True) for each in domain if each.integer}
    for power in ordered(expression.atoms(sp.Pow)):
        base, exponent = power.args
        if not exponent.is_number and is_integer(exponent) and signs(base, domain) == {-1}:
            is_even = sp.expand(exponent.xreplace(integers)).is_even
            possible = (1, -1) if is_even is None else (1,) if is_even else (-1,)
            return [expression.xreplace({power: s * (-base) ** exponent}) for s in possible]
    return []


def _relaxed(expression: sp.Expr, domain: Domain) -> Domain:
    """Without unused parameters: `b > a` becomes `b > 0` if `a > 0` appears nowhere else."""
    for unused in reversed(domain.parameters):
        dependents = [each for each in domain if unused.symbol in each.depends_on]
        if expression.has(unused.symbol) or len(dependents) > 1:
            continue
        for each in dependents:
            if each.lower == unused.symbol:
                closed = each.lower_closed and unused.lower_closed
                domain = domain.replacing(replace(each, lower=unused.lower, lower_closed=closed))
            elif each.upper == unused.symbol:
                closed = each.upper_closed and unused.upper_closed
                domain = domain.replacing(replace(each, upper=unused.upper, upper_closed=closed))
    return Domain.part(*(_tightened(each, domain) for each in domain.needed_by(expression)))


def _without_empty_intervals(domain: Domain) -> list[Case] | None:
    for each in domain:
        if each.lower.is_infinite or each.upper.is_infinite:
            continue
        width = each.upper - each.lower
        found = signs(width, domain)
        empty = {-1} if each.lower_closed and each.upper_closed else {-1, 0}
        if found <= empty:
            return []
        if found == {0}:
            return _cases_beside(domain, Locus(each.symbol, each.lower), False, False)
        if found & empty and (cases := cut(domain, zeros_of(width, domain))) is not None:
            return cases
    return None


def _with_known_signs(expression: sp.Expr, domain: Domain) -> tuple[sp.Expr, Domain]:
    """Symbols that know their signs in this case, so that `sqrt(x**2)` can become `-x`."""
    new = {s: symbol_with_signs(s.name, signs(s, domain)) for s in domain.symbols}
    parameters = (replace(each.substituted(new), symbol=new[each.symbol]) for each in domain)
    return expression.xreplace(new), Domain.part(*parameters)


def _next_cases(
    expression: sp.Expr, domain: Domain, is_positive: Callable[[sp.Expr, Domain], bool]
) -> list[Case] | None:
    """A cut at the innermost trouble, or None if there is none before the first corner."""
    reals = Domain.part(*(replace(each, integer=False) for each in domain))
    for node in sp.postorder_traversal(expression):
        is_base = isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer)
        divides = isinstance(node, sp.coth | sp.csch) or (node.is_Pow and node.exp.is_negative)
        if not (is_base or divides or isinstance(node, sp.Abs)):
            continue
        watched = node.args[0]
        allowed = (1,) if is_base else (1, -1)
        if any(signs(watched, domain) == {sign} for sign in allowed):
            loci = None
        else:
            loci = zeros_of(watched, domain)
            # Zero to the power y depends on the sign of y.
            loci = (zeros_of(node.exp, domain) if node.is_Pow else []) + loci
            loci += [Locus(base, sp.S.One) for base in ordered(in_exponents(watched))
                     if base in domain.symbols]  # fmt: skip
            if (cases := cut(domain, loci)) is not None:
                return cases
        if isinstance(node, sp.Abs):
            return None
        if loci is not None and not any(is_positive(sign * watched, reals) for sign in allowed):
            raise NoValueError
    return None
