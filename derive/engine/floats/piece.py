"""A function as branches of trees, before its parts are named."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.floats.tree import Form, Node, Var, walk

__all__ = ["Call", "Piece", "Role"]


class Role(Enum):
    """What a part is to the formula around it, which tells the search how to treat it."""

    FORMULA = "formula"
    #: The value on a locus.
    LIMIT = "limit"
    #: What a branch tests, and the formula on one side of that test.
    GAP = "gap"
    SIDE = "side"
    #: The formula around the inner parts. Its parameters are not independent.
    OUTER = "outer"
    INNER = "inner"
    FACTOR = "factor"
    #: It needs absolute accuracy.
    EXPONENT = "exponent"
    #: A logarithm whose argument is neither huge nor tiny, and that argument less 1.
    LOGARITHM = "logarithm"
    EXCESS = "excess"
    #: These two are not split again in the way that made them.
    TERM = "term"
    DIVISOR = "divisor"
    #: The second divided difference of a power, which has forms of its own.
    POWER_DIFFERENCE = "power_difference"


#: Stabilizes an expression on a domain and returns a tree for it.
Call = Callable[[sp.Expr, Domain, Role], Node]


@dataclass(frozen=True)
class Piece:
    """The forms of `expression`, in the variables of `domain`. The last takes what is left."""

    expression: sp.Expr
    domain: Domain
    forms: tuple[Form, ...]

    def nodes(self) -> Iterator[Node]:
        tests = (each.value for form in self.branches for each in form.conditions)
        return walk(*tests, *(form.tree for form in self.forms))

    @property
    def branches(self) -> tuple[Form, ...]:
        """Its forms, of which a single one has nothing to test."""
        return (self.forms[0]._replace(conditions=()),) if self.is_one_tree else self.forms

    @property
    def is_one_tree(self) -> bool:
        """Can it be written out where it is called?"""
        return len(self.forms) == 1

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """Those that it takes as a routine."""
        read = set(self.nodes())  # a bound may be among them
        return tuple(
            x for x in self.domain.symbols if self.expression.has(x) or Var(x.name) in read
        )
