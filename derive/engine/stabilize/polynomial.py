"""A polynomial in known quantities, as `lowering` takes it apart. FLINT does the arithmetic."""

from collections import defaultdict
from functools import cached_property

import sympy as sp
from flint import fmpz_mpoly

from derive.engine.algebra.polynomials import Field, irreducibles

__all__ = ["Polynomial"]


class Polynomial:
    """It has whole coefficients. Unlike FLINT's own, it can be the key of a dictionary."""

    def __init__(self, field: Field, value: fmpz_mpoly) -> None:
        self.field, self.value = field, value
        #: The coefficient of each monomial, which is given by the power of each of `field.atoms`.
        self.terms = {tuple(map(int, powers)): int(c) for powers, c in value.terms()}
        self._key = (field.atoms, *self.terms.items())
        self._hash = hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self._key == other._key

    def __len__(self) -> int:
        return len(self.terms)

    @cached_property
    def expression(self) -> sp.Expr:
        return self.field.expression(self.value)

    @cached_property
    def uses(self) -> list[int]:
        """For each atom, how many terms have it."""
        return [sum(map(bool, column)) for column in zip(*self.terms, strict=True)]

    @property
    def atoms(self) -> list[sp.Expr]:
        return [atom for atom, count in zip(self.field.atoms, self.uses, strict=True) if count]

    @property
    def degree(self) -> int:
        return max(map(sum, self.terms))

    def factors(self) -> tuple[int, list[tuple["Polynomial", int]]]:
        constant, parts = irreducibles(self.value)
        found = [(Polynomial(self.field, part), power) for part, power in parts]
        return constant, sorted(found, key=lambda pair: [*pair[0].terms.items()])

    def complemented(self, index: int) -> "Polynomial":
        """With `1 - x` in place of the atom `x` at this index."""
        variables = [*self.field.ring.gens()]
        variables[index] = 1 - variables[index]
        return Polynomial(self.field, self.value.compose(*variables))

    def by_powers(self, index: int) -> list[tuple[int, "Polynomial"]]:
        """Each power of the atom at this index with its coefficient, the highest first."""
        groups: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
        for powers, coefficient in self.terms.items():
            groups[powers[index]][*powers[:index], 0, *powers[index + 1 :]] = coefficient
        return [
            (power, Polynomial(self.field, self.field.ring.from_dict(groups[power])))
            for power in sorted(groups, reverse=True)
        ]
