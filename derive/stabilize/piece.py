"""A function as branches of trees, before its parts are named."""

from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from derive.domain import Domain
from derive.tree import Condition, Node

__all__ = ["Form", "Piece"]


class Form(NamedTuple):
    """The tree to use where the conditions hold and no earlier form's do."""

    conditions: tuple[Condition, ...]
    tree: Node


@dataclass(frozen=True)
class Piece:
    """The forms of `expression`, in the variables of `domain`. The last takes what is left."""

    expression: sp.Expr
    domain: Domain
    forms: tuple[Form, ...]
    #: Is the domain's last parameter a variable of integration? It is then passed first.
    integrand: bool = False

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """Those that it takes as a routine."""
        used = [each for each in self.domain.symbols if self.expression.has(each)]
        return (used[-1], *used[:-1]) if self.integrand else tuple(used)
