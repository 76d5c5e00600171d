"""Identities between finite sums of unspecified terms, for every length."""

from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.prove.statements import Equal, Statement, Witness, witness_of_instance

__all__ = ["Induction"]

_WITNESS_LENGTHS = 4


@dataclass(frozen=True)
class Induction(Statement):
    """An equality for each whole `length` from 0 on, and for any sequences in its sums."""

    length: sp.Symbol = field(kw_only=True)

    def __post_init__(self) -> None:
        if self.length not in self.domain.symbols:
            whole = Parameter(self.length, 0, lower_closed=True, integer=True)
            self._set(domain=self.domain.extended(whole))
        super().__post_init__()

    def witness(self) -> Witness | None:
        """A short case, with each term of a sequence as a parameter."""
        for length in map(sp.Integer, range(_WITNESS_LENGTHS)):
            sides = sp.Tuple(self.left, self.right).subs(self.length, length).doit()
            calls = ordered(sides.atoms(AppliedUndef))
            terms = {call: sp.Symbol(str(call), real=True) for call in calls}
            domain = self.domain.without(self.length, length).extended(
                *map(Parameter, terms.values())
            )
            left, right = sides.xreplace(terms)
            if found := witness_of_instance(Equal(left, right, domain)):
                return replace(found, point={self.length: length, **found.point})
        return None
