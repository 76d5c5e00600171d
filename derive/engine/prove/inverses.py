"""Identities of inverse functions: `asin(w) = a` if `sin(a) = w`, and `a` is in its range."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import coefficients, ordered, unknowns
from derive.engine.algebra.signs import is_zero_on
from derive.engine.prove.pieces import is_positive

__all__ = ["is_zero_by_an_inverse"]


class _Inverse(NamedTuple):
    """Of the numbers from `lowest` to `highest`, only its value at `w` makes `equation` zero."""

    equation: Callable[[sp.Expr, sp.Expr], sp.Expr]
    lowest: sp.Expr = -sp.oo
    highest: sp.Expr = sp.oo


_INVERSES = {
    sp.asin: _Inverse(lambda a, w: sp.sin(a) - w, -sp.pi / 2, sp.pi / 2),
    sp.acos: _Inverse(lambda a, w: sp.cos(a) - w, sp.S.Zero, sp.pi),
    sp.atan: _Inverse(lambda a, w: sp.sin(a) - w * sp.cos(a), -sp.pi / 2, sp.pi / 2),
    sp.asinh: _Inverse(lambda a, w: sp.sinh(a) - w),
    sp.acosh: _Inverse(lambda a, w: sp.cosh(a) - w, sp.S.Zero),
    sp.atanh: _Inverse(lambda a, w: sp.tanh(a) - w),
}


def is_zero_by_an_inverse(gap: sp.Expr, domain: Domain, depth: int) -> bool:
    """The gap is solved for each of its inverse functions in turn."""
    for call in ordered(each for each in unknowns(gap) if each.func in _INVERSES):
        line = coefficients(gap, call) or []
        if len(line) != 2 or not line[0].is_Rational:
            continue
        value, (equation, lowest, highest) = -line[1] / line[0], _INVERSES[call.func]
        rooms = (s * (value - end) for s, end in ((1, lowest), (-1, highest)) if end.is_finite)
        error = equation(value, *call.args)
        is_solved = is_zero_on(error, domain) or _none_negative([error, -error], domain, 0)
        if is_solved and _none_negative(rooms, domain, depth):
            return True
    return False


def _none_negative(parts: Iterable[sp.Expr], domain: Domain, depth: int) -> bool:
    return all(is_positive(each, domain, depth, strict=False) for each in parts)
