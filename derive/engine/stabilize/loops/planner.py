"""Write sums and products in terms of the weights and totals of runs.

Inside a run, an expression is a function of its index. There a weight stands for its value at that
index, a total for its terms up to the index, and an early total for those before it.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.binders import REPEATED
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, outermost, symbols_in, totals_in
from derive.engine.algebra.whole_numbers import is_whole
from derive.engine.stabilize.loops.growth import FACTORIALS, Growth, growth_of, without_shift
from derive.engine.stabilize.loops.marks import SHIFTED
from derive.engine.stabilize.loops.runs import Run
from derive.system.errors import StabilizeError

__all__ = ["Planner"]


class _Kind(NamedTuple):
    """Of a part of a term: a factor that may be out of range, and one of the run's variables."""

    constant: sp.Expr
    monomial: sp.Expr


#: The parts of a term, each with its coefficient.
_Parts = dict[_Kind, sp.Expr]


class Planner:
    def __init__(self, domain: Domain, numbers: Iterator[int]) -> None:
        self.domain, self._numbers = domain, numbers
        self.runs: list[Run] = []
        self._done: dict[sp.Expr, sp.Expr] = {}

    @property
    def bits(self) -> dict[sp.Symbol, sp.Expr]:
        """Of each variable of each run."""
        return {symbol: bits for run in self.runs for symbol, bits in run.bits.items()}

    def planned(self, expression: sp.Expr) -> sp.Expr:
        """In terms of what the runs' variables are at their ends."""
        return self._with_weights(self._without_binders(expression))

    def _without_binders(self, expression: sp.Expr) -> sp.Expr:
        found = [each for each in ordered(totals_in(expression)) if isinstance(each, REPEATED)]
        for binder in sorted(found, key=lambda each: isinstance(each, sp.Sum)):
            if binder not in self._done:
                rewritten = self._sum if isinstance(binder, sp.Sum) else self._product
                if binder.limits[-1][2] - binder.limits[-1][1] in (-1, 0):
                    rewritten = _without_steps
                self._done[binder] = self._without_binders(rewritten(binder))
        return expression.xreplace({each: self._done[each] for each in found})

    # Choosing a run

    def _run(self, anchor: sp.Expr, end: sp.Expr) -> Run:
        """One of `runs`, or else one that is not yet among them."""
        known = (each for each in self.runs if (each.anchor, each.end) == (anchor, end))
        return next(known, None) or Run(anchor, end, self.domain, self._numbers)

    def _kept(self, run: Run) -> Run:
        if run not in self.runs:
            self.runs.append(run)
        return run

    def _product(self, binder: sp.Product) -> sp.Expr:
        factor, variable, low, high = outermost(binder)
        if high == sp.oo:
            raise StabilizeError(f"{binder} has no end, so no loop can compute it.")
        run = self._kept(self._run(low - 1, high))
        return run.weight(factor.xreplace({variable: run.anchor + run.index}))

    def _sum(self, binder: sp.Sum) -> sp.Expr:
        term, variable, low, high = outermost(binder)
        ends = [(low - 1, high)]
        if high == sp.oo or self._is_nonnegative(high - low):
            ends.insert(int(bool(low.as_coeff_Add()[0] > 0)), (low, high))
        if high != sp.oo and not has_kind(term, sp.Product):  # whose next factor may have no value
            ends.insert(0 if high.as_coeff_Add()[0] < 0 else len(ends), (low, high + 1))

        def merit(run: Run) -> tuple[int, bool]:
            factors = sp.Mul.make_args(term.xreplace({variable: run.anchor + run.index}))
            return sum(growth_of(each, run) is not None for each in factors), run in self.runs

        run = self._kept(max((self._run(*each) for each in ends), key=merit))
        return self._running(term, variable, low, run, is_early=run.end != high)

    def _is_nonnegative(self, expression: sp.Expr) -> bool:
        return signs(expression, self.domain) <= {0, 1}

    # Inside a run

    def _running(
        self, term: sp.Expr, variable: sp.Symbol, low: sp.Expr, run: Run, is_early: bool
    ) -> sp.Expr:
        """The sum from `low`, which is the run's anchor or the place after it, to the index."""
        groups: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        at_index = self._fused(term.xreplace({variable: run.anchor + run.index}), run)
        for kind, coefficient in self._parts(at_index, run).items():
            groups[kind.constant, run.bits_of(kind.monomial)] += coefficient * kind.monomial
        found = sp.S.Zero
        for (constant, bits), whole in groups.items():
            scale, own = whole.as_independent(run.index, *run.bits, as_Add=False)
            start = run.at_start(own) if low == run.anchor and not is_early else sp.S.Zero
            if is_early and low != run.anchor and run.at_start(own) != 0:
                own *= sp.Piecewise((1, run.index > 0), (0, True))
            found += constant * scale * run.total(start, own, bits, is_early) if scale != 0 else 0
        return found

    def _fused(self, expression: sp.Expr, run: Run) -> sp.Expr:
        """An inner sum that only gains a term at each step is a total of the same run."""
        sums = (each for each in ordered(totals_in(expression)) if isinstance(each, sp.Sum))
        found = {each: self._inner_sum(each, run) for each in sums}
        return expression.xreplace({old: new for old, new in found.items() if new is not None})

    def _inner_sum(self, binder: sp.Sum, run: Run) -> sp.Expr | None:
        term, variable, low, high = outermost(binder)
        place = run.anchor + run.index
        if place - high not in (0, 1) or low - run.anchor not in (0, 1):
            return None
        rest, moving = term.as_independent(run.index, as_Add=False)
        distance = sp.Dummy(integer=True)
        by_distance = moving.xreplace({run.index: variable + distance - run.anchor})
        if (powers := coefficients(by_distance, distance)) is None:
            return None
        *higher, constant = powers
        found = self._running(constant * rest, variable, low, run, is_early=high != place)
        # A power of the distance is the sum of its differences, which are of a lower degree.
        middle = sp.Dummy(integer=True)
        for power, scale in enumerate(reversed(higher), 1):
            if scale != 0:
                rise = sp.expand((distance + 1) ** power - distance**power)
                each = scale * rest * rise.xreplace({distance: middle - variable})
                inner = sp.Sum(each, (variable, low, middle))
                found += self._running(inner, middle, low, run, is_early=True)
        return found

    def _parts(self, term: sp.Expr, run: Run) -> _Parts:
        if term.is_Add and self._is_to_be_split(term, run):
            return _added([self._parts(each, run) for each in term.args])
        if isinstance(term, sp.Piecewise):
            rows = [(self._parts(value, run), _in_doubles(test, run)) for value, test in term.args]
            kinds = dict.fromkeys(kind for parts, _ in rows for kind in parts)
            return {k: sp.Piecewise(*((row.get(k, 0), test) for row, test in rows)) for k in kinds}
        constant, ratio, monomial, coefficient, sums = *[sp.S.One] * 4, list[_Parts]()
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            is_sum = base.is_Add or isinstance(base, sp.Piecewise)
            if base in run.bits and power.is_Integer:
                monomial *= factor
            elif symbols_in(factor).isdisjoint([run.index, *run.bits]) and _may_be_vast(factor):
                constant *= factor
            elif growth := growth_of(factor, run):
                constant, ratio = constant * growth.first, ratio * growth.ratio
            elif is_sum and power.is_Integer and power > 0 and self._is_to_be_split(base, run):
                sums += [self._parts(base, run)] * int(power)
            else:
                coefficient *= _in_doubles(factor, run)
        if coefficient == 0:
            return {}
        return _multiplied([{_Kind(constant, monomial * run.weight(ratio)): coefficient}, *sums])

    @staticmethod
    def _is_to_be_split(expression: sp.Expr, run: Run) -> bool:
        """Not for mere powers, such as in `1 - x^k`, which might then cancel."""
        has_variables = not symbols_in(expression).isdisjoint(run.bits)
        return has_variables or has_kind(expression, sp.Product, *FACTORIALS)

    # Outside the runs

    def _with_weights(self, node: sp.Expr) -> sp.Expr:
        """A factorial, with the powers beside it, is what a weight has become at the end."""
        is_relevant = has_kind(node, *FACTORIALS) or not symbols_in(node).isdisjoint(self.bits)
        if node.is_Atom or not is_relevant or isinstance(node, sp.Integral):
            return node
        if not (node.is_Mul or _factorials(node)):
            return node.func(*map(self._with_weights, node.args))
        for run in sorted(self.runs, key=lambda each: each.anchor == 0):
            node = self._matched(node, run)
        for each in _factorials(node):
            steps = each.args[-1].as_coeff_Add()[1].as_coeff_Mul()[1]
            is_count = is_whole(steps, self.domain) and self._is_nonnegative(steps)
            if is_count and each in _factorials(node) and not steps.is_number:
                run = self._run(sp.S.Zero, steps)
                node = self._matched(node, run)
                if run.weights:
                    self._kept(run)
        factors = sp.Mul.make_args(node)
        return sp.Mul(*(each if _factorials(each) else self._inside(each) for each in factors))

    def _inside(self, factor: sp.Expr) -> sp.Expr:
        return factor if factor.is_Atom else factor.func(*map(self._with_weights, factor.args))

    def _matched(self, node: sp.Expr, run: Run) -> sp.Expr:
        """With a weight for the factors that depend on where the run ends."""
        counts = run.steps.as_coefficients_dict()
        pivots = [each for each in ordered(counts) if counts[each] == 1 and not each.is_number]
        if not pivots or run.end == sp.oo:
            return node
        moved = {pivots[-1]: pivots[-1] - run.steps + run.index}
        first, ratio, rest, has_factorial = sp.S.One, sp.S.One, sp.S.One, False
        factors = sp.Mul.make_args(sp.Mul(*(without_shift(x, run) for x in sp.Mul.make_args(node))))
        exponents = [each.as_base_exp()[1] for each in factors]
        for factor in factors:
            if isinstance(factor.as_base_exp()[0], FACTORIALS):
                growth = growth_of(factor.xreplace(moved), run)
                has_factorial |= growth is not None
            else:
                growth = _of_last_power(factor, exponents, run)
            if growth:
                first, ratio = first * growth.first, ratio * growth.ratio
            else:
                rest *= factor
        weight = run.weight(ratio) if has_factorial else run.known_weight(ratio)
        return node if weight is None else first * rest * weight


