"""Where an expression has no value as it stands, and what it does there."""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.balls import enclosed_sign
from derive.engine.algebra.cuts import cut, possible_cases, zeros_of
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import Generators, is_zero
from derive.engine.algebra.polynomials import ordered, unknowns
from derive.engine.algebra.relations import by_definitions, is_differentiable
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import (
    has_kind,
    is_defined,
    rebuilt,
    slope,
    substituted,
    symbols_in,
)
from derive.engine.algebra.whole_numbers import is_whole, without_negative_base
from derive.engine.functions import function_of
from derive.engine.prove.inequalities import require_smooth
from derive.engine.prove.obligations import obligations_of
from derive.engine.prove.pieces import is_nonzero, is_positive, with_totals_named
from derive.system.errors import PrecisionError

__all__ = [
    "crosses_zero",
    "find_jump",
    "has_thin_zeros",
    "is_regular",
    "is_smooth",
    "require_finite",
    "vanishing_divisors",
    "vanishing_factors",
]

_MAX_CUTS = 8
_SAMPLES = 12


def vanishing_divisors(expression: sp.Expr, domain: Domain, depth: int) -> list[sp.Expr]:
    """Its divisors, arguments of logarithms and the like that are not proved to have no zero."""
    return [
        each.expression
        for each in obligations_of(expression, domain)
        if each.kind == "divisor" and not is_nonzero(each.expression, each.domain or domain, depth)
    ]


@lru_cache(maxsize=4096)
def has_thin_zeros(divisor: sp.Expr, domain: Domain, depth: int, cuts: int = _MAX_CUTS) -> bool:
    """Is each of its zeros a limit of points where it is not zero?

    Where it is analytic, one value other than zero shows that.
    """
    if divisor.is_Mul:
        return all(has_thin_zeros(factor, domain, depth, cuts) for factor in divisor.args)
    if divisor.is_Pow or isinstance(divisor, sp.Abs):
        return has_thin_zeros(divisor.args[0], domain, depth, cuts)
    if isinstance(divisor, sp.exp | sp.gamma | sp.factorial):
        return True
    if isinstance(divisor, sp.binomial):  # it is 0 at all the whole numbers outside its row
        return is_nonzero(divisor, domain, depth)
    if variants := without_negative_base(divisor, domain, lambda n: is_whole(n, domain)):
        return all(has_thin_zeros(each, domain, depth, cuts) for each in variants)
    inside = _interior(domain.box.needed_by(divisor))
    # The poles of `tan` are no seams, since it is one quotient on both sides of each.
    seam = next(_seams(rebuilt(divisor, (sp.tan,), by_definitions), inside, depth), None)
    if (seam is None and _has_nonzero_value(divisor, inside)) or is_nonzero(divisor, domain, depth):
        return True
    if seam is None or cuts == 0:
        return False
    if (cases := cut(inside, zeros_of(seam, inside))) is not None:
        beside = [case.domain for case in cases if case.locus is None]
        return bool(beside) and all(has_thin_zeros(divisor, d, depth, cuts - 1) for d in beside)
    corner = sp.Abs(seam, evaluate=False)
    opened = (divisor.xreplace({corner: sign * seam}) for sign in (1, -1))
    return divisor.has(corner) and all(has_thin_zeros(x, domain, depth, cuts - 1) for x in opened)


def _interior(domain: Domain) -> Domain:
    opened = (replace(p, lower_closed=False, upper_closed=False, integer=False) for p in domain)
    return Domain.part(*opened)


def _seams(expression: sp.Expr, domain: Domain, depth: int) -> Iterator[sp.Expr]:
    """Parts that may be zero, and across whose zeros it need not be one analytic function."""
    for node in ordered(unknowns(expression)):
        for argument in node.args:
            yield from _seams(argument, domain, depth)
        if isinstance(node, sp.exp) or not symbols_in(node):
            continue
        watched = [each for part in node.args for each in vanishing_divisors(part, domain, depth)]
        if node.is_Pow or isinstance(node, sp.Abs):
            watched.append(node.args[0])
        elif function := function_of(node):
            watched += [need.expression for need in function.domain(*node.args)]
            for rate in function.slopes(*node.args):
                watched += vanishing_divisors(rate, domain, depth)
        yield from (each for each in watched if not is_nonzero(each, domain, depth))


def _has_nonzero_value(expression: sp.Expr, domain: Domain) -> bool:
    """At a few points that are drawn, since the simplest all lie on loci such as `rho = 1`."""
    chance = random.Random(0)
    for _ in range(_SAMPLES):
        point: dict[sp.Symbol, sp.Rational] = {}
        for each in domain:
            if not (values := each.simple_values(point)):
                break
            point[each.symbol] = chance.choice(values)
        else:
            with suppress(SingularPointError, PrecisionError):
                if enclosed_sign(expression, point):
                    return True
    return False


