"""Keep SymPy from believing a wrong sign.

Its `evalf` takes `log(1 + 1e-12)` for 0 at low precision, and so believes that it is below `1e-13`.
It also believes that `1/(m*n) - 1/2` is positive for all positive integers, and that `atan(n)` is
never 0. It acts on such beliefs while it builds an expression, in `Abs`, `Min`, `sqrt` and every
comparison, where no later check could undo them. They come from the private functions that are
replaced here, since SymPy has no setting for them. Tests show whether a new SymPy still calls them.
"""

from collections.abc import Callable

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core import exprtools, relational

from derive.engine.algebra.balls import enclosed_sign
from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.walks import has_kind, symbols_in
from derive.system.errors import PrecisionError

__all__ = ["replace_guessed_signs"]

_has_sign_by_evalf = sp.Expr._eval_is_extended_positive_negative
_difference_by_evalf = relational._n2

#: For a class and a property, the answer that SymPy gives too often, and a case where it is wrong.
_RASH_ANSWERS = [
    (sp.asin, "rational", False),  # asin(n) at n = 0
    (sp.acos, "rational", False),  # acos(n) at n = 1
    (sp.atan, "rational", False),  # atan(n) at n = 0
    (sp.binomial, "nonnegative", False),  # binomial(n - 2, 3) at n = 5
    (sp.binomial, "integer", False),  # binomial(x, 3/2) at x = 1/2
    (sp.Product, "zero", True),  # of n zeros, at n = 0
    (sp.Product, "extended_nonpositive", True),  # of no factors
    (sp.Integral, "zero", False),  # of a step from -1 to 1
]


def _is_estimated(number: sp.Expr) -> bool:
    """`evalf` only samples an integral or a series, and misses a narrow peak."""
    return has_kind(number, ExprWithLimits)


def _has_sign(self: sp.Expr, positive: bool) -> bool | None:
    if symbols_in(self) or not self.is_number:
        return None
    try:
        sign = enclosed_sign(self, {})
    except (SingularPointError, PrecisionError):  # complex, or with a function that lossq lacks
        return None if _is_estimated(self) else _has_sign_by_evalf(self, positive)
    return None if sign is None else sign == (1 if positive else -1)


def _difference(left: sp.Expr, right: sp.Expr) -> sp.Expr | None:
    """A number with the sign of `left - right`, which is all that SymPy reads of it."""
    if not (left.is_number and right.is_number):
        return None
    try:
        sign = enclosed_sign(left - right, {})
    except (SingularPointError, PrecisionError):
        return None if _is_estimated(left - right) else _difference_by_evalf(left, right)
    return None if sign is None else sp.Integer(sign)


def _nearest_to_zero(total: sp.Expr) -> sp.Expr | None:
    """A bound on a sum of terms with one sign, from those of them that are whole numbers."""
    terms = [each.as_coeff_Mul() for each in sp.Add.make_args(total)]
    if any(rest is sp.S.One for _, rest in terms):
        return None  # SymPy asks about the sum without its constant too
    whole = [count for count, rest in terms if rest.is_integer and rest.is_positive]
    if not whole or not all(rest.is_nonnegative for _, rest in terms):
        return None
    return sp.Add(*whole) if len({count.is_positive for count, _ in terms}) == 1 else None


def _may_be_whole_power(power: sp.Pow) -> bool:
    """SymPy takes `(-1)**(n/2)` to be imaginary, even where `n` is even."""
    return bool(power.base.is_extended_real) and power.exp.is_integer is not False


def _withhold(
    kind: type[sp.Basic], fact: str, rash: bool, when: Callable[[sp.Expr], bool] = lambda _: True
) -> None:
    """From now on, SymPy does not know where it would have given this answer."""
    rule = kind._prop_handler[fact]

    def careful(self: sp.Expr) -> bool | None:
        answer: bool | None = rule(self)
        return None if answer == rash and when(self) else answer

    kind._prop_handler[fact] = careful


def replace_guessed_signs() -> None:
    for each in _RASH_ANSWERS:
        _withhold(*each)
    _withhold(sp.Pow, "imaginary", True, _may_be_whole_power)
    exprtools._monotonic_sign = _nearest_to_zero
    sp.Expr._eval_is_extended_positive_negative = _has_sign
    relational._n2 = _difference