def _without_steps(binder: sp.Expr) -> sp.Expr:
    """It has one term, or none."""
    body, variable, low, high = outermost(binder)
    return (
        body.xreplace({variable: low}) if low == high else sp.S(int(isinstance(binder, sp.Product)))
    )


def _of_last_power(factor: sp.Expr, exponents: list[sp.Expr], run: Run) -> Growth | None:
    """If its exponent is the count of steps, but for a rest that is plain or joins another power:
    of `a^K / c^(K - c)`, a run to `c` takes `a^c`."""
    base, power = factor.as_base_exp()
    others = exponents if symbols_in(power).isdisjoint(symbols_in(run.steps)) else []
    for sign in () if power.is_number else (1, -1):
        rest = power - sign * run.steps
        if any((rest + each).is_number for each in (0, -sign * run.anchor, *others)):
            return growth_of(base ** (rest + sign * run.index), run)
    return None


def _factorials(node: sp.Basic) -> list[sp.Expr]:
    """Those that are factors of it."""
    if not isinstance(node, sp.Expr):
        return []
    powers = (each.as_base_exp() for each in sp.Mul.make_args(node))
    return [base for base, power in powers if isinstance(base, FACTORIALS) and power.is_Integer]


def _in_doubles(node: sp.Basic, run: Run) -> sp.Basic:
    """Marks each variable that code must multiply by its power of 2 before it is used."""
    return node.xreplace({each: SHIFTED(each, 0) for each in run.bits})


def _may_be_vast(factor: sp.Expr) -> bool:
    return has_kind(factor, *REPEATED, *FACTORIALS) or not factor.as_base_exp()[1].is_number


def _added(terms: list[_Parts]) -> _Parts:
    kinds = dict.fromkeys(kind for each in terms for kind in each)
    return {kind: sp.Add(*(each.get(kind, 0) for each in terms)) for kind in kinds}


def _multiplied(factors: list[_Parts]) -> _Parts:
    terms = []
    for chosen in product(*(each.items() for each in factors)):
        kinds, scales = zip(*chosen, strict=True)
        kind = _Kind(*(sp.Mul(*each) for each in zip(*kinds, strict=True)))
        terms.append({kind: sp.Mul(*scales)})
    return _added(terms)
