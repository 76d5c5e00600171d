"""The functions that formulas and claims may use. `angles` and `special` hold further records."""

from collections.abc import Callable

import mpmath
import numpy as np
import sympy as sp
from flint import arb

from derive.engine.functions import portable
from derive.engine.functions.angles import ANGLES
from derive.engine.functions.record import Function, Need, nonzero, positive
from derive.engine.functions.special import SPECIAL

__all__ = ["FUNCTIONS", "cbrt", "function_of"]

_THIRD = sp.Rational(1, 3)


class cbrt(sp.Function):
    """The real cube root. SymPy's is complex below 0."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if x.is_nonnegative:
            return x**_THIRD
        return -((-x) ** _THIRD) if x.is_nonpositive else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (3 * self**2)

    def _eval_is_real(self) -> bool | None:
        return self.args[0].is_real or None


def _cube_root(x: arb) -> arb:
    if x > 0 or x < 0:
        return x.sgn() * abs(x).root(3)
    return x if x.is_zero() else arb(0, x.abs_upper().root(3).upper())


def _hypot(x: arb, y: arb) -> arb:
    return (x * x + y * y).nonnegative_part().sqrt()


def _step(x: sp.Expr) -> sp.Expr:
    return (1 + sp.sign(x)) / 2


def _in_exp(function: sp.FunctionClass) -> Callable[[sp.Expr], sp.Expr]:
    return lambda x: function(x, evaluate=False).rewrite(sp.exp, deep=False)


_RECORDS = (
    Function(
        "exp",
        sp.exp,
        derivative=sp.exp,
        enclosure=arb.exp,
        precise=mpmath.exp,
        direction=1,
        quick=portable.exp,
    ),
    Function(
        "expm1",
        lambda x: sp.exp(x) - 1,
        derivative=sp.exp,
        enclosure=arb.expm1,
        precise=mpmath.expm1,
        direction=1,
        spellings={"rust": "exp_m1"},
        quick=portable.expm1,
    ),
    Function(
        "log",
        sp.log,
        derivative=lambda x: 1 / x,
        enclosure=arb.log,
        precise=mpmath.log,
        domain=positive,
        direction=1,
        spellings={"rust": "ln"},
        quick=portable.log,
    ),
    Function(
        "log1p",
        lambda x: sp.log(1 + x),
        derivative=lambda x: 1 / (1 + x),
        enclosure=arb.log1p,
        precise=mpmath.log1p,
        domain=lambda x: positive(1 + x),
        direction=1,
        spellings={"rust": "ln_1p"},
        quick=portable.log1p,
    ),
    Function(
        "sqrt",
        sp.sqrt,
        derivative=lambda x: 1 / (2 * sp.sqrt(x)),
        enclosure=arb.sqrt,
        precise=mpmath.sqrt,
        domain=lambda x: [Need(x, "nonnegative")],
        direction=1,
        quick=np.sqrt,
    ),
    Function(
        "cbrt",
        cbrt,
        derivative=lambda x: 1 / (3 * cbrt(x) ** 2),
        enclosure=_cube_root,
        precise=lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
        direction=1,
        spellings={"r": None, "octave": None},
    ),
    Function(
        "hypot",
        lambda x, y: sp.sqrt(x**2 + y**2),
        derivative=lambda x, y: (x / sp.sqrt(x**2 + y**2), y / sp.sqrt(x**2 + y**2)),
        enclosure=_hypot,
        precise=mpmath.hypot,
        quick=portable.hypot,
        arity=2,
        spellings={"r": None},
    ),
    Function(
        "abs",
        sp.Abs,
        derivative=sp.sign,
        enclosure=abs,
        precise=abs,
        has_corners=True,
        spellings={"math": "fabs", "c": "fabs"},
        quick=np.abs,
    ),
    Function(
        "min",
        sp.Min,
        derivative=lambda x, y: (_step(y - x), _step(x - y)),
        enclosure=arb.min,
        precise=min,
        direction=1,
        has_corners=True,
        arity=2,
        spellings={"math": None, "numpy": "minimum", "c": "fmin", "r": "pmin"},
        quick=np.minimum,
    ),
    Function(
        "max",
        sp.Max,
        derivative=lambda x, y: (_step(x - y), _step(y - x)),
        enclosure=arb.max,
        precise=max,
        direction=1,
        has_corners=True,
        arity=2,
        spellings={"math": None, "numpy": "maximum", "c": "fmax", "r": "pmax"},
        quick=np.maximum,
    ),
    Function(
        "sinh",
        sp.sinh,
        derivative=sp.cosh,
        enclosure=arb.sinh,
        precise=mpmath.sinh,
        quick=portable.sinh,
        definition=_in_exp(sp.sinh),
        direction=1,
    ),
    Function(
        "cosh",
        sp.cosh,
        derivative=sp.sinh,
        enclosure=arb.cosh,
        precise=mpmath.cosh,
        quick=portable.cosh,
        definition=_in_exp(sp.cosh),
    ),
    Function(
        "tanh",
        sp.tanh,
        derivative=lambda x: 1 / sp.cosh(x) ** 2,
        enclosure=arb.tanh,
        precise=mpmath.tanh,
        quick=portable.tanh,
        definition=_in_exp(sp.tanh),
        direction=1,
    ),
    Function(
        "coth",
        sp.coth,
        derivative=lambda x: -1 / sp.sinh(x) ** 2,
        enclosure=arb.coth,
        precise=mpmath.coth,
        domain=nonzero,
        definition=_in_exp(sp.coth),
        is_emitted=False,
    ),
    Function(
        "sech",
        sp.sech,
        derivative=lambda x: -sp.tanh(x) / sp.cosh(x),
        enclosure=arb.sech,
        precise=mpmath.sech,
        definition=lambda x: 1 / _in_exp(sp.cosh)(x),
        is_emitted=False,
    ),
    Function(
        "csch",
        sp.csch,
        derivative=lambda x: -sp.cosh(x) / sp.sinh(x) ** 2,
        enclosure=arb.csch,
        precise=mpmath.csch,
        domain=nonzero,
        definition=lambda x: 1 / _in_exp(sp.sinh)(x),
        is_emitted=False,
    ),
    *ANGLES,
    *SPECIAL,
)

FUNCTIONS = {each.name: each for each in _RECORDS}
_BY_CLASS = {each.symbolic: each for each in _RECORDS if isinstance(each.symbolic, type)}
_BY_CLASS[sp.loggamma] = FUNCTIONS["lgamma"]  # as a caller from Python writes it


def function_of(node: sp.Basic) -> Function | None:
    """The record of a SymPy node such as `sin(x)`. `Min` and `Max` may have further arguments."""
    return _BY_CLASS.get(type(node))
