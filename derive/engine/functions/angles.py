"""The records of the trigonometric functions, and of the inverses of those and the hyperbolic."""

import mpmath
import sympy as sp
from flint import arb

from derive.engine.functions import portable_waves
from derive.engine.functions.held import held
from derive.engine.functions.record import Forms, Function, Need, Offsets, nonzero, positive

__all__ = ["ANGLES"]

_ATAN2 = held("atan2")
_RIGHT_ANGLE = sp.pi / 2
_SIDES = (1, -1)


def _within_one(x: sp.Expr) -> list[Need]:
    return [Need(1 + x, "nonnegative"), Need(1 - x, "nonnegative")]


def _sin_differences(a: sp.Expr, b: sp.Expr) -> Forms:
    """The later forms take no rounded angle, if one end and the step from it are inputs."""
    half_step = sp.sin((a - b) / 2)
    return (
        2 * sp.cos((a + b) / 2) * half_step,
        sp.cos(b) * sp.sin(a - b) - 2 * sp.sin(b) * half_step**2,
        sp.cos(a) * sp.sin(a - b) + 2 * sp.sin(a) * half_step**2,
    )


def _sin_offsets(x: sp.Expr) -> Offsets:
    """The square rounds its angle, and the quotient fails at the opposite peak."""
    return (
        *((s, -2 * s * sp.sin((x - s * _RIGHT_ANGLE) / 2) ** 2) for s in _SIDES),
        *((s, -s * sp.cos(x) ** 2 / (1 + s * sp.sin(x))) for s in _SIDES),
    )


def _cos_differences(a: sp.Expr, b: sp.Expr) -> Forms:
    half_step = sp.sin((a - b) / 2)
    return (
        -2 * sp.sin((a + b) / 2) * half_step,
        -sp.sin(b) * sp.sin(a - b) - 2 * sp.cos(b) * half_step**2,
        -sp.sin(a) * sp.sin(a - b) + 2 * sp.cos(a) * half_step**2,
    )


def _cos_of_asin(x: sp.Expr) -> sp.Expr:
    return sp.sqrt((1 - x) * (1 + x))


def _third_side(x: sp.Expr) -> list[sp.Expr]:
    """The same for a root, or for a ratio of two sides of a right triangle whose squares cancel."""
    if x.is_Pow and x.exp == sp.S.Half:
        return [sp.sqrt(1 - x.base)]
    square = sp.factor(1 - x**2)
    return [sp.sqrt(square)] if sp.denom(x).free_symbols and not sp.numer(square).is_Add else []


def _sinh_of_acosh(x: sp.Expr) -> sp.Expr:
    return sp.sqrt((x - 1) * (x + 1))


def _by_half_angle(x: sp.Expr) -> sp.Expr:
    """acos(x)."""
    return 2 * _ATAN2(sp.sqrt(1 - x), sp.sqrt(1 + x))


