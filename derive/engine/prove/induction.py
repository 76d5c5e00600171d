"""Identities between finite sums of unspecified terms, by induction on their length."""

from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import Parameter
from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.prove.statements import Equal, Statement, Witness, witness_of_instance

__all__ = ["Induction"]

_WITNESS_LENGTHS = 4


@dataclass(frozen=True)
class Induction(Statement):
    """An equality for each whole `length` from 0 on, and for any sequences in its sums.

    Each sum must start empty, and gain one term as `length` grows by 1.
    """

    length: sp.Symbol = field(kw_only=True)

    def __post_init__(self) -> None:
        if self.length not in self.domain.symbols:
            whole = Parameter(self.length, 0, lower_closed=True, integer=True)
            self._set(domain=self.domain.extended(whole))
        super().__post_init__()

    def _grown(self, total: sp.Sum) -> sp.Expr | None:
        """The sum at the next length."""
        (index, first, last), *others = total.limits
        if others or total.function.has(self.length, sp.Sum):
            return None
        if sp.expand(last - first + 1) != self.length:
            return None
        moves = first.diff(self.length), last.diff(self.length)
        new = {(0, 1): last + 1, (-1, 0): first - 1}.get(moves)
        return None if new is None else total + total.function.subs(index, new)

    def argument(self, depth: int) -> str | None:
        gap = self.left - self.right
        names = {total: sp.Dummy(real=True) for total in ordered(gap.atoms(sp.Sum))}
        grown = {name: self._grown(total) for total, name in names.items()}
        if None in grown.values():
            return None
        now = gap.xreplace(names)
        start = now.xreplace({**dict.fromkeys(grown, sp.S.Zero), self.length: sp.S.Zero})
        later = now.xreplace({**grown, self.length: self.length + 1}).xreplace(names)
        return "induction" if is_zero(start) and is_zero(later - now) else None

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
