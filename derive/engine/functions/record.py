"""What lossq must know about a function."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy as sp
from flint import arb, ctx

from derive.system.array_types import Floats

__all__ = ["Forms", "Function", "Need", "Offsets", "nonzero", "positive"]

_PORTABLE_BITS = 80

Forms = Sequence[sp.Expr]
Offsets = Sequence[tuple[sp.Expr | int, sp.Expr]]


class Need(NamedTuple):
    """A condition on a function's arguments, without which it has no finite real value."""

    expression: sp.Expr
    kind: Literal["positive", "nonnegative", "nonzero"]


def positive(*values: sp.Expr) -> list[Need]:
    return [Need(each, "positive") for each in values]


def nonzero(value: sp.Expr) -> list[Need]:
    return [Need(value, "nonzero")]


def _none(*arguments: sp.Expr) -> list[Any]:
    return []


@dataclass(frozen=True, eq=False, repr=False)
class Function:
    """A real function of real arguments. It is continuous wherever its `domain` holds."""

    name: str
    #: Its SymPy class. One that SymPy has no class for, such as `expm1`, builds what it means.
    symbolic: Callable[..., sp.Expr]
    #: Its derivative, in SymPy. With several arguments, a tuple with one for each.
    derivative: Callable[..., sp.Expr | tuple[sp.Expr, ...]]
    #: Its value on Arb's balls, which always holds the true one.
    enclosure: Callable[..., arb]
    #: Its value in mpmath, for the reference.
    precise: Callable[..., Any]
    domain: Callable[..., list[Need]] = _none
    #: The same in more basic functions, for the algebra: `sinh` in `exp`, and `erfc` in `erf`.
    definition: Callable[..., sp.Expr] | None = None
    #: 1 if it never falls on its domain, in any argument; -1 if it never rises; otherwise 0.
    direction: Literal[-1, 0, 1] = 0
    #: Does it have corners, where `derivative` is only that of one side?
    has_corners: bool = False
    arity: int = 1
    #: Its name in each library that does not call it `name`, or None where that has no accurate
    #: one. The libraries are `math`, `numpy`, `scipy`, and each other target by its own name.
    spellings: Mapping[str, str | None] = field(default_factory=dict)
    #: False if code computes its `definition` instead.
    is_emitted: bool = True
    #: A faster `portable`, from IEEE arithmetic alone.
    quick: Callable[..., Floats] | None = None
    #: Forms of `f(a) - f(b)` that do not cancel where `a` is near `b`.
    differences: Callable[[sp.Expr, sp.Expr], Forms] = _none
    #: Pairs of a constant and a form of `f(x) - constant` that does not cancel. With 0, it is a
    #: form of `f(x)` for where that would magnify the rounding of `x`.
    offsets: Callable[[sp.Expr], Offsets] = _none

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Callable[[str], "Function"], tuple[str]]:
        return _named, (self.name,)

    @cached_property
    def generic(self) -> tuple[tuple[sp.Symbol, ...], list[Need], sp.Expr | None]:
        """Symbols for its arguments, and its domain and its definition in them."""
        names = sp.symbols(f"argument.:{self.arity}", real=True)
        return names, self.domain(*names), self.definition(*names) if self.definition else None

    def slopes(self, *arguments: sp.Expr) -> tuple[sp.Expr, ...]:
        """The derivative by each argument."""
        found = self.derivative(*arguments)
        return found if isinstance(found, tuple) else (found,)

    def spelling(self, library: str) -> str | None:
        return self.spellings.get(library, self.name) if self.is_emitted else None

    def portable(self, *arguments: Floats) -> Floats:
        """Doubles with a dozen right digits, the same on every machine. NaN outside the domain."""
        if self.quick is not None:
            return self.quick(*arguments)
        columns = np.broadcast_arrays(*arguments)
        rows = zip(*(each.ravel().tolist() for each in columns), strict=True)
        with ctx.workprec(_PORTABLE_BITS):
            values = [_double(self.enclosure(*map(arb, row))) for row in rows]
        return np.array(values, dtype=float).reshape(columns[0].shape)


def _double(ball: arb) -> float:
    return float(ball) if ball.rad().is_finite() else math.nan


def _named(name: str) -> Function:
    from derive.engine.functions.table import FUNCTIONS

    return FUNCTIONS[name]
