"""The functions that formulas and claims may use."""

from collections.abc import Callable

import mpmath
import numpy as np
import sympy as sp
from flint import arb

from derive.engine.functions import portable
from derive.engine.functions.record import Function, Need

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

    def _latex(self, printer: sp.StrPrinter, exp: str | None = None) -> str:
        root = rf"\sqrt[3]{{{printer._print(self.args[0])}}}"
        return root if exp is None else rf"\left({root}\right)^{{{exp}}}"


def _cube_root(x: arb) -> arb:
    if x > 0 or x < 0:
        return x.sgn() * abs(x).root(3)
    return x if x.is_zero() else arb(0, x.abs_upper().root(3).upper())


def _hypot(x: arb, y: arb) -> arb:
    return (x * x + y * y).nonnegative_part().sqrt()


def _positive(x: sp.Expr) -> list[Need]:
    return [Need(x, "positive")]


def _nonzero(x: sp.Expr) -> list[Need]:
    return [Need(x, "nonzero")]


def _within_one(x: sp.Expr) -> list[Need]:
    return [Need(1 + x, "nonnegative"), Need(1 - x, "nonnegative")]


def _off_the_poles(x: sp.Expr) -> list[Need]:
    """Of gamma. This is positive but at 0, -1, -2 and so on."""
    if x.is_positive:
        return []
    return [Need(sp.Max(x, 0) + sp.sin(sp.pi * x) ** 2, "positive")]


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
        domain=_positive,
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
        domain=lambda x: _positive(1 + x),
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
        definition=_in_exp(sp.sinh),
        direction=1,
    ),
    Function(
        "cosh",
        sp.cosh,
        derivative=sp.sinh,
        enclosure=arb.cosh,
        precise=mpmath.cosh,
        definition=_in_exp(sp.cosh),
    ),
    Function(
        "tanh",
        sp.tanh,
        derivative=lambda x: 1 / sp.cosh(x) ** 2,
        enclosure=arb.tanh,
        precise=mpmath.tanh,
        definition=_in_exp(sp.tanh),
        direction=1,
    ),
    Function(
        "coth",
        sp.coth,
        derivative=lambda x: -1 / sp.sinh(x) ** 2,
        enclosure=arb.coth,
        precise=mpmath.coth,
        domain=_nonzero,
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
        domain=_nonzero,
        definition=lambda x: 1 / _in_exp(sp.sinh)(x),
        is_emitted=False,
    ),
    # Rust computes these three from their definitions, which cancel or overflow.
    Function(
        "asinh",
        sp.asinh,
        derivative=lambda x: 1 / sp.sqrt(x**2 + 1),
        enclosure=arb.asinh,
        precise=mpmath.asinh,
        definition=lambda x: sp.log(x + sp.sqrt(x**2 + 1)),
        direction=1,
        spellings={"numpy": "arcsinh", "rust": None},
    ),
    Function(
        "acosh",
        sp.acosh,
        derivative=lambda x: 1 / sp.sqrt(x**2 - 1),
        enclosure=arb.acosh,
        precise=mpmath.acosh,
        domain=lambda x: [Need(x - 1, "nonnegative")],
        definition=lambda x: sp.log(x + sp.sqrt(x**2 - 1)),
        direction=1,
        spellings={"numpy": "arccosh", "rust": None},
    ),
    Function(
        "atanh",
        sp.atanh,
        derivative=lambda x: 1 / (1 - x**2),
        enclosure=arb.atanh,
        precise=mpmath.atanh,
        domain=lambda x: _positive(1 + x) + _positive(1 - x),
        definition=lambda x: (sp.log(1 + x) - sp.log(1 - x)) / 2,
        direction=1,
        spellings={"numpy": "arctanh", "rust": None},
    ),
    Function("sin", sp.sin, derivative=sp.cos, enclosure=arb.sin, precise=mpmath.sin),
    Function("cos", sp.cos, derivative=lambda x: -sp.sin(x), enclosure=arb.cos, precise=mpmath.cos),
    Function(
        "tan",
        sp.tan,
        derivative=lambda x: 1 + sp.tan(x) ** 2,
        enclosure=arb.tan,
        precise=mpmath.tan,
        domain=lambda x: _nonzero(sp.cos(x)),
        definition=lambda x: sp.sin(x) / sp.cos(x),
    ),
    Function(
        "asin",
        sp.asin,
        derivative=lambda x: 1 / sp.sqrt(1 - x**2),
        enclosure=arb.asin,
        precise=mpmath.asin,
        domain=_within_one,
        direction=1,
        spellings={"numpy": "arcsin"},
    ),
    Function(
        "acos",
        sp.acos,
        derivative=lambda x: -1 / sp.sqrt(1 - x**2),
        enclosure=arb.acos,
        precise=mpmath.acos,
        domain=_within_one,
        definition=lambda x: sp.pi / 2 - sp.asin(x),
        direction=-1,
        spellings={"numpy": "arccos"},
    ),
    Function(
        "atan",
        sp.atan,
        derivative=lambda x: 1 / (1 + x**2),
        enclosure=arb.atan,
        precise=mpmath.atan,
        direction=1,
        spellings={"numpy": "arctan"},
    ),
    Function(
        "erf",
        sp.erf,
        derivative=lambda x: 2 * sp.exp(-(x**2)) / sp.sqrt(sp.pi),
        enclosure=arb.erf,
        precise=mpmath.erf,
        direction=1,
        spellings=dict.fromkeys(["numpy", "js", "rust", "r"]),
    ),
    Function(
        "erfc",
        sp.erfc,
        derivative=lambda x: -2 * sp.exp(-(x**2)) / sp.sqrt(sp.pi),
        enclosure=arb.erfc,
        precise=mpmath.erfc,
        definition=lambda x: 1 - sp.erf(x),
        direction=-1,
        spellings=dict.fromkeys(["numpy", "js", "rust", "r"]),
    ),
    Function(
        "gamma",
        sp.gamma,
        derivative=lambda x: sp.gamma(x) * sp.polygamma(0, x),
        enclosure=arb.gamma,
        precise=mpmath.gamma,
        domain=_off_the_poles,
        spellings={"c": "tgamma", **dict.fromkeys(["numpy", "js", "rust"])},
    ),
    Function(
        "lgamma",
        sp.loggamma,
        derivative=lambda x: sp.polygamma(0, x),
        enclosure=arb.lgamma,
        precise=mpmath.loggamma,
        domain=_positive,
        definition=lambda x: sp.log(sp.gamma(x)),
        spellings={
            **dict.fromkeys(["scipy", "octave"], "gammaln"),
            **dict.fromkeys(["numpy", "js", "rust"]),
        },
    ),
    Function(
        "factorial",
        sp.factorial,
        derivative=lambda n: sp.factorial(n) * sp.polygamma(0, n + 1),
        enclosure=lambda n: (n + 1).gamma(),
        precise=mpmath.factorial,
        domain=lambda n: _positive(n + 1),
        definition=lambda n: sp.gamma(n + 1),
        is_emitted=False,
    ),
    Function(
        "binomial",
        sp.binomial,
        derivative=lambda n, k: (
            sp.binomial(n, k) * (sp.polygamma(0, n + 1) - sp.polygamma(0, n - k + 1)),
            sp.binomial(n, k) * (sp.polygamma(0, n - k + 1) - sp.polygamma(0, k + 1)),
        ),
        enclosure=lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
        precise=mpmath.binomial,
        domain=lambda n, k: _positive(n + 1) + _positive(k + 1) + _positive(n - k + 1),
        definition=lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
        arity=2,
        is_emitted=False,
    ),
)

FUNCTIONS = {each.name: each for each in _RECORDS}
_BY_CLASS = {each.symbolic: each for each in _RECORDS if isinstance(each.symbolic, type)}


def function_of(node: sp.Basic) -> Function | None:
    """The record of a SymPy node such as `sin(x)`. `Min` and `Max` may have further arguments."""
    return _BY_CLASS.get(type(node))
