"""The series of a scaled formula, in each case of the symbols that are left."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from derive.engine.algebra.calls import Call, value_at
from derive.engine.algebra.cuts import cut, possible_cases, zeros_of
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.polynomials import TooLargeError, cancel
from derive.engine.algebra.series import NoSeriesError
from derive.engine.algebra.signs import narrowed, signs
from derive.engine.algebra.values_on_loci import written_value
from derive.engine.algebra.walks import has_kind, is_real_and_exact, substituted, symbols_in
from derive.engine.asymptotics.sizes import (
    LOG,
    SMALL,
    FinerRootError,
    OpenSignError,
    Sizes,
    written_out,
)
from derive.engine.functions import Need
from derive.system.errors import InputError

__all__ = ["Case", "Expansion", "Scaling", "expansion"]

_MAX_ROOT = 24
_MAX_CUTS = 10
_SPARE_TERMS = (3, 10)  # of an asymptotic series, for those that cancel
_RELATIONS: dict[frozenset[int], type[Relational]] = {
    frozenset({-1}): sp.Lt,
    frozenset({-1, 0}): sp.Le,
    frozenset({0}): sp.Eq,
    frozenset({0, 1}): sp.Ge,
    frozenset({1}): sp.Gt,
    frozenset({-1, 1}): sp.Ne,
}

_Point = Mapping[sp.Symbol, sp.Expr]


class Scaling(NamedTuple):
    """A value for some parameters, in the growing `n` and in the symbols of `domain`."""

    values: _Point
    n: sp.Symbol
    domain: Domain


class Case(NamedTuple):
    """Where all the `conditions` hold. It has `coefficients`, or else a `problem`."""

    conditions: tuple[Relational, ...]
    coefficients: tuple[sp.Expr, ...]
    problem: str = ""

    @property
    def is_thin(self) -> bool:
        return any(isinstance(each, sp.Eq) for each in self.conditions)


@dataclass(frozen=True)
class Expansion:
    """`n**exponent` times the formula is the sum of `coefficients[k] * n**(-k * step)`."""

    exponent: sp.Expr
    step: sp.Rational
    #: It assumes what keeps the parameters in the formula's domain as `n` grows.
    domain: Domain
    cases: tuple[Case, ...]


class _Condition(NamedTuple):
    """The signs that `left - right` may have."""

    left: sp.Expr
    right: sp.Expr
    signs: frozenset[int]


class _Found(NamedTuple):
    """`SMALL**power` times a series. With no terms, it vanishes faster than any power."""

    power: sp.Expr = sp.S.Zero
    terms: tuple[sp.Expr, ...] = ()
    problem: str = ""


class _Leaf(NamedTuple):
    conditions: tuple[_Condition, ...]
    found: _Found


def expansion(expression: sp.Expr, parameters: Domain, scaling: Scaling, order: int) -> Expansion:
    """The leading term and `order` more. The step is 1/2, unless another root of `n` is needed."""
    powers = sp.Tuple(*scaling.values.values()).atoms(sp.Pow)
    roots = (p.exp.q for p in powers if p.exp.is_Rational and scaling.n in symbols_in(p))
    root = max(math.lcm(*roots), 2)
    while root <= _MAX_ROOT:
        try:
            return _in_powers_of(root, _Search(expression, parameters, order), scaling)
        except FinerRootError as finer:
            root *= finer.root
    raise NoSeriesError(f"it needs a root of n beyond the {_MAX_ROOT}th")


def _in_powers_of(root: int, search: "_Search", scaling: Scaling) -> Expansion:
    point = {
        each: substituted(scaling.values.get(each, each), {scaling.n: SMALL**-root})
        for each in search.parameters.symbols
    }
    domain = _kept_inside(search.parameters, point, scaling.domain)
    leaves = search.leaves(point, narrowed(domain), _MAX_CUTS)
    lowest = _lowest_power(leaves)
    logarithm = {LOG: sp.log(scaling.n) / root}
    cases = []
    for conditions, found in leaves:
        terms = (substituted(each, logarithm) for each in _shifted(found, lowest, search.order))
        relations = tuple(sorted(map(_relation, conditions), key=lambda each: str(each.lhs)))
        cases.append(Case(relations, tuple(terms), found.problem))
    cases.sort(key=lambda case: sum(isinstance(each, sp.Eq) for each in case.conditions))
    return Expansion(cancel(lowest / root), sp.Rational(1, root), domain, tuple(cases))


def _relation(condition: _Condition) -> Relational:
    return _RELATIONS[condition.signs](condition.left, condition.right, evaluate=False)


def _lowest_power(leaves: Sequence[_Leaf]) -> sp.Expr:
    """That of the case in which the formula is greatest."""
    powers = [each.found.power for each in leaves if each.found.terms]
    wide = [each.found for each in leaves if all(one.signs != {0} for one in each.conditions)]
    if not powers or all(each.problem for each in wide):
        problems = (each.problem for each in wide if each.problem)
        raise NoSeriesError(next(problems, "it is 0, or vanishes faster than any power of n"))
    gaps = {each: cancel(each - powers[0]) for each in powers}
    return min((each for each in powers if gaps[each].is_Rational), key=lambda each: gaps[each])


def _shifted(found: _Found, lowest: sp.Expr, order: int) -> tuple[sp.Expr, ...]:
    if found.problem:
        return ()
    zeros = cancel(found.power - lowest) if found.terms else sp.Integer(order + 1)
    if not zeros.is_Rational:
        raise NoSeriesError("its leading power differs from case to case: assume one of them")
    if zeros.q > 1:
        raise FinerRootError(zeros.q)
    return ((sp.S.Zero,) * int(zeros) + found.terms)[: order + 1]


def _kept_inside(parameters: Domain, point: _Point, domain: Domain) -> Domain:
    """With the conditions under which the point ends up in the formula's domain."""
    for need, wording in _needs(parameters):
        gap = substituted(need.expression, point)
        allowed = ALLOWED_SIGNS[need.kind]
        sizes = Sizes(narrowed(domain), _SPARE_TERMS[0])
        beside = Domain.part(*domain, Parameter(SMALL, 0), assumed=domain.assumed)
        if signs(gap, beside) <= allowed:
            continue
        try:
            first = sp.S.Zero if is_zero(gap) else sizes.first_coefficient(gap)
        except OpenSignError as error:
            raise NoSeriesError(f"the sign of {error.value} is open: assume one") from None
        needed = Need(first, "nonzero" if need.kind == "nonzero" else "positive")
        if not signs(first, narrowed(domain)) <= ALLOWED_SIGNS[needed.kind]:
            try:
                domain = Domain(*domain, assumed=[*domain.assumed, needed])
            except InputError:
                raise InputError(f"the scaling leaves the domain as n grows: {wording}.") from None
    return domain


