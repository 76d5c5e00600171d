"""How many terms a sum or a product has."""

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.walks import outermost

__all__ = ["MAX_EXTRA_TERMS", "length_of"]

#: By which two sums may differ and still be related.
MAX_EXTRA_TERMS = 12


def length_of(binder: ExprWithLimits) -> sp.Expr:
    _, _, first, last = outermost(binder)
    return sp.oo if last == sp.oo else sp.expand_mul(last + 1 - first)
