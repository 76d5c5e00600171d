"""An endless run stops when a proved bound on the rest of each total is negligible."""

from functools import reduce
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.evaluator import MAX_TERMS
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.signs import signs
from derive.engine.algebra.tails import later_ratios
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in
from derive.engine.prove.totals.closing import closed
from derive.engine.stabilize.loops.marks import LARGER
from derive.engine.stabilize.loops.runs import Run, Total
from derive.system.errors import StabilizeError

__all__ = ["Tail", "tail_of", "with_series_closed"]

_NEGLIGIBLE = sp.Rational(1, 10**17)
# A ratio this far below 1 at half the limit on steps leaves nothing after the other half.
_MARGIN = sp.Rational(200, MAX_TERMS)
_LATEST_START = 4
_ADVICE = "Give it a last term, or write it in closed form."


class Tail(NamedTuple):
    """From the index `start` on, no later ratio of two terms is larger than `ratio`."""

    ratio: sp.Expr
    start: int
    index: sp.Symbol

    def matters(self, term: sp.Expr, total: sp.Expr) -> list[sp.Basic]:
        """The run must go on if any of these holds, for this term and the total with it."""
        rest, allowed = abs(term) * self.ratio, _NEGLIGIBLE * abs(total) * (1 - self.ratio)
        early = [sp.Lt(self.index, self.start, evaluate=False)] if self.start > 1 else []
        return [*early, sp.Gt(rest, allowed, evaluate=False)]

    @property
    def ends_in_time(self) -> sp.Basic:
        halfway = self.ratio.xreplace({self.index: sp.Integer(MAX_TERMS // 2)})
        return sp.Le(halfway, 1 - _MARGIN, evaluate=False)


def with_series_closed(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Such as a geometric one, which may converge too slowly for any loop."""

    def in_closed_form(binder: sp.Sum) -> sp.Expr:
        if binder.limits[-1][2] != sp.oo or not symbols_in(binder) <= set(domain.symbols):
            return binder
        found = closed(binder, domain)
        return binder if has_kind(found, sp.Sum, sp.Product) else found

    return rebuilt(expression, (sp.Sum,), in_closed_form)


def tail_of(total: Total, run: Run) -> Tail:
    after = {run.index: run.index + 1}
    weights = {x: x * ratio.xreplace(after) for x, ratio in run.weights}
    ratio = factor(total.term.xreplace(after | weights) / total.term)
    pairs = later_ratios(ratio, run.index) if symbols_in(ratio).isdisjoint(run.bits) else None
    if pairs is None:
        raise StabilizeError(
            "a sum to inf needs terms whose ratio is a rational function with a limit below 1. "
            + _ADVICE
        )
    limit = pairs[0][0] / pairs[0][1]
    if not all(signs(1 + side * limit, run.domain) == {1} for side in (1, -1)):
        raise StabilizeError(
            f"the ratio of the terms of a sum to inf tends to {limit}, which is not proved to be "
            f"below 1 in size, so no bound on its tail is known. {_ADVICE}"
        )
    for start in range(1, _LATEST_START + 1):
        later = {run.index: run.index + start - 1}
        if set().union(*(run.signs(q.xreplace(later)) for _, q in pairs)) in ({1}, {-1}):
            sizes = [_size(factor(p / q), run) for p, q in pairs if p != 0]
            return Tail(reduce(LARGER, dict.fromkeys(sizes)), start, run.index)
    raise StabilizeError(f"the tail of a sum to inf has no bound that is proved. {_ADVICE}")


def _size(quotient: sp.Expr, run: Run) -> sp.Expr:
    possible = run.signs(quotient)
    return quotient if -1 not in possible else -quotient if 1 not in possible else abs(quotient)
