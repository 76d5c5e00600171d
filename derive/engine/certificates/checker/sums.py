"""Sums and products. What does not telescope is an unknown, or a multiple of an earlier one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import prod

from sympy import Dummy, Expr, Integral, Product, S, Sum, Symbol, oo

from derive.engine.certificates.checker.exponentials import exponential
from derive.engine.certificates.checker.integrals import finite_limit, shapes
from derive.engine.certificates.checker.limits import large
from derive.engine.certificates.checker.ratios import Case, Ratio, ratio, ratio_at, read_back, rule
from derive.engine.certificates.checker.signs import choice, require, signs
from derive.engine.certificates.checker.verdict import NotShownError

Term = Callable[[Ratio], Ratio]


def counted(expression: Expr, node: Sum | Product, case: Case) -> Term:
    """As a function of how many steps the index has taken."""
    index, lower, _ = node.limits[-1]
    first = whole_number(lower, case)
    return lambda steps: ratio_at(expression, {index: first + steps}, case)


def term_of(node: Sum | Product, case: Case) -> Term:
    inner = node.limits[:-1]
    return counted(node.func(node.function, *inner) if inner else node.function, node, case)


def hint_for(node: Sum | Product, case: Case) -> Term:
    hint = S(case.statement.get("antiderivatives", {}).get(node, 0))
    if hint.has(Integral, Product, Sum):
        raise NotShownError("a hint must be a closed form")
    return counted(hint, node, case)


def whole_number(end: Expr, case: Case) -> Ratio:
    if not case.expression(value := ratio(end, case)).is_integer:
        raise NotShownError(f"{end} may not be a whole number")
    return value


def count_of(node: Sum | Product, case: Case) -> Ratio:
    _, lower, upper = node.limits[-1]
    count = whole_number(upper, case) - whole_number(lower, case) + Ratio(1)
    require(count, ">=", case)
    return count


def new_place(count: Ratio | None, case: Case) -> tuple[Dummy, Ratio]:
    """An unknown for any of the steps from 0. They end before the count, if that cannot be 0."""
    j = case.unknown(place := Dummy("j", integer=True))
    case.facts.append((j, {0, 1}))
    if count is not None and signs(count, case) == {1}:
        case.facts += [(count - Ratio(1), {0, 1}), (count - Ratio(1) - j, {0, 1})]
    return place, j


@rule(Sum, Product)
def term_by_term(node: Sum | Product, case: Case) -> Ratio | None:
    count = None if node.limits[-1][2] == oo else count_of(node, case).number
    if count is None or count > 200:
        return None
    terms = [term_of(node, case)(Ratio(k)) for k in range(int(count.p))]
    return sum(terms, Ratio(0)) if isinstance(node, Sum) else prod(terms, start=Ratio(1))


@rule(Sum)
def finite_sum(node: Sum, case: Case) -> Ratio | None:
    """With a hint F, it is the change in F, plus the sum of whatever its differences leave over."""
    if node.limits[-1][2] == oo:
        return None
    term = term_of(node, case)
    hint = hint_for(node, case)
    apart = range(case.statement.get("last_terms_apart", {}).get(node, 0))
    count = count_of(node, case) - Ratio(len(apart))
    require(count, ">=", case)
    total = sum((term(count + Ratio(k)) for k in apart), Ratio(0))
    if not case.expression(count).has(Dummy) and choice(count, ["==", ">"], case) == "==":
        return total
    place, j = new_place(count, case)
    terms = signs(term(j), case)
    change = hint(count) - hint(Ratio(0))
    rest = change + unknown_sum(
        lambda k: term(k) - hint(k + Ratio(1)) + hint(k), count, place, case
    )
    if terms in ({1}, {-1}, {0, 1}, {-1, 0}):  # a sum has the sign of its terms
        case.facts.append((rest, terms if signs(count, case) == {1} else terms | {0}))
    return total + rest


def unknown_sum(term: Term, count: Ratio, place: Symbol, case: Case) -> Ratio:
    j = case.unknown(place)
    if (whole := earlier_sum(term(j), count, place, case)) is not None:
        return whole
    total = Ratio(0)
    for scale, shape in shapes(term(j), place, case):
        kept = Sum(shape, (place, 0, case.expression(count) - 1))
        if shape.is_polynomial(place) and shape.free_symbols <= {place}:
            part = read_back(kept.doit(), case)
        else:
            part = earlier_sum(read_back(shape, case), count, place, case) or case.unknown(kept)
            case.sums.append((shape, place, count, part))
        total += scale * part
    case.sums.append((case.expression(term(j)), place, count, total))
    return total


def earlier_sum(term: Ratio, count: Ratio, place: Symbol, case: Case) -> Ratio | None:
    """If the term is a fixed multiple of that of an earlier sum, forwards or backwards."""
    j = case.unknown(place)
    for other, its_place, its_count, value in list(case.sums):
        for at in (j, count - Ratio(1) - j) if (count - its_count).number == 0 else ():
            with suppress(NotShownError):
                scale = term / ratio(other, replace(case, values={its_place: at}, known={}))
                require(Ratio(scale.bottom), "!=", case)
                if not case.expression(scale).has(place):
                    return scale * value
    return None


@rule(Sum)
def endless_sum(node: Sum, case: Case) -> Ratio:
    """The differences of the hint must leave over nothing, or the terms of an exponential."""
    term = term_of(node, case)
    hint = hint_for(node, case)
    place, j = new_place(None, case)

    def rest(k: Ratio) -> Ratio:
        return term(k) - hint(k + Ratio(1)) + hint(k)

    total = far_value(hint, case) - hint(Ratio(0))
    if signs(rest(j), case) == {0}:
        return total
    x = rest(j + Ratio(1)) * (j + Ratio(1)) / rest(j)
    require(Ratio(x.bottom), "!=", case)
    if case.expression(x).has(place):
        raise NotShownError(f"{node} does not telescope")
    return total + rest(Ratio(0)) * exponential(x, case)


def far_value(term: Term, case: Case) -> Ratio:
    """0 by the ratio test, or else its limit."""
    place, j = new_place(None, case)
    with suppress(NotShownError):
        now = term(j)
        step = case.expression(term(j + Ratio(1)) / now)
        far_step = ratio(step, replace(case, values={place: large(case)}, known={}))
        require(Ratio(1) - finite_limit(far_step, case) ** 2, ">", case)
        return Ratio(0)
    return finite_limit(term(large(case)), case)


@rule(Product)
def finite_product(node: Product, case: Case) -> Ratio:
    """The hint must start at 1, and each factor must take it one step further."""
    hint = hint_for(node, case)
    count = count_of(node, case)
    if choice(count, ["==", ">"], case) == "==":
        return Ratio(1)
    _, j = new_place(count, case)
    require(hint(Ratio(0)) - Ratio(1), "==", case)
    require(hint(j + Ratio(1)) - hint(j) * term_of(node, case)(j), "==", case)
    return hint(count)