def _needs(parameters: Domain) -> Iterator[tuple[Need, str]]:
    for each in parameters:
        for end, closed, gap in (
            (each.lower, each.lower_closed, each.symbol - each.lower),
            (each.upper, each.upper_closed, each.upper - each.symbol),
        ):
            if not end.is_infinite:
                need = Need(gap, "nonnegative" if closed else "positive")
                advice = (
                    ", and it grows unless it has a scale of its own" if each.name == "n" else ""
                )
                yield need, f"{each.name} must be {each.rule}{advice}"
    wordings = (f"it assumes {each}" for each in parameters.conditions)
    yield from zip(parameters.assumed, wordings, strict=True)


@dataclass(frozen=True)
class _Search:
    expression: sp.Expr
    parameters: Domain
    order: int

    def leaves(self, point: _Point, domain: Domain, cuts: int) -> list[_Leaf]:
        try:
            return [_Leaf((), self._found(point, domain))]
        except NoSeriesError as error:
            is_plain = str(SMALL) not in str(error)
            problem = str(error).rstrip(".") if is_plain else "no series was found"
        except (TooLargeError, ZeroDivisionError):
            problem = "no series was found"
        except OpenSignError as error:
            if cuts and symbols_in(error.value) <= set(domain.symbols):
                return self._split(error, point, domain, cuts - 1)
            problem = "it depends on too many signs"
        return [_Leaf((), _Found(problem=problem))]

    def _found(self, point: _Point, domain: Domain) -> _Found:
        for spare in _SPARE_TERMS:
            sizes = Sizes(domain, self.order + spare)
            chosen = _without_choices(self.expression, point, sizes)
            value = written_out(value_at(chosen, self.parameters, point))
            if not is_real_and_exact(value.replace(sp.Sum, sp.Function("sum"))):
                raise NoSeriesError("it has no finite closed form there")
            rest, power, rate = sizes.of(value)
            if (growth := sizes.sign(rate)) < 0 or is_zero(value):
                return _Found()
            if growth > 0:
                sizes.leading(rest)  # which shows that it is not 0
                raise NoSeriesError("it grows faster than any power of n")
            lowest, _ = sizes.leading(rest)
            terms = sizes.terms(rest / SMALL**lowest, self.order)
            if sizes.remainders.isdisjoint(symbols_in(sp.Tuple(*terms.values()))):
                listed = (_factored(terms.get(k, sp.S.Zero)) for k in range(self.order + 1))
                return _Found(power + lowest, tuple(listed))
        raise NoSeriesError("its terms cancel too far")

    def _split(self, need: OpenSignError, point: _Point, domain: Domain, cuts: int) -> list[_Leaf]:
        loci = (each for each in zeros_of(need.value, domain) if is_zero(each.put_into(need.value)))
        parts = cut(domain, loci)
        if parts is None:
            return list(self._assumed(need, point, domain, cuts))
        locus = parts[0].locus
        assert locus is not None  # every symbol that is cut is real
        by_side = {}
        for side, part in zip((0, *parts[0].sides), parts, strict=False):
            if possible_cases([part]):
                fixed = {key: locus.put_into(value) for key, value in point.items()}
                by_side[side] = self.leaves(point if side else fixed, part.domain, cuts)
        return _joined(locus, by_side, parts[0].domain)

    def _assumed(
        self, need: OpenSignError, point: _Point, domain: Domain, cuts: int
    ) -> Iterator[_Leaf]:
        """Where the zeros cannot be solved for, they are left out."""
        for sides in [{-1, 1}] if need.only_zero else [{-1}, {1}]:
            needed = Need(max(sides) * need.value, "nonzero" if need.only_zero else "positive")
            assumed = [*domain.assumed, needed]
            condition = _Condition(need.value, sp.S.Zero, frozenset(sides))
            for each in self.leaves(point, Domain.part(*domain, assumed=assumed), cuts):
                yield each._replace(conditions=(condition, *each.conditions))


