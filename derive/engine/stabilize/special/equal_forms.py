"""What the direct method may put for a call of a function, or for a sum of such calls."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from math import prod

import sympy as sp

from derive.engine.algebra.normal_form import is_zero, ordered, unknowns
from derive.engine.algebra.polynomials import coefficients, factor, terms
from derive.engine.functions import function_of
from derive.engine.functions.held import held

__all__ = ["ERFCX", "function_differences", "other_calls", "wave_sums"]

_Proposal = tuple[sp.Expr, str]  # a value, and a comment for the reader of the code
ERFCX = held("erfcx", positive=True)
_WAVES = (sp.sin, sp.cos, sp.tan)
_MAX_WAVES = 6


def function_differences(first: sp.Expr, second: sp.Expr) -> Iterator[_Proposal]:
    """Forms of `first - second`, from the records of the functions in it."""
    if first.func is second.func is ERFCX:
        (a,), (b,) = first.args, second.args
        yield held("erfcx_difference")(a, b, factor(sp.expand_mul(a - b))), ""
    for one, other, sign in ((first, second, 1), (second, first, -1)):
        for tail in ordered((other / one).atoms(ERFCX)):
            if is_zero(other - one * sp.sqrt(sp.pi) * tail.args[0] * tail):
                yield sign * one * sp.sqrt(sp.pi) * held("ierfcx", positive=True)(*tail.args), ""
        weight, call = one.as_independent(*one.free_symbols, as_Add=False)
        if (function := function_of(call)) is None or function.arity > 1:
            continue
        name, (argument,) = function.name, call.args
        for constant, value in function.offsets(argument):
            if constant != 0 and constant * weight == other:
                yield (
                    sign * weight * value,
                    f"An identity of {name} absorbs the constant.",
                )
        twin = other / weight
        is_odd = call.func(-argument) == -call
        for turn in (1, -1) if is_odd else (1,):
            if sign > 0 and (turn * twin).func is call.func:
                for value in function.differences(argument, turn * (turn * twin).args[0]):
                    yield (
                        weight * value,
                        f"The difference of {name}, without cancellation.",
                    )


def other_calls(call: sp.Expr) -> Iterator[_Proposal]:
    """For an argument whose rounding the function would magnify."""
    function = function_of(call)
    if function is None or function.arity > 1 or call.args[0].is_Atom:
        return
    (argument,) = call.args
    for constant, value in function.offsets(argument):
        if constant == 0:
            yield value, f"In this form {function.name} does not magnify its argument's rounding."
    if argument.has(sp.pi) and not (half_turns := factor(argument / sp.pi)).has(sp.pi):
        sine, cosine = held("sinpi")(half_turns), held("cospi")(half_turns)
        above, below = half_turns.as_numer_denom()
        if above.is_integer and below.is_integer and not above.is_number:
            ratio = held("sinpi_of_ratio")
            sine, cosine = ratio(above, below), ratio(below - 2 * above, 2 * below)
        values = {sp.sin: sine, sp.cos: cosine, sp.tan: sine / cosine}
        if call.func in values:
            yield values[call.func], ""


def wave_sums(total: sp.Expr) -> Iterator[_Proposal]:
    """Forms of a sum that has sines, cosines or tangents.

    Most have no comment, since a later rewrite may undo them.
    """
    waves = ordered(each for each in unknowns(total) if isinstance(each, _WAVES))
    if not 0 < len(waves) <= _MAX_WAVES:
        return
    if len(sp.Add.make_args(joined := _without_products(total))) <= 2:
        yield joined, ""
    for wave in waves:
        for extreme, rest in _splits(total, wave):
            plain = factor(_without_products(extreme))
            if all(len(each.args) <= 2 for each in plain.atoms(sp.Add)) and not _has_products(
                plain
            ):
                yield plain + rest, ""
    if (opened := _with_sums_opened(total)) != total and (product := factor(opened)).is_Mul:
        yield product, ""
    tangents = {each: sp.sin(*each.args) / sp.cos(*each.args) for each in total.atoms(sp.tan)}
    if tangents and len(waves) > 1 and (opened := factor(total.xreplace(tangents))).is_Mul:
        yield opened, ""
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
            tangent = held("tan")(angle / 2)
            yield rational.xreplace({t: tangent}), "It factors in the tangent of half the angle."


def _with_sums_opened(total: sp.Expr) -> sp.Expr:
    waves = (each for each in total.atoms(sp.sin, sp.cos) if each.args[0].is_Add)
    return total.xreplace({each: sp.expand_trig(each, deep=False) for each in waves})


def _splits(total: sp.Expr, wave: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Its value where the wave is 1 or -1, and the rest.

    So `a^2 + b^2 - 2 a b cos(t)` is `(a - b)^2` and `4 a b sin(t/2)^2`.
    """
    (angle,) = wave.args
    match coefficients(total, wave):
        case [slope, offset] if isinstance(wave, sp.cos) and offset != 0:
            yield offset + slope, -2 * factor(slope) * sp.sin(angle / 2) ** 2
            yield offset - slope, 2 * factor(slope) * sp.cos(angle / 2) ** 2
        case [square, sp.S.Zero, offset] if not isinstance(wave, sp.tan):
            other = sp.cos if isinstance(wave, sp.sin) else sp.sin
            yield offset + square, -factor(square) * other(angle) ** 2


def _has_products(total: sp.Expr) -> bool:
    """Is any of its sums one of several waves?"""
    return any(len(each.atoms(*_WAVES)) > 1 for each in total.atoms(sp.Add))


@lru_cache(maxsize=1024)
def _without_products(total: sp.Expr) -> sp.Expr:
    """With each product of sines and cosines as a sum."""
    waves = ordered(each for each in unknowns(total) if isinstance(each, sp.sin | sp.cos))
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
