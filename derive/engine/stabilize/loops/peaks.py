"""Write each integral as ones that start at 0, where their integrands are highest.

A double can then resolve a narrow peak, and the peak's height, which may be out of range, is left
outside to cancel with the rest of the formula.
"""

from functools import reduce
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp

from derive.engine.algebra.binders import BINDERS
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import as_fraction, cancel, coefficients, factor, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, is_exact, outermost, slope, symbols_in, totals_in
from derive.engine.floats.portable_values import Array
from derive.engine.functions.held import Held
from derive.engine.stabilize.loops.regions import Region

__all__ = ["anchored", "exponent_and_rest", "rise", "terms_in"]

_MODERATE = 3.0  # a rise of the exponent that needs no scaling
_ROUNDING = 2.0**-50  # with room for the samples' own functions
_STRONG = sp.Rational(-3, 4)  # a power whose singularity the rule does not reach the end of


class _Height(sp.Function):
    """The exponential of its first argument, which an integrand has at the second."""


class _Merged(sp.Function):
    """The exponential of its argument, in which heights have met other powers."""


class _Ready(sp.Function):
    """An integral that starts at its peak."""


class _Undecided(Exception):
    """The form to take depends on whether the argument is positive."""


class _Range(NamedTuple):
    """The integral of `rest * exp(exponent)`."""

    exponent: sp.Expr
    rest: sp.Expr
    t: sp.Symbol
    low: sp.Expr
    high: sp.Expr


class Finisher(Protocol):
    def integral(self, integral: sp.Integral, region: Region) -> sp.Expr:
        """For one that starts at 0, where it is highest."""

    def power(self, exponent: sp.Expr, x: sp.Symbol, start: sp.Expr, region: Region) -> sp.Expr:
        """The exponential of the exponent's rise from where `x` is at `start`."""


def anchored(expression: sp.Expr, region: Region, finish: Finisher) -> sp.Expr:
    """In pieces, where a peak's place varies."""
    integrals = [x for x in ordered(totals_in(expression)) if isinstance(x, sp.Integral)]
    if not integrals:
        return expression
    try:
        found = {each: _from_peaks(each, region) for each in integrals}
    except _Undecided as question:
        (gap,) = question.args
        above, below = sp.Gt(gap, 0, evaluate=False), sp.Le(gap, 0, evaluate=False)
        sides = [anchored(expression, region.where(each), finish) for each in (above, below)]
        test = sp.Gt(anchored(gap, region, finish), 0, evaluate=False)
        return sp.Piecewise((sides[0], test), (sides[1], True), evaluate=False)
    ready = ordered({x.args[0] for each in found.values() for x in each.atoms(_Ready)})
    finished = {_Ready(each): finish.integral(each, region) for each in ready}
    whole = expression.xreplace({old: new.xreplace(finished) for old, new in found.items()})
    peaks = ordered({each.args[1] for each in whole.atoms(_Height)} | {sp.S.Zero})
    whole = _times_exp(*_without_heights(whole))
    powers = {x: _power(x.args[0], peaks, region, finish) for x in ordered(whole.atoms(_Merged))}
    return anchored(whole.xreplace(powers), region, finish)  # a height may hold more


def _power(exponent: sp.Expr, peaks: list[sp.Expr], region: Region, finish: Finisher) -> sp.Expr:
    """Its terms may all but cancel where a parameter is at a peak: it is then a rise from there."""
    if len(sp.Add.make_args(exponent)) > 2 and not has_kind(exponent, *BINDERS, Held):
        for x, peak in product(ordered(symbols_in(exponent)), peaks):
            there = sp.expand_mul(exponent.xreplace({x: peak}))
            if x not in symbols_in(peak) and is_exact(there) and not there.is_Add:
                return sp.exp(there) * finish.power(exponent, x, peak, region)
    return sp.exp(exponent)


def _decided(gap: sp.Expr, region: Region) -> bool:
    if (answer := region.is_positive(gap)) is None:
        raise _Undecided(gap)
    return answer


