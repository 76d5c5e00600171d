"""Integrals. What no antiderivative does is split into terms, which become unknowns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import prod

from sympy import (
    Abs,
    Dummy,
    Expr,
    Function,
    Integral,
    Lambda,
    Max,
    Min,
    Piecewise,
    Product,
    S,
    Sum,
    Symbol,
    oo,
)
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.limits import large, limit_of
from derive.engine.certificates.checker.ratios import (
    Case,
    Ratio,
    collected,
    factored,
    monomial,
    ratio,
    ratio_at,
    rule,
)
from derive.engine.certificates.checker.signs import signs
from derive.engine.certificates.checker.verdict import NotShownError


def primitive(name: str, slope: Lambda) -> Function:
    """The function that is 0 at 0 and has this slope."""
    members = {
        "eval": classmethod(lambda _, x: S.Zero if x == 0 else None),
        "fdiff": lambda applied, _=1: slope(*applied.args),
    }
    return Function(name, __dict__=members)


@rule(Integral)
def by_antiderivative(node: Integral, case: Case) -> Ratio | None:
    hint, (_, lower, upper) = case.statement.get("antiderivatives", {}).get(node), node.limits[-1]
    return None if hint is None else change_in(S(hint), node, lower, upper, case)


@rule(Integral)
def in_pieces(node: Integral, case: Case) -> Ratio | None:
    if not (pieces := case.statement.get("pieces", {}).get(node)):
        return None
    total, (_, start, upper) = Ratio(0), node.limits[-1]
    ends = [*(S(end) for _, end in pieces[:-1]), upper]
    for (hint, _), end in zip(pieces, ends, strict=True):
        if (part := change_in(S(hint), node, start, end, case)) is None:
            raise NotShownError(f"{hint} is no antiderivative up to {end}")
        total, start = total + part, end
    return total


def change_in(hint: Expr, node: Integral, lower: Expr, upper: Expr, case: Case) -> Ratio | None:
    """That of the hint F between these ends, if F' is the integrand everywhere between them."""
    *inner, (t, _, _) = node.limits
    s = case.unknown(Dummy("s", real=True))
    case.facts.append((s, {1}))
    if lower == -oo:
        inside = s - Ratio(1) / s if upper == oo else ratio(upper, case) - s
    elif upper == oo:
        inside = ratio(lower, case) + s
    elif (ratio(upper, case) - ratio(lower, case)).number == 0:
        return Ratio(0)
    else:
        case.facts.append((s - Ratio(1), {-1}))
        inside = ratio(lower, case) * (Ratio(1) - s) + ratio(upper, case) * s
    integrand = Integral(node.function, *inner) if inner else node.function
    if signs(left_over(integrand, hint, t, inside, case), case) != {0}:
        return None
    return at_end(hint, t, upper, lower, case) - at_end(hint, t, lower, upper, case)


def left_over(integrand: Expr, hint: Expr, t: Symbol, at: Ratio, case: Case) -> Ratio:
    """The integrand less the slope of the hint, which must have a value and no corner."""
    if hint.has(Abs, Integral, Min, Max, Piecewise, Product, Sum):
        raise NotShownError("an antiderivative must be smooth")
    ratio_at(hint, {t: at}, case)
    return ratio_at(integrand, {t: at}, case) - ratio_at(hint.diff(t).powsimp(), {t: at}, case)


def at_end(hint: Expr, t: Symbol, end: Expr, other_end: Expr, case: Case) -> Ratio:
    """Its value there, or else its limit from the side of the other end."""
    with suppress(NotShownError):
        return ratio_at(hint, {t: ratio(end, case)}, case)
    if end in (oo, -oo):
        start = Ratio(0) if other_end in (oo, -oo) else ratio(other_end, case)
        near = start + large(case) * Ratio(1 if end == oo else -1)
    elif other_end in (oo, -oo):
        near = ratio(end, case) + Ratio(1 if other_end == oo else -1) / large(case)
    else:
        near = ratio(end, case) + (ratio(other_end, case) - ratio(end, case)) / large(case)
    return finite_limit(ratio_at(hint, {t: near}, case), case)


def finite_limit(value: Ratio, case: Case) -> Ratio:
    if value.number is not None:
        return value
    found = limit_of(case.expression(value), replace(case, values={}, known={}))
    if not isinstance(found, Ratio):
        raise NotShownError("a sum or an integral is infinite")
    return found


@rule(Integral)
def integral(node: Integral, case: Case) -> Ratio:
    """With a hint F, it is the change in F, plus the integral of whatever F' leaves over."""
    *inner, (t, lower, upper) = node.limits
    integrand = Integral(node.function, *inner) if inner else node.function
    hint = S(case.statement.get("antiderivatives", {}).get(node, 0))
    start, place = ratio(lower, case), Dummy("s", real=True)
    s = case.unknown(place)
    case.facts.append((s, {0, 1}))
    total = Ratio(0)
    if upper == oo:
        for scale, shape in shapes(left_over(integrand, hint, t, start + s, case), place, case):
            if not any(each.has(place) for each in shape.atoms(AppliedUndef)):
                raise NotShownError(f"{node} may be infinite")
            total += scale * case.unknown(Integral(shape, (place, 0, oo)).as_dummy())
    else:
        case.facts.append((s - Ratio(1), {-1, 0}))
        width = ratio(upper, case) - start
        places = (start + width * s, start + width - width * s)  # both ways, to have one form
        forwards, backwards = (left_over(integrand, hint, t, at, case) for at in places)
        for scale, shape in shapes((forwards + backwards) * width / Ratio(2), place, case):
            whole = Integral(shape, (place, 0, 1)).as_dummy()
            is_plain = shape.is_polynomial(place) and shape.free_symbols <= {place}
            total += scale * (ratio(whole.doit(), case) if is_plain else case.unknown(whole))
    return total + at_end(hint, t, upper, lower, case) - at_end(hint, t, lower, upper, case)


def shapes(value: Ratio, place: Symbol, case: Case) -> Iterator[tuple[Ratio, Expr]]:
    """Its terms, each as a constant and a function of the place."""
    if signs(value, case) == {0}:
        return
    chosen = [k for k in value.unknowns if case.unknowns[k].has(place)]
    factors = factored(Ratio(value.bottom))[1]
    below = prod((p**n for p, n in factors if set(p.unknowns) & {*chosen}), start=Ratio(1))
    for powers, c in collected(value.top, chosen).items():
        yield c * below / Ratio(value.bottom), case.expression(monomial(chosen, powers) / below)
