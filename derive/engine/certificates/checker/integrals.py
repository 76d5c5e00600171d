"""Integrals and sums. What no antiderivative does is split into terms, which become unknowns."""

from __future__ import annotations

from collections.abc import Iterator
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
    S,
    Sum,
    Symbol,
    oo,
)
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.limits import LARGE, limit_of
from derive.engine.certificates.checker.ratios import (
    Case,
    Ratio,
    collected,
    factored,
    monomial,
    ratio,
    ratio_at,
    read_back,
    rule,
    unknowns_in,
)
from derive.engine.certificates.checker.signs import require, signs
from derive.engine.certificates.checker.verdict import NotShownError


def primitive(name: str, slope: Lambda) -> Function:
    """The function that is 0 at 0 and has this slope."""
    members = {
        "eval": classmethod(lambda _, x: S.Zero if x == 0 else None),
        "fdiff": lambda applied, _=1: slope(*applied.args),
    }
    return Function(name, __dict__=members)


@rule(Integral)
def integral(node: Integral, case: Case) -> Ratio:
    """With a hint F, it is the change in F, plus the integral of whatever F' leaves over."""
    *inner, (t, lower, upper) = node.limits
    integrand = Integral(node.function, *inner) if inner else node.function
    hint = case.statement.get("antiderivatives", {}).get(node, S.Zero)
    start, place = ratio(lower, case), Dummy("s", real=True)
    s = case.unknown(place)
    case.facts.append((s, {0, 1}))

    def rest(at: Ratio) -> Ratio:
        ratio_at(hint, {t: at}, case)  # so the hint has a value all the way, and no corner
        return ratio_at(integrand, {t: at}, case) - ratio_at(hint.diff(t), {t: at}, case)

    if hint.has(Abs, Integral, Min, Max, Piecewise):
        raise NotShownError("an antiderivative must be smooth")
    total = Ratio(0) - ratio_at(hint, {t: start}, case)
    if upper == oo:
        far = ratio_at(hint, {t: start + case.unknown(LARGE)}, case)
        end = (
            limit_of(case.expression(far), replace(case, values={}, known={})) if hint != 0 else far
        )
        if not isinstance(end, Ratio):
            raise NotShownError(f"{node} is infinite")
        for scale, shape in shapes(rest(start + s), place, case):
            if not any(each.has(place) for each in shape.atoms(AppliedUndef)):
                raise NotShownError(f"{node} may be infinite")
            total += scale * case.unknown(Integral(shape, (place, 0, oo)).as_dummy())
        return total + end
    case.facts.append((s - Ratio(1), {-1, 0}))
    end = ratio(upper, case)
    width = end - start
    mirrored = (rest(start + width * s) + rest(end - width * s)) * width / Ratio(2)
    for scale, shape in shapes(mirrored, place, case):
        whole = Integral(shape, (place, 0, 1)).as_dummy()
        is_plain = shape.is_polynomial(place) and shape.free_symbols <= {place}
        total += scale * (ratio(whole.doit(), case) if is_plain else case.unknown(whole))
    return total + ratio_at(hint, {t: end}, case)


@rule(Sum)
def finite_sum(node: Sum, case: Case) -> Ratio:
    """As for an integral. The rest is summed both forwards and backwards, to have one form."""
    *inner, (index, lower, upper) = node.limits
    term = Sum(node.function, *inner) if inner else node.function
    hint = case.statement.get("antiderivatives", {}).get(node, S.Zero)
    first, last, place = ratio(lower, case), ratio(upper, case), Dummy("j", integer=True)
    count = last - first + Ratio(1)
    require(count, ">=", case)
    if not (case.expression(first).is_integer and case.expression(last).is_integer):
        raise NotShownError(f"the ends of {node} may not be whole")
    j = case.unknown(place)
    case.facts.append((j, {0, 1}))

    def rest(at: Ratio) -> Ratio:
        now, after = (ratio_at(hint, {index: at + Ratio(step)}, case) for step in (0, 1))
        return ratio_at(term, {index: at}, case) - after + now

    total = ratio_at(hint, {index: last + Ratio(1)}, case) - ratio_at(hint, {index: first}, case)
    if signs(forwards := rest(first + j), case) == {0}:
        return total
    for scale, shape in shapes((forwards + rest(last - j)) / Ratio(2), place, case):
        whole = Sum(shape, (place, 0, case.expression(count) - 1))
        if shape.is_polynomial(place) and shape.free_symbols <= {place}:
            total += scale * read_back(whole.doit(), case)
        else:
            total += scale * case.unknown(whole.as_dummy())
    return total


def shapes(value: Ratio, place: Symbol, case: Case) -> Iterator[tuple[Ratio, Expr]]:
    """Its terms, each as a constant and a function of the place."""
    if signs(value, case) == {0}:
        return
    chosen = [k for k in value.unknowns if case.unknowns[k].has(place)]
    factors = factored(Ratio(value.bottom))[1]
    below = prod((p**n for p, n in factors if set(unknowns_in(p.top)) & {*chosen}), start=Ratio(1))
    for powers, c in collected(value.top, chosen).items():
        yield c * below / Ratio(value.bottom), case.expression(monomial(chosen, powers) / below)
