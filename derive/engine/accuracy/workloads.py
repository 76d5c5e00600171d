"""Keep the inputs of a test to those at which a formula's sums are short, but for a few.

The reference takes every term at high precision, so one input with a million terms would cost more
than all the others together.
"""

import random
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import sympy as sp

from derive.engine.accuracy.doubles import Values, bounds, clamped, is_inside
from derive.engine.accuracy.switch_points import size_at
from derive.engine.algebra.binders import REPEATED, with_calls_opened
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.tails import later_ratios, term_ratio
from derive.engine.algebra.walks import outermost, symbols_in, totals_in
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.dependencies import variables
from derive.engine.floats.loops import is_loop, open_variables, parts_of
from derive.engine.floats.promise import PROMISED_STEPS
from derive.engine.floats.tree import Const, Node, Program
from derive.engine.formula import Formula

__all__ = ["Workload", "workload_of"]

_USUAL_STEPS = (3, 3, 12, 12, 12, 40)
_LONG_STEPS = (100, 100, 200, 200, 400, 1500, PROMISED_STEPS)
_EXAMPLES_PER_LONG = 25
_FAIR_TERMS, _SLOWEST_RATIO = 300, 0.9
_COST_OF_INTEGRAL, _FEWEST = 8, 12
_NESTED_VALUES = 12_000

_Point = tuple[float, ...]


class Workload(NamedTuple):
    domain: Domain
    #: The lengths of the sums in the formula, and of the loops in its code.
    counts: tuple[Node, ...]
    #: For each sum to inf, bounds on the ratio of its terms once it has had a fair number.
    ratios: tuple[Node, ...]
    #: The power of a length that the reference's time grows with.
    degree: int
    #: How many integrals lie inside one another.
    depth: int

    @property
    def effort(self) -> int | None:
        """The values of integrands that one input may cost. A dearer one is skipped."""
        return _NESTED_VALUES if self.depth > 1 else None

    def share(self, examples: int) -> int:
        """As many as take about the time that these would with no integral."""
        return max(min(examples, _FEWEST), examples // _COST_OF_INTEGRAL**self.depth)

    def landmarks(self, corners: list[_Point], examples: int) -> list[_Point]:
        """With an integral: some of the corners, and simple points, which are seldom skipped."""
        if not self.depth:
            return corners
        simple = islice(self.domain.simple_points(), _FEWEST // 2)
        some = corners[:: 1 + 2 * len(corners) // (examples + 1)]
        found = ({symbol: float(x) for symbol, x in each.items()} for each in simple)
        return [*some, *(tuple(each.values()) for each in found if is_inside(self.domain, each))]

    def steps(self, point: Values) -> float:
        return max((size_at(each, point) for each in self.counts), default=0.0)

    def is_affordable(self, point: Values) -> bool:
        if any(abs(size_at(each, point)) > _SLOWEST_RATIO for each in self.ratios):
            return False
        return bool(self.steps(point) <= PROMISED_STEPS ** (1 / self.degree) + 1)

    def shorten(self, point: Values, integer: Callable[[int, int], int]) -> None:
        """Move whole parameters down until no count is large. `integer` draws from a range."""
        if not self.counts:
            return
        most = _USUAL_STEPS[integer(0, len(_USUAL_STEPS) - 1)]
        for count in (*self.counts, *self.counts):  # twice, since one change may undo another
            for symbol in reversed(self._parameters(count)):
                if size_at(count, point) > most:
                    self._place(point, symbol, integer(0, most))

    def _parameters(self, count: Node) -> list[sp.Symbol]:
        return [x.symbol for x in self.domain if x.integer and x.name in variables(count)]

    def _place(self, point: Values, symbol: sp.Symbol, above: float) -> None:
        point[symbol] = max(bounds(self.domain[symbol], point)[0], 0) + above
        for each in self.domain:
            point[each.symbol] = clamped(point[each.symbol], each, point)

    def long_points(self, examples: int, seed: int) -> Iterator[_Point]:
        """With real parameters near 1 or near the length, where most terms matter."""
        chance = random.Random(seed)
        whole = {symbol for each in self.counts for symbol in self._parameters(each)}
        if not whole:
            return
        for steps in _LONG_STEPS[: examples // _EXAMPLES_PER_LONG]:
            length = steps ** (1 / self.degree)
            point: Values = {}
            for each in self.domain:
                near = length if each.integer or chance.random() < 0.5 else 1.0
                lowest = max(bounds(each, point)[0], 0) if each.integer else 0.0
                value = lowest + near * chance.uniform(0.9, 1.0 if each.integer else 1.1)
                point[each.symbol] = clamped(value, each, point)
            if is_inside(self.domain, point):
                yield tuple(point.values())


@lru_cache(maxsize=64)
def workload_of(formula: Formula, program: Program | None) -> Workload:
    binders = ordered(totals_in(with_calls_opened(formula.expression)))
    lengths = (outermost(each) for each in binders if isinstance(each, REPEATED))
    counts = [x for *_, low, high in lengths if high != sp.oo for x in written_trees(high - low)]
    counts += [
        parts_of(each).steps for each in (program.nodes() if program else ()) if is_loop(each)
    ]
    known = (x for x in counts if not (isinstance(x, Const) or open_variables(x)))
    ratios = tuple(x for each in binders if isinstance(each, sp.Sum) for x in _ratios(each))
    degree, depth = (
        max(map(_degree, binders), default=1),
        _depth(with_calls_opened(formula.computed)),
    )
    return Workload(formula.domain, tuple(dict.fromkeys(known)), ratios, degree, depth)


def _ratios(binder: sp.Sum) -> Iterator[Node]:
    term, index, low, high = outermost(binder)
    ratio = term_ratio(term, index) if high == sp.oo else None
    for above, below in (ratio is not None and later_ratios(ratio, index)) or ():
        yield from written_trees((above / below).xreplace({index: low + _FAIR_TERMS}))


def _depth(expression: sp.Expr) -> int:
    depths = (isinstance(x, sp.Integral) + _depth(outermost(x)[0]) for x in totals_in(expression))
    return max(depths, default=0)


def _degree(binder: sp.Expr) -> int:
    """An inner sum that only gains terms as the outer one goes on costs no more than that."""
    body, variable, *_ = outermost(binder)
    found = 1
    for each in totals_in(body):
        inner, _, low, _ = outermost(each)
        is_redone = variable in symbols_in(inner) | symbols_in(low)
        found = max(found, _degree(each) + is_redone)
    return found
