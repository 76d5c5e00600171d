"""The paper's definitions and printed forms."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from derive.display.markup import Label
from derive.display.notation import Notation
from derive.domain import Domain, Parameter
from derive.models import heavy_traffic
from derive.models.heavy_traffic import variance
from derive.models.limit_scaling import eta, kappa

PAPER = "whitt-2004"

# Real, not positive: a domain alone says what is assumed, and SymPy then drops no Min or Max.
K, W, U, V, V_next = sp.symbols("K W U V V_next", real=True)
U1, U2, V1, V2 = sp.symbols("U1 U2 V1 V2", real=True)

NOTATION = Notation({
    **heavy_traffic.NOTATION.labels,
    W: Label("W_k"), U: Label("U_{k+1}"), V: Label("V_k"), V_next: Label("V_{k+1}"),
    U1: Label("U_1"), U2: Label("U_2"), V1: Label("V_1"), V2: Label("V_2"),
})  # fmt: skip

DECAY = sp.exp(-2 * eta * kappa / variance)
#: (2.27) and (4.5).
LOSS_RATE = eta * DECAY / (1 - DECAY)
BELOW_LOAD_1 = heavy_traffic.BROWNIAN.above(eta, sp.S.Zero)


def extrapolated(value: Callable[[int], float], size: int) -> float:
    """The limit of a series in `1/size`, from `size` and two doublings of it."""
    return (value(size) - 6 * value(2 * size) + 8 * value(4 * size)) / 3


def from_zero(*symbols: sp.Symbol) -> list[Parameter]:
    return [Parameter(each, 0, lower_closed=True) for each in symbols]


def between(symbol: sp.Symbol, lower: sp.Expr | int, upper: sp.Expr | int) -> Parameter:
    return Parameter(symbol, lower, upper, True, True)


FIRST_STEP = Domain(Parameter(K, 0), *from_zero(V1, U2))
ANY_STEP = Domain(Parameter(K, 0), between(W, 0, K), *from_zero(V, U))


def positive(y: sp.Expr) -> sp.Expr:
    """`[y]_0`."""
    return sp.Max(y, 0, evaluate=False)


def capped(y: sp.Expr, top: sp.Expr = K) -> sp.Expr:
    """`[y]^K`."""
    return sp.Min(y, top, evaluate=False)


def excess(y: sp.Expr) -> sp.Expr:
    """`λ^K(y)`."""
    return y - capped(y)


def shortfall(y: sp.Expr) -> sp.Expr:
    """`λ_0(y)`."""
    return positive(y) - y


class Move(NamedTuple):
    """`W_{k+1}`, `Y_k^u` and `Y_k^l`."""

    content: sp.Expr
    upper: sp.Expr
    lower: sp.Expr


def move(model: int, content: sp.Expr = W, service: sp.Expr = V, gap: sp.Expr = U) -> Move:
    """(6.1) to (6.4). In model 4 the service is `V_{k+1}`; in the others it is `V_k`."""
    free = content + service - gap
    if model == 1:
        return Move(capped(positive(free)), excess(free), shortfall(free))
    if model == 2:
        lost = excess(content + service)
        return Move(positive(capped(content + service) - gap), lost, shortfall(free - lost))
    filled = positive(content - gap) + service
    return Move(capped(filled), excess(filled), shortfall(content - gap))
