"""Operations on powers of 2, as calls that SymPy leaves alone, and a loop's body in SymPy."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from derive.engine.floats import operations as ops
from derive.engine.functions.held import held

__all__ = ["BITS_OF", "EXP_BITS", "EXP_REST", "LARGER", "SHIFTED", "Body", "Updates", "shifted"]

BITS_OF = held("bits_of", ops.Scaling.BITS_OF)
SHIFTED = held("shifted", ops.Scaling.SHIFTED)
EXP_BITS = held("exp_bits", ops.Scaling.EXP_BITS)
EXP_REST = held("exp_rest", ops.Scaling.EXP_REST)
LARGER = held("larger", ops.MAX)

#: Made in turn.
Updates = list[tuple[sp.Symbol, sp.Expr]]


class Body(NamedTuple):
    """A step makes the updates `before`, those of `rescaling` if it needs to, and those `after`."""

    starts: Updates
    before: Updates
    rescaling: Updates
    after: Updates
    #: For each total, what the step added to it.
    terms: Mapping[sp.Symbol, sp.Expr] = {}


def shifted(value: sp.Expr, bits: sp.Expr) -> sp.Expr:
    return value if bits == 0 else SHIFTED(value, bits)
