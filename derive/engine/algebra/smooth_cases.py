"""Cutting a domain into cases, on each of which an expression is smooth."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp

from derive.engine.algebra.cell_signs import symbol_with_signs
from derive.engine.algebra.cuts import Case, cases_beside, cut, possible_cases, zeros_of
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.joint_limits import joint_value
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.relations import needs_of, opened, with_abs
from derive.engine.algebra.signs import in_exponents, signs
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import (
    has_kind,
    is_real_and_exact,
    rebuilt,
    substituted,
    symbols_in,
)
from derive.engine.algebra.whole_numbers import is_whole, tightened, without_negative_base
from derive.engine.functions import Need
from derive.engine.functions.table import cbrt

__all__ = ["smooth_cases"]

_MAX_CUTS = 14
_CORNERS = (sp.Abs, cbrt)

IsPositive = Callable[[sp.Expr, Domain, bool], bool]
"""Is an expression proved to be positive on a domain; or, if the flag is off, not negative?"""


def smooth_cases(
    expression: sp.Expr, domain: Domain, is_positive: IsPositive, cuts: int = _MAX_CUTS
) -> Iterator[tuple[sp.Expr, Domain]]:
    """The expression on cases where it has no corner, no zero divisor and only positive bases.

    That holds between the whole values of an integer too. Only a root may still have a base that
    touches zero, where no cut is found. `is_positive` is the last resort.
    """
    if cuts == 0 or not is_real_and_exact(expression):
        raise NoValueError

    def further(part: sp.Expr, where: Domain) -> Iterator[tuple[sp.Expr, Domain]]:
        return smooth_cases(part, where, is_positive, cuts - 1)

    def has_values(part: sp.Expr, where: Domain) -> bool:
        try:
            list(further(part, where))
        except NoValueError:
            return False
        return True

    expression = _without_zero_base(with_abs(expression), domain)
    domain = _with_reals_last(expression, _relaxed(expression, domain))
    if variants := without_negative_base(expression, domain, lambda n: is_whole(n, domain)):
        for each in variants:
            yield from further(each, domain)
        return
    cases = _without_empty_parts(domain)
    if cases is None:
        expression, domain = _with_known_signs(expression, domain)
        cases = _next_cases(expression, domain, is_positive)
    if cases is not None:
        for case in possible_cases(cases):
            yield from further(joint_value(expression, domain, case, has_values), case.domain)
    elif has_kind(expression, *_CORNERS):
        for each, part in _without_a_corner(expression, domain, is_positive):
            yield from further(each, part)
    else:
        yield expression, domain


def _without_zero_base(expression: sp.Expr, domain: Domain) -> sp.Expr:
    def settled(power: sp.Expr) -> sp.Expr:
        possible = signs(power.exp, domain) if power.base == 0 else frozenset()
        if possible == {-1}:
            raise NoValueError
        return sp.S.Zero if possible == {1} else power

    if not has_kind(expression, type(sp.S.Zero)):
        return expression
    return rebuilt(expression, (sp.Pow,), settled)


def _without_a_corner(
    expression: sp.Expr, domain: Domain, is_positive: IsPositive
) -> Iterator[tuple[sp.Expr, Domain]]:
    corner = next(n for n in sp.postorder_traversal(expression) if isinstance(n, _CORNERS))
    inside = corner.args[0]
    known = [s for s in (1, -1) if -s not in signs(inside, domain)]
    known = known or [s for s in (1, -1) if is_positive(s * inside, domain, False)]
    for sign in known[:1] or (1, -1):
        needs = domain.assumed if known else (*domain.assumed, Need(sign * inside, "nonnegative"))
        yield (
            expression.xreplace({corner: opened(corner, sign)}),
            Domain.part(*domain, assumed=needs),
        )


def _relaxed(expression: sp.Expr, domain: Domain) -> Domain:
    """Without unused parameters: `b > a` becomes `b > 0` if `a > 0` appears nowhere else."""
    open_needs = [
        each
        for each in domain.assumed
        if not signs(each.expression, domain.box) <= ALLOWED_SIGNS[each.kind]
    ]
    domain = Domain.part(*domain, assumed=open_needs)
    used = symbols_in(expression).union(*(symbols_in(each.expression) for each in open_needs))
    for unused in reversed(domain.parameters):
        dependents = [each for each in domain if unused.symbol in each.depends_on]
        if unused.symbol in used or len(dependents) > 1:
            continue
        for each in dependents:
            if each.lower == unused.symbol:
                closed = each.lower_closed and unused.lower_closed
                domain = domain.replacing(replace(each, lower=unused.lower, lower_closed=closed))
            elif each.upper == unused.symbol:
                closed = each.upper_closed and unused.upper_closed
                domain = domain.replacing(replace(each, upper=unused.upper, upper_closed=closed))
    # Every assumption is kept, since one that fails leaves nothing to prove.
    needed = domain.needed_by(sp.Tuple(*used))
    return Domain.part(*(tightened(each, domain) for each in needed), assumed=open_needs)


def _with_reals_last(expression: sp.Expr, domain: Domain) -> Domain:
    """A cut solves for the last parameter, and in a divisor `a - n` that should be the real one."""
    integers = {each.symbol for each in domain if each.integer}
    if not integers:
        return domain
    powers = expression.atoms(sp.Pow)
    divisors = (x.base for x in powers if x.exp.is_negative and x.base.is_rational_function())
    mixed = [x for x in divisors if symbols_in(x) & integers and 0 in signs(x, domain)]
    reals = [each for each in domain.free_in(sp.Tuple(*mixed)) if not each.integer]
    return Domain.part(*sorted(domain, key=reals.__contains__), assumed=domain.assumed)


def _without_empty_parts(domain: Domain) -> list[Case] | None:
    """A cut where an interval becomes empty, or an assumption false. None if there is no more."""
    for each in domain:
        if each.lower.is_infinite or each.upper.is_infinite:
            continue
        width = each.upper - each.lower
        found = signs(width, domain.box)
        empty = {-1} if each.lower_closed and each.upper_closed else {-1, 0}
        if found <= empty:
            return []
        if found == {0}:
            return cases_beside(domain, Locus(each.symbol, each.lower), False, False)
        if found & empty and (cases := cut(domain, zeros_of(width, domain))) is not None:
            return cases
    for assumed, kind in domain.assumed:
        if signs(assumed, domain.box).isdisjoint(ALLOWED_SIGNS[kind]):
            return []
        if (cases := cut(domain, zeros_of(assumed, domain))) is not None:
            return cases
    return None


def _with_known_signs(expression: sp.Expr, domain: Domain) -> tuple[sp.Expr, Domain]:
    """Symbols that know their signs in this case, so that `sqrt(x**2)` can become `-x`."""
    known = {s: symbol_with_signs(s.name, signs(s, domain.box)) for s in domain.symbols}
    if not (new := {old: each for old, each in known.items() if old != each}):
        return expression, domain
    # SymPy would make `abs(sqrt(x))` real where x < 0.
    needs = (need for node in expression.atoms(sp.Pow, sp.Function) for need in needs_of(node))
    bases = (signs(each, domain.box) for each, kind in needs if kind != "nonzero")
    if has_kind(expression, sp.Abs) and any(each in ({-1}, {-1, 0}) for each in bases):
        raise NoValueError
    if not is_real_and_exact(expression := substituted(expression, new)):
        raise NoValueError
    domain = domain.substituted(new)
    parameters = (replace(each, symbol=known[each.symbol]) for each in domain)
    return expression, Domain.part(*parameters, assumed=domain.assumed)


def _next_cases(expression: sp.Expr, domain: Domain, is_positive: IsPositive) -> list[Case] | None:
    """A cut at the innermost trouble, or None if there is none before the first corner."""
    reals = Domain.part(*(replace(each, integer=False) for each in domain), assumed=domain.assumed)
    for node in dict.fromkeys(sp.postorder_traversal(expression)):
        if isinstance(node, _CORNERS):
            is_settled = len(signs(node.args[0], domain)) == 1
            return None if is_settled else cut(domain, _places(node, node.args[0], domain))
        for watched, kind in needs_of(node):
            sides = (1, -1) if kind == "nonzero" else (1,)
            if any(signs(watched, domain) == {side} for side in sides):
                continue
            if (cases := cut(domain, _places(node, watched, domain))) is not None:
                return cases
            if not any(is_positive(s * watched, reals, kind != "nonnegative") for s in sides):
                origin = [Locus(s, sp.S.Zero) for s in domain.symbols if s in symbols_in(watched)]
                is_there = is_zero(substituted(watched, {at.symbol: at.value for at in origin}))
                if is_there and (cases := cut(domain, origin)) is not None:
                    return cases
                raise NoValueError
    return None


def _places(node: sp.Expr, watched: sp.Expr, domain: Domain) -> list[Locus]:
    """Zero to the power `y` depends on the sign of `y`, and a power changes its way at base 1."""
    loci = zeros_of(node.exp, domain) if node.is_Pow else []
    bases = (each for each in ordered(in_exponents(watched)) if each in domain.symbols)
    return [*loci, *zeros_of(watched, domain), *(Locus(each, sp.S.One) for each in bases)]
