"""Calls that SymPy leaves as they are, so that a rewrite can say which operation code is to use.

SymPy itself would turn `erfc(-x)` into `2 - erfc(x)`, and has no name for `exp(x^2) erfc(x)`.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import ClassVar

import sympy as sp

__all__ = ["Held", "held"]


class Held(sp.Function):
    #: An operation of the floating-point tree, the name of one, or a whole tree.
    operation: ClassVar[Hashable]

    is_real = True


@lru_cache(maxsize=1024)
def held(name: str, operation: Hashable = None, *, positive: bool = False) -> type[Held]:
    """Without an `operation`, it is the one of this name."""
    known = {"is_positive": True} if positive else {}
    return type(name, (Held,), {"operation": operation or name, **known})
