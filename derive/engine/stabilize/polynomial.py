"""A polynomial in known quantities, as `lowering` takes it apart.

The search meets the same small ones thousands of times, so they are plain tuples, and FLINT is
asked only about those that are not plainly irreducible.
"""

from collections import defaultdict
from functools import lru_cache
from math import comb, gcd
from typing import NamedTuple

import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from derive.engine.algebra.polynomials import Field, irreducibles

__all__ = ["Polynomial"]

#: Each monomial, by the power of each atom, with its coefficient. The leading one comes first.
_Terms = tuple[tuple[tuple[int, ...], int], ...]
_CACHED = 1 << 15


class Polynomial(NamedTuple):
    """It has whole coefficients. A field is equal only to itself."""

    field: Field
    terms: _Terms

    @classmethod
    def of(cls, field: Field, value: fmpz_mpoly) -> "Polynomial":
        return cls(field, _terms_of(value))

    @property
    def expression(self) -> sp.Expr:
        return sp.Add(*(self.field.term(powers, c) for powers, c in self.terms))

    @property
    def uses(self) -> list[int]:
        """For each atom, how many terms have it."""
        return [len(column) - column.count(0) for column in _columns(self.terms)]

    @property
    def atoms(self) -> list[sp.Expr]:
        return [atom for atom, count in zip(self.field.atoms, self.uses, strict=True) if count]

    @property
    def degree(self) -> int:
        return max(sum(powers) for powers, _ in self.terms)

    def factors(self) -> tuple[int, list[tuple["Polynomial", int]]]:
        constant, parts = _factors(self.terms)
        return constant, [(Polynomial(self.field, part), power) for part, power in parts]

    def complemented(self, index: int) -> "Polynomial":
        """With `1 - x` in place of the atom `x` at this index."""
        return Polynomial(self.field, _complemented(self.terms, index))

    def by_powers(self, index: int) -> list[tuple[int, "Polynomial"]]:
        """Each power of the atom at this index with its coefficient, the highest first."""
        return [(k, Polynomial(self.field, terms)) for k, terms in _by_powers(self.terms, index)]


def _terms_of(value: fmpz_mpoly) -> _Terms:
    return tuple((tuple(map(int, powers)), int(c)) for powers, c in value.terms())


def _columns(terms: _Terms) -> list[tuple[int, ...]]:
    """For each atom, its power in each term."""
    return [*zip(*(powers for powers, _ in terms), strict=True)]


@lru_cache(_CACHED)
def _factors(terms: _Terms) -> tuple[int, list[tuple[_Terms, int]]]:
    if not terms:
        return 0, []
    lowest = [*map(min, _columns(terms))]
    constant = gcd(*(c for _, c in terms)) * (1 if terms[0][1] > 0 else -1)
    rest = tuple(
        (tuple(k - low for k, low in zip(powers, lowest, strict=True)), c // constant)
        for powers, c in terms
    )
    places = range(len(lowest))
    parts: list[tuple[_Terms, int]] = [
        (((tuple(int(each == place) for each in places), 1),), lowest[place])
        for place in places
        if lowest[place]
    ]
    if _is_plainly_irreducible(rest):
        parts.append((rest, 1))
    elif len(rest) > 1:
        ring = fmpz_mpoly_ctx.get(("x", len(lowest)), "lex")
        parts += [(_terms_of(each), k) for each, k in irreducibles(ring.from_dict(dict(rest)))[1]]
    return constant, sorted(parts)


def _is_plainly_irreducible(terms: _Terms) -> bool:
    """Is it `a x + b`, where `a` or `b` is one term? It has no monomial factor to begin with."""
    return any(
        max(column) == 1 and sum(column) in (1, len(column) - 1) for column in _columns(terms)
    )


@lru_cache(_CACHED)
def _complemented(terms: _Terms, index: int) -> _Terms:
    found: dict[tuple[int, ...], int] = defaultdict(int)
    for powers, c in terms:
        degree = powers[index]
        for k in range(degree + 1):
            found[*powers[:index], k, *powers[index + 1 :]] += (-1) ** k * comb(degree, k) * c
    return tuple(sorted(((powers, c) for powers, c in found.items() if c), reverse=True))


@lru_cache(_CACHED)
def _by_powers(terms: _Terms, index: int) -> list[tuple[int, _Terms]]:
    groups = defaultdict(list)
    for powers, c in terms:
        groups[powers[index]].append(((*powers[:index], 0, *powers[index + 1 :]), c))
    return [(power, tuple(groups[power])) for power in sorted(groups, reverse=True)]
