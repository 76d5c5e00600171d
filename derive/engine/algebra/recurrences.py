"""A value that is found by repeating one step. It is how code computes a sum of products."""

from collections.abc import Sequence

import sympy as sp

__all__ = ["Recurrence"]


class Recurrence(sp.Expr):
    """The state `result`, after one step for each `index` from `first` to `last`.

    The `states` begin at `starts`. A step gives all of them their `updates` at once, so an update
    sees the earlier values. If `last` is just before `first`, there is no step.
    """

    is_commutative = True
    is_number = False

    def __new__(
        cls,
        limits: Sequence[sp.Expr],
        states: Sequence[sp.Symbol],
        starts: Sequence[sp.Expr | int],
        updates: Sequence[sp.Expr],
        result: sp.Symbol,
    ) -> "Recurrence":
        rows = (sp.Tuple(*each) for each in (limits, states, starts, updates))
        node: Recurrence = sp.Expr.__new__(cls, *rows, result)
        return node

    @property
    def limits(self) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
        """The index, and its first and last values."""
        return tuple(self.args[0])

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.args[1])

    @property
    def starts(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[2])

    @property
    def updates(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[3])

    @property
    def result(self) -> sp.Symbol:
        return self.args[4]

    @property
    def bound_symbols(self) -> list[sp.Symbol]:
        return [self.limits[0], *self.states]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        outside = sp.Tuple(*self.limits[1:], *self.starts).free_symbols
        return set(outside | (self.args[3].free_symbols - set(self.bound_symbols)))

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> "Recurrence | None":
        """A bound symbol is not replaced. With None, SymPy goes on into the parts."""
        return self if old in self.bound_symbols else None
