"""What the prover can suggest for sums, products and integrals. A script checks every hint."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import TooLargeError, coefficients, ordered
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, outermost, substituted
from derive.engine.prove.antiderivatives import antiderivative, integrated, shapes_in
from derive.engine.prove.totals.lengths import MAX_EXTRA_TERMS, length_of
from derive.engine.prove.totals.products import closed_product
from derive.engine.prove.totals.telescoping import INDEX, far_value, step_ratio, telescope, term_of

__all__ = ["Hints", "hints_for"]


class Hints(NamedTuple):
    """Each field is a key of a statement in a script."""

    antiderivatives: dict[ExprWithLimits, sp.Expr]
    #: An antiderivative on each piece of a range, and where that piece ends.
    pieces: dict[sp.Integral, list[tuple[sp.Expr, sp.Expr]]]
    #: So that what is left is as long as another sum.
    last_terms_apart: dict[sp.Sum, int]


def hints_for(sides: sp.Basic, domain: Domain) -> Hints:
    hints = Hints({}, {}, {})
    binders = [each for node in sp.postorder_traversal(sides) for each in _layers(node)]
    with suppress(TooLargeError, ZeroDivisionError):
        for each in dict.fromkeys(binders):
            if isinstance(each, sp.Integral):
                _add_for_integral(each, domain, hints)
            elif isinstance(each, sp.Product):
                _add_for_product(each, domain, hints)
        _add_for_sums(
            [each for each in ordered(set(binders)) if each.func is sp.Sum], domain, hints
        )
    return hints


def _layers(node: sp.Basic) -> Iterator[ExprWithLimits]:
    """SymPy merges an integral of an integral into one node. The inner one comes first."""
    if isinstance(node, ExprWithLimits):
        for count in range(1, len(node.limits) + 1):
            yield node.func(node.function, *node.limits[:count])


def _add_for_integral(whole: sp.Integral, domain: Domain, hints: Hints) -> None:
    body, variable, first, last = outermost(whole)
    if has_kind(body := with_abs(body), sp.Piecewise, sp.Abs):
        ends = [first, *_breaks(body, variable, first, last, domain), last]
        smooth = (_between(body, variable, *each, domain) for each in pairwise(ends))
        found = (_antiderivative(each, variable) for each in smooth)
        hints.pieces[whole] = list(zip(found, ends[1:], strict=True))
    elif (hint := _antiderivative(body, variable)) != 0:
        hints.antiderivatives[whole] = hint


def _antiderivative(body: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Of the body, or of those of its terms that have one."""
    if (whole := antiderivative(body := integrated(body), variable)) is not None:
        return whole
    terms = shapes_in(body, variable).items()
    return sp.Add(*(scale * (antiderivative(shape, variable) or 0) for shape, scale in terms))


def _choices(body: sp.Expr) -> dict[sp.Basic, sp.Expr]:
    """Each corner and comparison, with the expression whose sign decides it."""
    found = ordered(body.atoms(sp.Abs, sp.Rel))
    return {each: each.lhs - each.rhs if each.is_Relational else each.args[0] for each in found}


def _breaks(
    body: sp.Expr, variable: sp.Symbol, first: sp.Expr, last: sp.Expr, domain: Domain
) -> list[sp.Expr]:
    def is_ordered(low: sp.Expr, high: sp.Expr) -> bool:
        return low == -sp.oo or high == sp.oo or -1 not in signs(high - low, domain)

    lines = (coefficients(gap, variable) or [] for gap in _choices(body).values())
    roots = dict.fromkeys(-line[1] / line[0] for line in lines if len(line) == 2)
    inside = [x for x in roots if is_ordered(first, x) and is_ordered(x, last)]
    return sorted(inside, key=lambda x: sum(is_ordered(other, x) for other in inside))


def _between(
    body: sp.Expr, variable: sp.Symbol, start: sp.Expr, end: sp.Expr, domain: Domain
) -> sp.Expr:
    """The form that it has halfway."""
    middle = (start + end) / 2
    if start == -sp.oo or end == sp.oo:
        middle = start + 1 if start != -sp.oo else end - 1 if end != sp.oo else sp.S.Zero
    forms = {}
    for each, gap in _choices(body).items():
        sign = max(signs(substituted(gap, {variable: middle}), domain) - {0}, default=0)
        forms[each] = each.func(sign, 0) if each.is_Relational else sign * gap
    return body.xreplace(forms)


def _add_for_product(whole: sp.Product, domain: Domain, hints: Hints) -> None:
    body, index, first, last = outermost(whole)
    if last != sp.oo and not has_kind(found := closed_product(whole, domain), ExprWithLimits):
        for count in ordered(last.free_symbols - sp.Tuple(body, first).free_symbols):
            if (shift := last - count).is_Integer:
                hints.antiderivatives[whole] = substituted(found, {count: index - 1 - shift})


def _add_for_sums(sums: list[sp.Sum], domain: Domain, hints: Hints) -> None:
    """The shortest and simplest are kept, and the others are put in terms of them."""
    kept: dict[sp.Expr, list[sp.Expr]] = {}
    for whole in sorted(
        sums, key=lambda each: (length_of(each).as_coeff_Add()[0], sp.count_ops(each))
    ):
        length = length_of(whole)
        if length.is_Integer:
            continue
        for shorter in kept:
            if (extra := length - shorter).is_Integer and 0 < extra <= MAX_EXTRA_TERMS:
                length, hints.last_terms_apart[whole] = shorter, int(extra)
        term, others = term_of(whole), kept.setdefault(length, [])
        parts = [term] if step_ratio(term) else [c * x for x, c in shapes_in(term, INDEX).items()]
        found = [_partial_sum(each, others, length, domain) for each in parts]
        if None in found and (at_once := telescope(term, [])):
            found = [at_once.partial]
        if (partial := sp.Add(*filter(None, found))) != 0:
            _, index, first, _ = outermost(whole)
            hints.antiderivatives[whole] = substituted(partial, {INDEX: index - first})


def _partial_sum(
    term: sp.Expr, others: list[sp.Expr], length: sp.Expr, domain: Domain
) -> sp.Expr | None:
    """If there is none, the term joins the `others`."""
    known = list(others)
    if length == sp.oo and (ratio := step_ratio(term)) is not None:
        x = far_value((INDEX + 1) * ratio, domain)
        known = [x**INDEX / sp.factorial(INDEX)] if x else []
    if (found := telescope(term, known)) is None:
        others.append(term)
        return None
    return found.partial
