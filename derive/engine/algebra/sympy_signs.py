"""Make SymPy ask Arb for the sign of a number.

SymPy's `evalf` takes `log(1 + 1e-12)` for 0 at low precision, and so believes that it is below
`1e-13`. It acts on such beliefs while it builds an expression, in `Abs`, `Min`, `sqrt` and every
comparison, where no later check could undo them. They all come from the two private functions that
are replaced here, since SymPy has no setting for it. A test shows whether a new SymPy still does.
"""

import sympy as sp
from sympy.core import relational

from derive.engine.algebra.balls import enclosed_sign
from derive.engine.algebra.evaluator import SingularPointError
from derive.system.errors import PrecisionError

__all__ = ["use_enclosures"]

_has_sign_by_evalf = sp.Expr._eval_is_extended_positive_negative
_difference_by_evalf = relational._n2


def _has_sign(self: sp.Expr, positive: bool) -> bool | None:
    if not self.is_number:
        return None
    try:
        sign = enclosed_sign(self, {})
    except (SingularPointError, PrecisionError):  # complex, or with a function that lossq lacks
        return _has_sign_by_evalf(self, positive)  # type: ignore[no-any-return]
    return None if sign is None else sign == (1 if positive else -1)


def _difference(left: sp.Expr, right: sp.Expr) -> sp.Expr | None:
    """A number with the sign of `left - right`, which is all that SymPy reads of it."""
    if not (left.is_number and right.is_number):
        return None
    try:
        sign = enclosed_sign(left - right, {})
    except (SingularPointError, PrecisionError):
        return _difference_by_evalf(left, right)
    return None if sign is None else sp.Integer(sign)


def use_enclosures() -> None:
    sp.Expr._eval_is_extended_positive_negative = _has_sign
    relational._n2 = _difference
