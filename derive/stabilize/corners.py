"""Abs, Min and Max of rational functions: a smooth formula on each side of the corner."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derive.domain import Domain
from derive.errors import InputError
from derive.prove.generators import ordered
from derive.prove.limits import loci
from derive.stabilize.parts import Call
from derive.stabilize.piece import Form
from derive.tree import Condition, Test

__all__ = ["Corner", "corner_forms", "corners"]


class Corner(NamedTuple):
    """`node` is `negative` where `gap < 0`, and `otherwise` elsewhere."""

    node: sp.Expr
    gap: sp.Expr
    negative: sp.Expr
    otherwise: sp.Expr

    def resolved(self, expression: sp.Expr, side: int) -> sp.Expr:
        return expression.xreplace({self.node: self.negative if side < 0 else self.otherwise})


def corners(expression: sp.Expr) -> list[Corner]:
    found = []
    for node in ordered(expression.atoms(sp.Abs, sp.Min, sp.Max)):
        first, *rest = node.args
        if isinstance(node, sp.Abs):
            found.append(Corner(node, first, -first, first))
        else:
            smaller, larger = (rest[0], first) if isinstance(node, sp.Min) else (first, rest[0])
            sides = (node.func(each, *rest[1:]) for each in (smaller, larger))
            found.append(Corner(node, rest[0] - first, *sides))
    return [corner for corner in found if corner.gap.is_rational_function()]


def corner_forms(expression: sp.Expr, domain: Domain, call: Call) -> Iterator[Form]:
    corner = corners(expression)[0]
    gap = call(corner.gap, domain, "gap")
    for side, test in ((-1, Test.NEGATIVE), (1, Test.NOT_NEGATIVE)):
        tree = call(corner.resolved(expression, side), _side(domain, corner.gap, side), "side")
        yield Form((Condition(gap, test),), tree)


def _side(domain: Domain, gap: sp.Expr, side: int) -> Domain:
    """A domain that holds every point on that side, and if possible few others."""
    for locus in loci(gap, domain):
        slope = sp.cancel(gap / locus.gap)
        earlier = set(domain.symbols[: domain.symbols.index(locus.symbol)])
        if slope.is_number and locus.value.free_symbols <= earlier:
            end = "lower" if slope * side > 0 else "upper"
            narrowed = replace(domain[locus.symbol], **{end: locus.value, f"{end}_closed": True})
            try:
                return domain.changed(narrowed)
            except InputError:
                break
    return domain