def require_finite(expression: sp.Expr, domain: Domain, depth: int) -> None:
    """Raises `NoValueError`, unless it is proved to have a finite limit at each singular point."""
    if vanishing_divisors(expression, domain, depth):
        require_smooth(*with_totals_named(expression, domain), depth)


def is_smooth(expression: sp.Expr, variable: sp.Symbol, domain: Domain, depth: int) -> bool:
    """Inside the variable's interval, is it analytic but for poles, or has a continuous slope?"""
    if (own := domain[variable]).lower != own.upper:
        domain = domain.replacing(replace(own, lower_closed=False, upper_closed=False))
    named, where = with_totals_named(by_definitions(expression), domain)
    edges = [x.expression for x in obligations_of(named, where) if x.kind == "nonnegative"]
    arguments = (part for atom in unknowns(named) for part in atom.args)
    edges += [each for part in arguments for each in vanishing_divisors(part, where, depth)]
    fixed = set(domain.symbols) - {variable}
    if all(symbols_in(each) <= fixed or is_nonzero(each, where, depth) for each in edges):
        return True
    with suppress(NoValueError):
        for each in (expression, slope(expression, variable)):
            require_finite(each, domain, depth)
        return where == domain
    return False


def is_regular(expression: sp.Expr, domain: Domain, *, thin: bool) -> bool:
    """Has it a value as it stands? With `thin`, a divisor may be 0 where a real parameter can move.

    What unspecified functions must satisfy is taken for granted.
    """
    if not is_defined(expression):
        return False
    for each in obligations_of(expression, domain):
        part, where = each.expression, each.domain or domain
        if has_kind(part, AppliedUndef) or each.kind in ("convergent", "finite"):
            continue
        if each.kind == "integer":
            is_met = is_whole(part, where)
        elif each.kind in ("positive", "nonnegative"):
            is_met = is_positive(part, where, 1, strict=each.kind == "positive")
        else:
            is_met = is_nonzero(part, where, 0) or all(
                (thin and crosses_zero(factor, where)) or is_nonzero(factor, where, 1)
                for factor in vanishing_factors(part)
            )
        if not is_met:
            return False
    return True


def crosses_zero(factor: sp.Expr, domain: Domain) -> bool:
    """Is each of its zeros left behind as soon as one real parameter moves?"""
    for each in domain:
        if not each.integer and each.symbol in symbols_in(factor) and is_differentiable(factor):
            has_room = each.lower != each.upper
            inside = replace(each, lower_closed=False, upper_closed=False) if has_room else each
            if is_nonzero(slope(factor, each.symbol), domain.replacing(inside), 0):
                return True
    return False


def vanishing_factors(divisor: sp.Expr) -> Iterator[sp.Expr]:
    """One of them is zero wherever it is."""
    generators = Generators(divisor)
    for factor, power in generators.factors(divisor)[1]:
        whole = generators.restore(factor)
        if power > 0 and (whole.is_Pow or isinstance(whole, sp.Abs)):
            yield from vanishing_factors(whole.args[0])
        elif power > 0:
            yield whole


def _loci(factor: sp.Expr, domain: Domain) -> list[Locus]:
    usual = (Locus(s, sp.Integer(value)) for s in ordered(symbols_in(factor)) for value in (0, 1))
    vanishing = [at for at in usual if is_zero(substituted(factor, {at.symbol: at.value}))]
    return list(dict.fromkeys([*zeros_of(factor, domain), *vanishing]))


def find_jump(expression: sp.Expr, domain: Domain) -> Locus | None:
    """A singular locus with different finite limits on its two sides, if one is found."""
    if not has_kind(expression, sp.Abs) and not _has_branches(expression):
        return None
    for divisor in vanishing_divisors(expression, domain, 0):
        for locus in _loci(divisor, domain):
            for case in possible_cases(cut(domain, [locus]) or []):
                if case.locus == locus and len(case.sides) == 2:
                    below, above = (
                        limit_by_parts(expression, locus.symbol, locus.value, case.domain, side)
                        for side in case.sides
                    )
                    if _differ(below, above):
                        return locus
    return None


def _has_branches(expression: sp.Expr) -> bool:
    """Has it a root of a sum, or a function of a quotient? Otherwise it cannot jump."""
    for node in unknowns(expression):
        if node.is_Pow and node.exp.is_Rational and node.base.is_Add:
            return True
        divisors = (p.base for part in node.args for p in part.atoms(sp.Pow) if p.exp.is_negative)
        if any(not each.is_positive for each in divisors):
            return True
    return False


def _differ(one: sp.Expr | None, other: sp.Expr | None) -> bool:
    if one is None or other is None or one.is_infinite or other.is_infinite:
        return False
    return not is_zero(one - other)
