"""An expression as a ratio of polynomials in unknowns, which is zero only if the expression is."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy import Add, Expr, Mul, Pow, Rational, Symbol

from derive.engine.certificates.checker.verdict import NotShownError, Statement

RING = fmpq_mpoly_ctx.get(("u", 64))
ZERO = RING.constant(0)
RULES: list[tuple[Any, Callable[..., Ratio | None]]] = []


class Ratio:
    """Two polynomials with rational coefficients, in lowest terms."""

    def __init__(self, top: Any, bottom: Any = 1) -> None:
        top, bottom = ZERO + top, ZERO + bottom
        if bottom.is_zero():
            raise NotShownError("a divisor is 0")
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom
        is_number = top.is_constant() and bottom.is_one()
        self.number: fmpq | None = self.top.leading_coefficient() if is_number else None

    @cached_property
    def unknowns(self) -> list[int]:
        return unknowns_in(self.top, self.bottom)

    def __add__(self, other: Ratio) -> Ratio:
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + Ratio(-other.top, other.bottom)

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * other**-1

    def __pow__(self, n: int) -> Ratio:
        top, bottom = (self.top, self.bottom) if n >= 0 else (self.bottom, self.top)
        return Ratio(top ** abs(n), bottom ** abs(n))


@dataclass
class Case:
    """A part of the domain. Variable k of the polynomials stands for `unknowns[k]`."""

    statement: Statement
    unknowns: list[Expr] = field(default_factory=list)
    values: dict[Symbol, Ratio] = field(default_factory=dict)  # of symbols that are fixed
    facts: list[tuple[Ratio, set[int]]] = field(default_factory=list)  # with their possible signs
    logarithms: dict[int, Ratio] = field(default_factory=dict)  # of positive unknowns
    powers: dict[str, tuple[fmpq, Ratio]] = field(default_factory=dict)  # z: (c, exp(c z))
    roots: dict[int, tuple[int, Ratio]] = field(default_factory=dict)  # k: (n, unknown k to the n)
    # Each sum so far: its term, its index, its number of terms and its value.
    sums: list[tuple[Expr, Symbol, Ratio, Ratio]] = field(default_factory=list)
    known: dict[Expr, Ratio] = field(default_factory=dict)  # what `ratio` found with these values

    def unknown(self, meaning: Expr) -> Ratio:
        if meaning not in self.unknowns:
            self.unknowns.append(meaning)
        if len(self.unknowns) > RING.nvars():
            raise NotShownError("there are too many unknowns")
        return Ratio(RING.gen(self.unknowns.index(meaning)))

    def expression(self, value: Ratio) -> Expr:
        top, bottom = (
            Add(*(Rational(str(c)) * Mul(*map(Pow, self.unknowns, map(int, ns))) for ns, c in part))
            for part in (value.top.terms(), value.bottom.terms())
        )
        return top / bottom


def rule(*kinds: Any) -> Callable[[Any], None]:
    return lambda convert: RULES.append((kinds, convert))


def ratio(node: Expr, case: Case) -> Ratio:
    """The value of an expression. Each rule first shows that its operation is defined."""
    if isinstance(node, int | Rational):
        return Ratio(node.numerator, node.denominator)
    if isinstance(node, Symbol):
        return case.values.get(node) or case.unknown(node)
    if isinstance(node, Add):
        return sum((ratio(term, case) for term in node.args), Ratio(0))
    if isinstance(node, Mul):
        return prod((ratio(factor, case) for factor in node.args), start=Ratio(1))
    if node in case.known:
        return case.known[node]
    for kinds, convert in RULES:
        if isinstance(node, kinds) and (value := convert(node, case)) is not None:
            return case.known.setdefault(node, value)
    raise NotShownError(f"no rule covers {node}")


def ratio_at(node: Expr, values: dict[Symbol, Ratio], case: Case) -> Ratio:
    return ratio(node, replace(case, values=case.values | values, known={}))


def read_back(node: Expr, case: Case) -> Ratio:
    """The value of something that was built from the meanings of unknowns."""
    return ratio(node, replace(case, values={}, known={}))


def unknowns_in(*polynomials: fmpq_mpoly) -> list[int]:
    return sorted({k for each in polynomials for k, n in enumerate(each.degrees()) if n > 0})


def collected(polynomial: fmpq_mpoly, chosen: Collection[int]) -> dict[tuple[int, ...], Ratio]:
    """The coefficient of each product of powers of the chosen unknowns."""
    groups: dict[tuple[int, ...], dict[Any, fmpq]] = {}
    for powers, c in polynomial.terms():
        rest = list(powers)
        for k in chosen:
            rest[k] = 0
        groups.setdefault(tuple(int(powers[k]) for k in chosen), {})[tuple(rest)] = c
    return {powers: Ratio(RING.from_dict(terms)) for powers, terms in groups.items()}


def substituted(value: Ratio, k: int, place: Ratio) -> list[Ratio]:
    """Its top and its bottom, with `place` for unknown k."""
    return [
        sum((c * place**n for (n,), c in collected(part, [k]).items()), Ratio(0))
        for part in (value.top, value.bottom)
    ]


def monomial(chosen: Collection[int], powers: Collection[int]) -> Ratio:
    factors = (Ratio(RING.gen(k)) ** n for k, n in zip(chosen, powers, strict=True))
    return prod(factors, start=Ratio(1))


def factored(value: Ratio) -> tuple[fmpq, list[tuple[Ratio, int]]]:
    """A number, and irreducible polynomials with their powers."""
    (top, above), (bottom, below) = value.top.factor(), value.bottom.factor()
    powers = [(Ratio(p), int(n)) for p, n in above] + [(Ratio(p), -int(n)) for p, n in below]
    return top / bottom, powers
