"""A stretch of a chain whose ratio of births to deaths varies: sums of products, or a loop."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import sympy as sp

from derive.derivation.constant_coefficients import shapes_of
from derive.derivation.equations import closed_form, require_zero
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.lettering import Letters
from derive.derivation.markov.scaled import Height, Scaled
from derive.engine.algebra.normal_form import exponent_of, exponential, exponentials
from derive.engine.algebra.polynomials import coefficients, factor, factor_list, ordered
from derive.engine.algebra.recurrences import Recurrence
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import substituted, symbols_in
from derive.engine.algebra.whole_numbers import is_whole

__all__ = ["LoopedStretch", "Steps", "SummedStretch"]


class Steps(NamedTuple):
    """The states from `start + skipped` to `end`, and the rates between `n - 1` and `n`."""

    axis: Axis
    start: sp.Expr
    end: sp.Expr
    skipped: int
    birth: sp.Expr
    death: sp.Expr


@dataclass(frozen=True)
class SummedStretch:
    """As a textbook writes it: powers and factorials where they serve, and else a product."""

    steps: Steps
    letters: Letters

    @property
    def start(self) -> sp.Expr:
        return self.steps.start

    @property
    def end(self) -> sp.Expr:
        return self.steps.end

    @cached_property
    def _factored(self) -> tuple[sp.Expr, sp.Expr]:
        """The part of the weight that closes, and the ratio of the part that does not."""
        n, ratio = self.steps.axis.state, self.steps.birth / self.steps.death
        constant, factors = factor_list(ratio)
        closed, rest = sp.S.One, sp.S.One
        for base, power in factors:
            if n not in symbols_in(base):
                constant *= base**power
            elif (found := self._product_of(base)) is None:
                rest *= base**power
            else:
                constant, closed = constant * found[0] ** power, closed * found[1] ** power
        if closed == 1 and rest != 1:  # the rates read best as they were given
            return closed, ratio
        if signs(constant, self.steps.axis.tight) != {1}:
            constant, rest = sp.S.One, constant * rest
        closed = _with_binomial(closed) * constant ** (n - self.start)
        step = closed / substituted(closed, {n: n - 1})
        require_zero(step * rest - ratio, "the balance between two states")
        return closed, rest

    def _product_of(self, base: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """A constant, and the product of `base` over that from the start to the state."""
        axis, n, k = self.steps.axis, self.steps.axis.state, self.letters.index("factor")
        if exponentials(base) == [base]:
            if any(
                signs(each.base, axis.tight) != {1} for each in base.atoms(sp.Pow) if each == base
            ):
                return None
            term = substituted(exponent_of(base), {n: k})
            if shapes_of(term, k) is None or not term.is_polynomial(k):
                return None
            return sp.S.One, exponential(factor(closed_form(sp.Sum(term, (k, self.start + 1, n)))))
        line = coefficients(base, n)
        if line is None or len(line) != 2 or not is_whole(shift := line[1] / line[0], axis.domain):
            return None
        if axis.at_most(sp.S.Zero, self.start + shift):
            return line[0], sp.factorial(n + shift) / sp.factorial(self.start + shift)
        if axis.at_most(self.end + 1, -shift):
            return -line[0], sp.factorial(-shift - self.start - 1) / sp.factorial(-shift - n - 1)
        return None

    def weight(self, state: sp.Expr, role: str = "factor") -> sp.Expr:
        (closed, rest), n = self._factored, self.steps.axis.state
        closed = substituted(closed, {n: state})
        if rest == 1:
            return closed
        k = self.letters.index(role)
        return closed * sp.Product(substituted(rest, {n: k}), (k, self.start + 1, state))

    @property
    def growth(self) -> sp.Expr:
        return self.weight(self.end)

    def total(self, function: sp.Expr) -> sp.Expr:
        j = self.letters.index("outer")
        scale, shape = factor(function).as_independent(self.steps.axis.state, as_Add=False)
        term = substituted(shape, {self.steps.axis.state: j}) * self.weight(j)
        return scale * sp.Sum(term, (j, self.start + self.steps.skipped, self.end))

    def resistance(self, power: int) -> sp.Expr:
        j, i = self.letters.index("outer"), self.letters.index("inner")
        below = sp.Sum(self.weight(i, "inner_factor"), (i, self.start + self.steps.skipped, j - 1))
        flow = substituted(self.steps.death, {self.steps.axis.state: j}) * self.weight(j)
        return sp.Sum(below**power / flow, (j, self.start + 1, self.end))


def _with_binomial(product: sp.Expr) -> sp.Expr:
    """`N!/(n! (N - n)!)` as a binomial coefficient."""
    above, below = (
        [each.args[0] for each in sp.Mul.make_args(part) if isinstance(each, sp.factorial)]
        for part in sp.fraction(product)
    )
    if len(below) != 2 or not (sum(below) in above or sum(below).is_Integer):
        return product
    whole, chosen = sum(below), min(below, key=sp.count_ops)
    spelt_out = sp.factorial(whole) / (sp.factorial(below[0]) * sp.factorial(below[1]))
    return product / spelt_out * sp.binomial(whole, chosen)


_BIRTH, _DEATH, _VALUE = sp.symbols("birth. death. value.", positive=True)
_TOP, _BOTTOM = sp.symbols("top_share bottom_share", positive=True)
_OWN, _MEAN = sp.symbols("own_share mean_so_far", real=True)
_DEPTH, _SQUARE, _SPREAD = sp.symbols("mean_depth mean_square_depth spread", nonnegative=True)
_RESISTANCES = sp.symbols("resistance:3", nonnegative=True)


@cache
def _updates() -> dict[sp.Symbol, sp.Expr]:
    """How each share of the weight so far changes when a state is added, with no subtraction.

    This is the step of the induction: each is proved from what its quantity means.
    """
    rise = _BIRTH * _TOP
    top, stay = rise / (_DEATH + rise), _DEATH / (_DEATH + rise)
    square = stay * (_SQUARE + 2 * _DEPTH + _OWN)
    updates = {
        _TOP: top,
        _BOTTOM: stay * _BOTTOM,
        _OWN: stay * _OWN + top,
        _MEAN: stay * _MEAN + top * _VALUE,
        _DEPTH: stay * (_DEPTH + _OWN),
        _SQUARE: square,
        _SPREAD: stay**2 * _SPREAD + top * square,
    }
    for power, each in enumerate(_RESISTANCES):
        updates[each] = stay**2 * (_BIRTH * each + _OWN**power * _BOTTOM ** (2 - power)) / _DEATH

    # The top weight w; the mass with the start, and without; then the totals of w f, of w times
    # the distance from the top and its square, over pairs, and those of the resistances.
    totals = sp.symbols("w mass own f depth square pairs r0 r1 r2", positive=True)
    w, mass, own, f, depth, square, pairs, *resistances = totals
    meanings = {
        _TOP: w / mass,
        _BOTTOM: 1 / mass,
        _OWN: own / mass,
        _MEAN: f / mass,
        _DEPTH: depth / mass,
        _SQUARE: square / mass,
        _SPREAD: pairs / mass**2,
        **{each: w * resistances[k] / mass**2 for k, each in enumerate(_RESISTANCES)},
    }
    new = w * _BIRTH / _DEATH
    longer = {
        w: new,
        mass: mass + new,
        own: own + new,
        f: f + new * _VALUE,
        depth: depth + own,
        square: square + 2 * depth + own,
        pairs: pairs + new * (square + 2 * depth + own),
        **{each: each + own**k / (_DEATH * new) for k, each in enumerate(resistances)},
    }
    for name, update in updates.items():
        require_zero(update.xreplace(meanings) - meanings[name].xreplace(longer), f"the {name}")
    return updates


@dataclass(frozen=True)
class LoopedStretch:
    """By recurrences in shares of the weight so far, that of the state `start` included."""

    steps: Steps

    @property
    def start(self) -> sp.Expr:
        return self.steps.start

    @property
    def end(self) -> sp.Expr:
        return self.steps.end

    def _loop(self, result: sp.Symbol, function: sp.Expr = sp.S.One) -> sp.Expr:
        axis, start, end, skipped, birth, death = self.steps
        taken = set(axis.with_state.names)
        # A stretch that holds its start owns all the weight so far.
        fixed = {} if skipped else {_OWN: sp.S.One}
        updates = {name: each.xreplace(fixed) for name, each in _updates().items()}
        needed = {result}
        for name in reversed(updates):
            needed |= symbols_in(updates[name]) & updates.keys() if name in needed else set()
        starts = {
            _TOP: 1,
            _BOTTOM: 1,
            _MEAN: 0 if skipped else substituted(function, {axis.state: start}),
        }
        state = [name for name in updates if name in needed]
        names = {each: _unlike(each, taken) for each in ordered(state)}
        index = _unlike(sp.Symbol("state", integer=True, positive=True), taken)
        rates = {_BIRTH: birth, _DEATH: death, _VALUE: function}
        values = {name: substituted(each, {axis.state: index}) for name, each in rates.items()}
        return Recurrence(
            (index, start + 1, end),
            [names[each] for each in state],
            [starts.get(each, 0) for each in state],
            [updates[each].xreplace(names | values) for each in state],
            names[result],
        )

    @cached_property
    def _climb(self) -> sp.Expr:
        return Height(-sp.log(self._loop(_BOTTOM)))

    @cached_property
    def _descent(self) -> sp.Expr:
        return Height(-sp.log(self._loop(_TOP)))

    @property
    def growth(self) -> Scaled:
        return Scaled.of(1, self._climb - self._descent)

    def weight(self, state: sp.Expr) -> Scaled:
        """The total of a function that is 1 in this state alone."""
        held = sp.Dummy(integer=True, nonnegative=True)  # the rates have `state` for their own
        chosen = sp.Piecewise((1, sp.Eq(self.steps.axis.state, held)), (0, True))
        return Scaled.of(self._loop(_MEAN, chosen).xreplace({held: state}), self._climb)

    def total(self, function: sp.Expr) -> Scaled:
        scale, shape = factor(function).as_independent(self.steps.axis.state, as_Add=False)
        if scale == 0:
            return Scaled({})
        if shape != 1:
            return Scaled.of(scale * self._loop(_MEAN, shape), self._climb)
        return Scaled.of(scale * self._loop(_OWN) if self.steps.skipped else scale, self._climb)

    def spread(self) -> Scaled:
        return Scaled.of(self._loop(_SPREAD), 2 * self._climb)

    def resistance(self, power: int) -> Scaled:
        return Scaled.of(self._loop(_RESISTANCES[power]), self._climb + self._descent)


def _unlike(symbol: sp.Symbol, taken: set[str]) -> sp.Symbol:
    name = symbol.name
    while name in taken:
        name += "_"
    return sp.Symbol(name, **symbol.assumptions0)
