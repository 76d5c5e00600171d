"""What the search hands to a method, and what it wants back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.piece import Call, Role
from derive.engine.floats.tree import Form

__all__ = ["Attempt", "Method", "Problem"]


@dataclass(frozen=True)
class Problem:
    """A formula, or a part of one, that needs forms. The search adds the branches for limits."""

    expression: sp.Expr
    domain: Domain
    role: Role
    #: Where forms are compared.
    samples: Samples
    #: The singularities that get a branch whichever method wins.
    limits: tuple[Locus, ...]
    #: Stabilizes a part.
    call: Call
    #: The first code failed its test, so every polynomial that cancels is worth making exact.
    is_second_try: bool = False


#: One way to compute the whole expression. It raises `StabilizeError` if it turns out not to apply.
Attempt = Callable[[], list[Form]]
#: It yields nothing for a problem that is not of its kind.
Method = Callable[[Problem], Iterator[Attempt]]
