"""One step of a path that is held between 0 and a barrier, in a form that is decided outright."""

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.prove.piecewise_linear import LinearLess
from derive.engine.prove.statements import Statement

__all__ = [
    "K",
    "between",
    "capped",
    "clipped",
    "excess",
    "from_zero",
    "lipschitz_step",
    "positive",
    "shortfall",
]

# Real, not positive: a domain alone says what is assumed, and SymPy then drops no Min or Max.
K = sp.Symbol("K", real=True)


def from_zero(*symbols: sp.Symbol) -> list[Parameter]:
    return [Parameter(each, 0, lower_closed=True) for each in symbols]


def between(symbol: sp.Symbol, lower: sp.Expr | int, upper: sp.Expr | int) -> Parameter:
    return Parameter(symbol, lower, upper, True, True)


def positive(y: sp.Expr) -> sp.Expr:
    """Whitt's `[y]_0`."""
    return sp.Max(y, 0, evaluate=False)


def capped(y: sp.Expr, top: sp.Expr = K) -> sp.Expr:
    """Whitt's `[y]^K`."""
    return sp.Min(y, top, evaluate=False)


def clipped(y: sp.Expr, top: sp.Expr = K) -> sp.Expr:
    """The content after a step that would have led to `y`."""
    return capped(positive(y), top)


def excess(y: sp.Expr, top: sp.Expr = K) -> sp.Expr:
    """The pushing at the upper barrier in that step: Whitt's `λ^K(y)`."""
    return y - capped(y, top)


def shortfall(y: sp.Expr) -> sp.Expr:
    """The pushing at 0 in that step: Whitt's `λ_0(y)`."""
    return positive(y) - y


def lipschitz_step() -> list[Statement]:
    """Two inputs stay within `bound`. So does their net pushing, and the contents within twice it.

    After the step the inputs differ by `change`. Before it, the pushing differs by `lead`.
    """
    free, change, lead, bound = sp.symbols("free change lead bound", real=True)
    domain = Domain(
        Parameter(K, 0),
        Parameter(bound, 0),
        Parameter(free),
        *(between(each, -bound, bound) for each in (change, lead)),
    )
    apart = clipped(free + change + lead) - clipped(free)
    return [
        LinearLess(abs(apart - change), bound, domain),
        LinearLess(abs(apart), 2 * bound, domain),
    ]
