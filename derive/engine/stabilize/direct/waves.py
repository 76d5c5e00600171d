"""Equal forms of a sum that has sines, cosines or tangents."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from math import prod

import sympy as sp

from derive.engine.algebra.normal_form import ordered, unknowns
from derive.engine.algebra.polynomials import coefficients, factor, terms
from derive.engine.functions.held import held
from derive.engine.stabilize.direct.identities import Rewrite
from derive.engine.stabilize.work import spend

__all__ = ["sines_in", "wave_products", "wave_sums"]

_WAVES = (sp.sin, sp.cos, sp.tan)
_MAX_WAVES = 6
_WORK = 5  # for each wave of a sum


def sines_in(total: sp.Expr) -> list[sp.Expr]:
    """And its cosines."""
    return ordered(each for each in unknowns(total) if isinstance(each, sp.sin | sp.cos))


def _waves_in(total: sp.Expr) -> list[sp.Expr]:
    waves = ordered(each for each in unknowns(total) if isinstance(each, _WAVES))
    return waves if len(waves) <= _MAX_WAVES else []


def wave_products(total: sp.Expr) -> Iterator[Rewrite]:
    """The forms that have few terms, and so are tried first. A later rewrite may undo them, so
    they have no comment."""
    waves = _waves_in(total)
    spend(_WORK * len(waves))
    if waves and len(sp.Add.make_args(joined := _without_products(total))) <= 2:
        yield Rewrite(joined)
    for wave in waves:
        yield from map(Rewrite, _by_extremes(total, wave))


def wave_sums(total: sp.Expr) -> Iterator[Rewrite]:
    """In factors: with sums of angles opened, without tangents, or in the half angle."""
    if not (waves := _waves_in(total)):
        return
    if (opened := _with_sums_opened(total)) != total and (product := factor(opened)).is_Mul:
        yield Rewrite(product)
    tangents = {each: sp.sin(*each.args) / sp.cos(*each.args) for each in total.atoms(sp.tan)}
    if tangents and len(waves) > 1 and (opened := factor(total.xreplace(tangents))).is_Mul:
        yield Rewrite(opened)
    (angle, *others) = {each.args[0] for each in waves}
    if not others and len(waves) > 1:
        t = sp.Dummy(real=True)
        values = {
            sp.sin: 2 * t / (1 + t**2),
            sp.cos: 2 / (1 + t**2) - 1,
            sp.tan: 2 * t / (1 - t**2),
        }
        rational = factor(total.xreplace({each: values[each.func] for each in waves}))
        if rational.free_symbols == {t}:
            value = rational.xreplace({t: held("tan")(angle / 2)})
            yield Rewrite(value, "It factors in the tangent of half the angle.")


def _with_sums_opened(total: sp.Expr) -> sp.Expr:
    waves = (each for each in total.atoms(sp.sin, sp.cos) if each.args[0].is_Add)
    return total.xreplace({each: sp.expand_trig(each, deep=False) for each in waves})


def _by_extremes(total: sp.Expr, wave: sp.Expr) -> Iterator[sp.Expr]:
    """As a mean of its simple values at the extremes of the wave, and from either of those.

    So `a^2 + b^2 - 2 a b cos(t)` is `(a - b)^2 + 4 a b sin(t/2)^2`. The mean is longer, but a sum
    that is never negative then has no negative term.
    """
    (angle,) = wave.args
    match coefficients(total, wave):
        case [slope, offset] if isinstance(wave, sp.cos) and offset != 0:
            ends = {sp.cos(angle / 2) ** 2: offset + slope, sp.sin(angle / 2) ** 2: offset - slope}
            fall = 2 * slope
        case [square, sp.S.Zero, offset] if not isinstance(wave, sp.tan):
            other = sp.cos if isinstance(wave, sp.sin) else sp.sin
            ends, fall = {wave**2: offset + square, other(angle) ** 2: offset}, square
        case _:
            return
    (high, top), (low, bottom) = ((weight, _if_simple(end)) for weight, end in ends.items())
    if top is not None and bottom is not None:
        yield top * high + bottom * low
    if top is not None:
        yield top - factor(fall) * low
    if bottom is not None and high != wave**2:
        yield bottom + factor(fall) * high


def _if_simple(total: sp.Expr) -> sp.Expr | None:
    """In factors, if none has more than two terms or more than one wave."""
    product = factor(_without_products(total))
    sums = product.atoms(sp.Add)
    return product if all(len(x.args) <= 2 and len(x.atoms(*_WAVES)) <= 1 for x in sums) else None


@lru_cache(maxsize=1024)
def _without_products(total: sp.Expr) -> sp.Expr:
    """With each product of sines and cosines as a sum."""
    waves = sines_in(total)
    by_powers = terms(total, *waves) if waves else None
    if by_powers is None or max(map(sum, by_powers), default=0) > _MAX_WAVES:
        return total
    joined = []
    for powers, weight in by_powers.items():
        factors = [wave for wave, power in zip(waves, powers, strict=True) for _ in range(power)]
        sines = sum(isinstance(each, sp.sin) for each in factors)
        wave = sp.sin if sines % 2 else sp.cos
        for sides in product((1, -1), repeat=len(factors)):  # of exp(i t) and exp(-i t) in each
            pairs = list(zip(factors, sides, strict=True))
            sign = prod(side for each, side in pairs if isinstance(each, sp.sin))
            angle = sp.expand_mul(sp.Add(*(side * each.args[0] for each, side in pairs)))
            share = sp.Rational(sign * (-1) ** (sines // 2), 2 ** len(factors))
            joined += [share * each * wave(angle) for each in sp.Add.make_args(weight)]
    return sp.Add(*joined)
