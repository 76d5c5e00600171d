"""Identities with integrals and unspecified functions."""

from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.walks import has_kind
from derive.engine.prove.antiderivatives import (
    Example,
    instance,
    integrated,
)
from derive.engine.prove.statements import Equal, Statement, Witness, witness_of_instance
from derive.engine.prove.totals.standard_ranges import integrals_cancel

__all__ = ["Identity"]


@dataclass(frozen=True)
class Identity(Statement):
    """An equality for every choice of its unspecified functions.

    A witness is sought with the functions of `example` in their place.
    """

    example: Example = field(default_factory=dict, kw_only=True, hash=False)

    def argument(self, depth: int) -> str | None:
        gap = integrated(self.left, self.domain) - integrated(self.right, self.domain)
        if not integrals_cancel(gap):
            return None
        sides = sp.Tuple(self.left, self.right)
        if has_kind(sides, AppliedUndef):
            return "normal form in unspecified functions"
        return "normal form with integrals" if has_kind(sides, sp.Integral) else "normal form"

    def witness(self) -> Witness | None:
        sides = [instance(side, self.example, self.domain) for side in (self.left, self.right)]
        if any(side.has(AppliedUndef, sp.Integral) for side in sides):
            return None
        return witness_of_instance(Equal(sides[0], sides[1], self.domain))