def _factored(term: sp.Expr) -> sp.Expr:
    with suppress(TooLargeError):
        return reduced(term)
    return term


def _without_choices(node: sp.Expr, point: _Point, sizes: Sizes) -> sp.Expr:
    """With the pieces that the point ends up in, still in the formula's own parameters."""
    if not has_kind(node, sp.Piecewise, Call):
        return node
    if isinstance(node, Call):
        names, body = node.definition
        called = substituted(body, dict(zip(names, node.args, strict=True)))
        return _without_choices(called, point, sizes)
    if not isinstance(node, sp.Piecewise):
        return node.func(*(_without_choices(each, point, sizes) for each in node.args))
    for value, condition in node.args:
        outcomes = {}
        for each in condition.atoms(Relational):
            gap = _without_choices(each.lhs - each.rhs, point, sizes)
            outcomes[each] = each.func(sizes.sign(substituted(gap, point)), 0)
        if condition.xreplace(outcomes):
            return _without_choices(value, point, sizes)
    raise NoSeriesError("none of its pieces applies")


def _joined(locus: Locus, by_side: Mapping[int, list[_Leaf]], rest: Domain) -> list[_Leaf]:
    """The leaves on and beside a locus, with those that agree as one."""
    sides: dict[_Leaf, set[int]] = {}
    for side in (-1, 1, 0):
        for leaf in by_side.get(side, []):
            twins = (each for each in sides if side == 0 and _extends_to(each, leaf, locus, rest))
            sides.setdefault(next(twins, leaf), set()).add(side)
    leaves = []
    for leaf, found in sides.items():
        condition = _Condition(locus.symbol, locus.value, frozenset(found))
        is_needed = found != by_side.keys()
        leaves.append(
            leaf._replace(conditions=(condition, *leaf.conditions)) if is_needed else leaf
        )
    return leaves


def _extends_to(beside: _Leaf, on: _Leaf, locus: Locus, rest: Domain) -> bool:
    """Is it right on the locus too, as it is written?"""

    def agree(ones: Iterable[sp.Expr], others: Iterable[sp.Expr]) -> bool:
        values = (written_value(each, locus, rest) for each in ones)
        return all(x is not None and is_zero(x - y) for x, y in zip(values, others, strict=True))

    def outline(leaf: _Leaf) -> tuple[object, ...]:
        return [each.signs for each in leaf.conditions], len(leaf.found.terms), leaf.found.problem

    def parts(leaf: _Leaf) -> list[sp.Expr]:
        gaps = (each.left - each.right for each in leaf.conditions)
        return [*gaps, leaf.found.power, *leaf.found.terms]

    return outline(beside) == outline(on) and agree(parts(beside), parts(on))