def exponent_and_rest(product: sp.Expr, region: Region | None = None) -> tuple[sp.Expr, sp.Expr]:
    """Its powers as one exponent, and its other factors. A whole power's base must be positive."""
    exponent, rest = sp.S.Zero, sp.S.One
    for each in sp.Mul.make_args(product):
        base, power = each.as_base_exp()
        may_alternate = power.is_integer and not base.is_nonnegative
        if may_alternate and region and not power.is_number:
            may_alternate = -1 in signs(base, region.domain)
        if power.is_number or may_alternate:
            rest *= each
        else:
            exponent += power * sp.log(base)
    return exponent, rest


def terms_in(total: sp.Expr, t: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each function of `t` in a sum, with polynomials multiplied out."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(total):
        scale, shape = term.as_independent(t, as_Add=False)
        if shape.is_Add:
            parts = terms_in(shape, t)
        elif t in symbols_in(shape) and (powers := coefficients(shape, t)):
            parts = {t**k: each for k, each in enumerate(reversed(powers))}
        else:
            parts = {shape: sp.S.One}
        for each, coefficient in parts.items():
            found[each] = found.get(each, sp.S.Zero) + scale * coefficient
    return {shape: scale for shape, scale in found.items() if cancel(scale) != 0}


def _from_peaks(integral: sp.Integral, region: Region) -> sp.Expr:
    body, t, low, high = outermost(integral)
    if low == high:
        return sp.S.Zero
    if _is_anchored(integral, region):
        return _Ready(integral)
    if -1 in signs(high - low, region.domain) and not _decided(high - low, region):
        return -_forward(body, t, high, low, region)
    return _forward(body, t, low, high, region)


def _is_anchored(integral: sp.Integral, region: Region) -> bool:
    """Does it start at 0, where it is smooth and about as high as it gets? Samples tell, and
    the quadrature gives NaN for a length that is negative after all."""
    body, t, low, high = outermost(integral)
    whole = _Range(*exponent_and_rest(body, region), t, low, high)
    if low != 0 or _corner(body, t) is not None or any(_is_singular(whole, x) for x in (low, high)):
        return False
    if high != sp.oo and (region.values(high) < -1e-9 * _size(high, region)).any():
        return False
    inside = region.along(t, sp.Dummy(), high)
    value, error = inside.estimate(whole.exponent)
    at_start = whole.exponent.xreplace({t: sp.S.Zero})
    with np.errstate(all="ignore"):
        return is_zero(at_start) and not np.any(value - error * _ROUNDING > _MODERATE)


def _size(expression: sp.Expr, region: Region) -> Array:
    return reduce(np.add, (abs(region.values(each)) for each in sp.Add.make_args(expression)))


def _forward(body: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr, region: Region) -> sp.Expr:
    """For `low <= high`."""
    if (corner := _corner(body, t)) is not None:
        root = _root(corner, t)
        is_rising = _decided(slope(corner, t), region)
        before, after = (_on_side(body, corner, side == is_rising) for side in (False, True))
        if not _decided(root - low, region):
            return _forward(after, t, low, high, region)
        if not _decided(high - root, region):
            return _forward(before, t, low, high, region)
        return _forward(before, t, low, root, region) + _forward(after, t, root, high, region)
    scale, shape = body.as_independent(t, as_Add=False)
    if shape == 1 or scale == 0:
        return scale * (high - low) if scale != 0 else scale
    whole = _Range(*exponent_and_rest(shape, region), t, low, high)
    peak = _peak(whole, region)
    sides = (
        _piece(whole, peak, end, side, region)
        for end, side in ((low, -1), (high, 1))
        if end != peak
    )
    return scale * _Height(whole.exponent.xreplace({t: peak}), peak) * sp.Add(*sides)


def _corner(body: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """A line in `t` at whose zero the integrand changes its form."""
    nodes = body.atoms(sp.Abs, sp.Min, sp.Max, sp.core.relational.Relational)
    gaps = (_gap(each) for each in ordered(nodes))
    known = symbols_in(body)
    lines = (x for x in gaps if symbols_in(x) <= known and len(coefficients(x, t) or ()) == 2)
    return next(lines, None)


def _gap(node: sp.Basic) -> sp.Expr:
    return node.args[0] if isinstance(node, sp.Abs) else node.args[0] - node.args[1]


def _on_side(body: sp.Expr, gap: sp.Expr, is_positive: bool) -> sp.Expr:
    changes, sign = {}, 1 if is_positive else -1
    for node in body.atoms(sp.Abs, sp.Min, sp.Max, sp.core.relational.Relational):
        if _gap(node) != gap:
            continue
        if isinstance(node, sp.Abs):
            changes[node] = sign * gap
        elif node.is_Relational:
            changes[node] = node.func(sign, 0)
        else:
            is_first = is_positive == isinstance(node, sp.Max)
            changes[node] = node.func(node.args[0 if is_first else 1], *node.args[2:])
    return body.xreplace(changes)


def _root(line: sp.Expr, t: sp.Symbol) -> sp.Expr:
    return factor(t - line / slope(line, t))


def _power_at(whole: _Range, end: sp.Expr) -> sp.Expr:
    """That of the distance from this end, in the integrand."""
    terms = terms_in(whole.exponent, whole.t).items()
    powers = [(shape.args[0], scale) for shape, scale in terms if isinstance(shape, sp.log)]
    powers += [each.as_base_exp() for each in sp.Mul.make_args(whole.rest)]
    at_end = {whole.t: end}
    return sp.Add(
        *(power for base, power in powers if end.is_finite and base.xreplace(at_end) == 0)
    )


def _is_singular(whole: _Range, end: sp.Expr) -> bool:
    """May that power be near -1, or so high that the integrand is far from its peak there?"""
    power = _power_at(whole, end)
    return not power.is_number or bool(-1 < power < _STRONG)


def _peak(whole: _Range, region: Region) -> sp.Expr:
    """A place in the range. Any would be right, and the nearer to the top the more accurate."""
    exponent, _, t, low, high = whole
    singular = [end for end in (low, high) if _is_singular(whole, end)]
    rate = slope(exponent, t) + sum(1 / (t - end) for end in singular)
    above, below = as_fraction(rate) if not has_kind(rate, sp.Integral) else (rate, sp.S.One)
    line = coefficients(above, t) or []
    inside = region.along(t, sp.Dummy(), high - low if (high - low).is_finite else sp.oo)
    start = low if low.is_finite else sp.S.Zero
    sign = -1 if np.any(inside.values(below.xreplace({t: start + t})) < 0) else 1
    if len(line) == 2 and _decided(-sign * line[0], region):
        root = _root(above, t)
        if low not in singular and not _decided(root - low, region):
            return low
        return root if high in singular or _decided(high - root, region) else high
    ends = [end for end in (low, high) if end.is_finite and end not in singular]
    if len(ends) == 2 and exponent != 0:
        tilt = sign * line[0] if len(line) == 1 else _tilt(whole, region)
        return high if _decided(tilt, region) else low
    return ends[0] if ends else _middle(low, high)


def _tilt(whole: _Range, region: Region) -> sp.Expr:
    """Positive if the upper end is the higher: the linear part's slope, if that will do."""
    exponent, _, t, low, high = whole
    change, linear = rise(exponent, t, low, high - low), terms_in(exponent, t).get(t)
    if linear is None or has_kind(change, sp.Integral):
        return change
    value, error = region.estimate(change)
    with np.errstate(all="ignore"):
        missed = np.where(region.values(linear) > 0, -value, value) - error * _ROUNDING
    return change if np.any(missed > _MODERATE) else linear


def _middle(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if low.is_finite and high.is_finite:
        return (low + high) / 2
    return low + 1 if low.is_finite else high - 1 if high.is_finite else sp.S.Zero


def _piece(whole: _Range, peak: sp.Expr, end: sp.Expr, side: int, region: Region) -> sp.Expr:
    """From the peak to one end, over the peak's height. An end with a pole is moved to infinity."""
    has_pole = _is_singular(whole, end) and not _decided(_power_at(whole, end), region)
    way = "pole" if has_pole else "right" if side > 0 else "left"
    y = sp.Symbol(f"{whole.t.name}.{way}", positive=True)
    if has_pole:
        step, length = (peak - end) * (sp.exp(-y) - 1), sp.oo
    else:
        step, length = side * y, side * (end - peak)
    change = rise(whole.exponent, whole.t, peak, step)
    stretch, rest = exponent_and_rest(
        sp.powsimp(side * slope(step, y) * whole.rest.xreplace({whole.t: sp.expand(peak + step)}))
    )
    scale, shape = (rest * sp.exp(change + stretch)).as_independent(y, as_Add=False)
    return scale * _Ready(sp.Integral(shape, (y, 0, length)))


def rise(exponent: sp.Expr, t: sp.Symbol, start: sp.Expr, step: sp.Expr) -> sp.Expr:
    """Its change from `start` over `step`, in a form whose terms each vanish with the step."""
    return sp.Add(
        *(scale * _change(x, t, start, step) for x, scale in terms_in(exponent, t).items())
    )


def _change(shape: sp.Expr, t: sp.Symbol, start: sp.Expr, step: sp.Expr) -> sp.Expr:
    before, after = shape.xreplace({t: start}), shape.xreplace({t: start + step})
    if isinstance(shape, sp.log):
        ratio = factor(
            shape.args[0].xreplace({t: start + step}) / shape.args[0].xreplace({t: start})
        )
        return sp.log(sp.expand(ratio))
    if isinstance(shape, sp.Integral):
        body, variable, low, high = outermost(shape)
        if high == t and t not in symbols_in(body) | symbols_in(low):
            return sp.Integral(body, (variable, start, start + step))
    return sp.expand(after - before) if coefficients(shape, t) else after - before


def _without_heights(node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """An exponent, and the node over its exponential. A sum is measured by its first height."""
    if isinstance(node, _Height):
        return node.args[0], sp.S.One
    if not has_kind(node, _Height):
        return sp.S.Zero, node
    parts = [_without_heights(each) for each in node.args if isinstance(each, sp.Expr)]
    if node.is_Mul:
        return sp.Add(*(z for z, _ in parts)), sp.Mul(*(rest for _, rest in parts))
    if node.is_Pow and node.exp.is_Rational:
        return parts[0][0] * node.exp, parts[0][1] ** node.exp
    if node.is_Add:
        top = next((z for z, _ in parts if z != 0), sp.S.Zero)
        return top, sp.Add(*(_times_exp(z - top, rest) for z, rest in parts))
    if isinstance(node, sp.log):
        return sp.S.Zero, parts[0][0] + sp.log(parts[0][1])
    return sp.S.Zero, _each_by_itself(node)


def _each_by_itself(node: sp.Basic) -> sp.Basic:
    def whole(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Expr):
            return _times_exp(*_without_heights(part))
        return _each_by_itself(part) if part.args else part

    return node.func(*map(whole, node.args))


def _times_exp(exponent: sp.Expr, value: sp.Expr) -> sp.Expr:
    """With one exponential for all its factors, so that their exponents can cancel."""
    if exponent == 0:
        return value
    for each in sp.Mul.make_args(value):
        if isinstance(each, sp.Piecewise) and not has_kind(each, sp.Integral):
            rows = ((_times_exp(exponent, row), test) for row, test in each.args)
            return sp.Piecewise(*rows) * (value / each)
    own, rest = exponent_and_rest(value)
    return rest * _Merged(sp.expand_mul(own + exponent))