def _asin_difference(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return 2 * _ATAN2(a - b, _cos_of_asin(a) + _cos_of_asin(b))


def _asinh_difference(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """By the hyperbolic cosine of the difference, in terms that are positive for any signs."""
    cosh_a, cosh_b, opposed = sp.sqrt(1 + a**2), sp.sqrt(1 + b**2), -2 * sp.Min(a * b, 0)
    cosh = (1 + a**2 + b**2) / (cosh_a * cosh_b + a * b + opposed) + opposed
    return sp.asinh((a - b) * (1 + cosh) / (cosh_a + cosh_b))


def _acosh_difference(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return sp.asinh((a - b) * (a + b) / (b * _sinh_of_acosh(a) + a * _sinh_of_acosh(b)))


def _atanh_difference(a: sp.Expr, b: sp.Expr | int) -> sp.Expr:
    return sp.log((1 + a) * (1 - b) / ((1 - a) * (1 + b))) / 2


def _asin_offsets(x: sp.Expr) -> Offsets:
    return (
        (0, _ATAN2(x, _cos_of_asin(x))),
        *((0, _ATAN2(x, side)) for side in _third_side(x)),
        *((side * _RIGHT_ANGLE, -side * sp.acos(side * x)) for side in _SIDES),
        *((side * _RIGHT_ANGLE, -side * _by_half_angle(side * x)) for side in _SIDES),
    )


def _acos_offsets(x: sp.Expr) -> Offsets:
    return (
        *((0, _ATAN2(side, x)) for side in _third_side(x)),
        (0, _by_half_angle(x)),
        (_RIGHT_ANGLE, -sp.asin(x)),
        (sp.pi, -_by_half_angle(-x)),
    )


def _atan_offsets(x: sp.Expr) -> Offsets:
    return (
        *((side * _RIGHT_ANGLE, -side * _ATAN2(1, side * x)) for side in _SIDES),
        *((side * _RIGHT_ANGLE / 2, _ATAN2(x - side, 1 + side * x)) for side in _SIDES),
    )


ANGLES = (
    Function(
        "sin",
        sp.sin,
        derivative=sp.cos,
        enclosure=arb.sin,
        precise=mpmath.sin,
        quick=portable_waves.sin,
        differences=_sin_differences,
        offsets=_sin_offsets,
    ),
    Function(
        "cos",
        sp.cos,
        derivative=lambda x: -sp.sin(x),
        enclosure=arb.cos,
        precise=mpmath.cos,
        quick=portable_waves.cos,
        differences=_cos_differences,
        offsets=lambda x: [(1, -2 * sp.sin(x / 2) ** 2), (-1, 2 * sp.cos(x / 2) ** 2)],
    ),
    Function(
        "tan",
        sp.tan,
        derivative=lambda x: 1 + sp.tan(x) ** 2,
        enclosure=arb.tan,
        precise=mpmath.tan,
        quick=portable_waves.tan,
        domain=lambda x: nonzero(sp.cos(x)),
        definition=lambda x: sp.sin(x) / sp.cos(x),
        differences=lambda a, b: [sp.sin(a - b) / (sp.cos(a) * sp.cos(b))],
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
        differences=lambda a, b: [_asin_difference(a, b)],
        offsets=_asin_offsets,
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
        differences=lambda a, b: [_asin_difference(b, a)],
        offsets=_acos_offsets,
    ),
    Function(
        "atan",
        sp.atan,
        derivative=lambda x: 1 / (1 + x**2),
        enclosure=arb.atan,
        precise=mpmath.atan,
        direction=1,
        spellings={"numpy": "arctan"},
        differences=lambda a, b: [_ATAN2(a - b, 1 + a * b)],
        offsets=_atan_offsets,
    ),
    Function(
        "atan2",
        sp.atan2,
        derivative=lambda y, x: (x / (x**2 + y**2), -y / (x**2 + y**2)),
        enclosure=arb.atan2,
        precise=mpmath.atan2,
        # It jumps across the negative x axis.
        domain=lambda y, x: positive(sp.Max(x, 0) + y**2),
        definition=lambda y, x: 2 * sp.atan(y / (sp.sqrt(x**2 + y**2) + x)),
        arity=2,
        spellings={"numpy": "arctan2"},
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
        differences=lambda a, b: [_asinh_difference(a, b)],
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
        differences=lambda a, b: [_acosh_difference(a, b)],
        offsets=lambda x: [(0, sp.asinh(_sinh_of_acosh(x)))],
    ),
    Function(
        "atanh",
        sp.atanh,
        derivative=lambda x: 1 / (1 - x**2),
        enclosure=arb.atanh,
        precise=mpmath.atanh,
        domain=lambda x: positive(1 + x, 1 - x),
        definition=lambda x: (sp.log(1 + x) - sp.log(1 - x)) / 2,
        direction=1,
        spellings={"numpy": "arctanh", "rust": None},
        differences=lambda a, b: [_atanh_difference(a, b)],
        offsets=lambda x: [(0, _atanh_difference(x, 0))],
    ),
)
