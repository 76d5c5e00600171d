"""The paper's definitions and printed forms."""

from typing import NamedTuple

import sympy as sp

from derive.derivation.scaling_exponents import eta, kappa
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.models import heavy_traffic
from derive.models.heavy_traffic import variance
from derive.papers.pathwise import (
    K,
    between,
    capped,
    clipped,
    excess,
    from_zero,
    positive,
    shortfall,
)

PAPER = "whitt-2004"

W, U, V, V_next = sp.symbols("W U V V_next", real=True)
U1, U2, V1, V2 = sp.symbols("U1 U2 V1 V2", real=True)

NOTATION = Notation(
    {
        **heavy_traffic.NOTATION.labels,
        W: Label("W_k"),
        U: Label("U_{k+1}"),
        V: Label("V_k"),
        V_next: Label("V_{k+1}"),
        U1: Label("U_1"),
        U2: Label("U_2"),
        V1: Label("V_1"),
        V2: Label("V_2"),
    }
)

DECAY = sp.exp(-2 * eta * kappa / variance)
#: (2.27) and (4.5).
LOSS_RATE = eta * DECAY / (1 - DECAY)
BELOW_LOAD_1 = heavy_traffic.BROWNIAN.above(eta, sp.S.Zero)


FIRST_STEP = Domain(Parameter(K, 0), *from_zero(V1, U2))
ANY_STEP = Domain(Parameter(K, 0), between(W, 0, K), *from_zero(V, U))


class Move(NamedTuple):
    """`W_{k+1}`, `Y_k^u` and `Y_k^l`."""

    content: sp.Expr
    upper: sp.Expr
    lower: sp.Expr


def move(model: int, content: sp.Expr = W, service: sp.Expr = V, gap: sp.Expr = U) -> Move:
    """(6.1) to (6.4). In model 4 the service is `V_{k+1}`; in the others it is `V_k`."""
    free = content + service - gap
    if model == 1:
        return Move(clipped(free), excess(free), shortfall(free))
    if model == 2:
        lost = excess(content + service)
        return Move(positive(capped(content + service) - gap), lost, shortfall(free - lost))
    filled = positive(content - gap) + service
    return Move(capped(filled), excess(filled), shortfall(content - gap))
