"""The inputs at which one operation magnifies a rounding until the promise may be broken."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.chance import Chance
from derive.engine.floats.crossings import Columns, on_zeros
from derive.engine.floats.error_bounds import Estimate, Mask, Samples
from derive.engine.floats.exact_sums import is_corrected, is_low
from derive.engine.floats.piece import Piece
from derive.engine.floats.portable_values import Array
from derive.engine.floats.promise import ABSOLUTE, RELATIVE
from derive.engine.floats.sample_points import inside, sample
from derive.engine.floats.tree import Form, Node, Op, Var, applies, walk
from derive.engine.stabilize.last_bits.wide_bounds import UNIT, WideSamples
from derive.engine.stabilize.lost_sizes import taken
from derive.engine.stabilize.singular_places import delicate_places
from derive.engine.stabilize.true_sizes import Truth

__all__ = ["Faults", "Site", "curved_in", "is_of_integers"]

_MAGNIFIES = 8.0  # times the relative error of its worst argument
_LOSES = 64.0  # a relative error, in units of 2**-53
_PROMISED = RELATIVE / UNIT
_BEYOND_FIRST_ORDER = 16.0  # times
_ON_EACH_ZERO = 240  # points
_MOST_ZEROS = 6
_FAR_EXPONENTS = (-540, 700)  # the largest at which the promise is of a relative error
_SAMPLES_PER_OUTSIDER = 2
_MORE_TRIALS = 24
_PLAINLY = 2.0**-12  # a relative error that the portable functions cannot account for


class Site(NamedTuple):
    """An operation that magnifies errors at some `rows`. The formula's own `routine` is ""."""

    routine: str
    node: Op
    samples: Samples
    rows: Mask


class Excess(NamedTuple):
    """Errors at the trials, over what the promise allows."""

    bound: Array
    #: With the portable functions, and only if the value is plainly wrong.
    seen: Array


class Faults:
    """Many samples are screened, and a few, the trials, are held to the formula's true values."""

    def __init__(
        self,
        piece: Piece,
        routines: Mapping[str, Piece],
        hints: Columns | None,
        everywhere: bool = False,
    ) -> None:
        self._reals = [each.name for each in piece.domain if not each.integer]
        self._samples = _samples(piece, routines, hints)
        self._truth = Truth(piece.expression, piece.domain, self._samples)
        self.sites = [*_sites("", piece.forms, self._samples, np.ones(self._samples.size, bool))]
        self._untried = np.full(self._samples.size, everywhere)
        for each in self.sites:
            self._untried |= each.rows
        self.trials = np.zeros(self._samples.size, bool)
        self._true, self._allowed = np.zeros((2, self._samples.size))

    def add_trials(self, piece: Piece, routines: Mapping[str, Piece]) -> bool:
        """Where these forms look worst. Were there any?"""
        if not self._untried.any():
            return False
        samples = self._only(self._untried, routines, Samples)
        first_order = samples.run(piece.forms).relative()
        errors = self._only(self._untried, routines, WideSamples).run(piece.forms).relative()
        is_lost = errors > _PROMISED
        with np.errstate(all="ignore"):
            scaled = errors / np.fmax(1, samples.condition(piece.forms, self._reals))
            is_curved = is_lost & (errors > _BEYOND_FIRST_ORDER * first_order)
        rows, count = np.flatnonzero(self._untried), self.trials.sum()
        is_finite = np.isfinite(errors)
        for kind in (is_curved, is_lost & ~is_finite, is_finite & (scaled > _PROMISED)):
            worst_first = rows[kind][np.argsort(-scaled[kind], kind="stable")]
            for row in worst_first[:: 1 + len(worst_first) // _MORE_TRIALS].tolist():
                self._try(row)
        return bool(self.trials.sum() > count)

    def _try(self, row: int) -> None:
        self._untried[row] = False
        if (true := self._truth.value(row)) is not None:
            size = min(abs(true), sys.float_info.max)
            self.trials[row], self._true[row] = True, float(true)
            self._allowed[row] = (RELATIVE * float(size) + ABSOLUTE) * max(
                1, self._truth.condition(row)
            )

    def excess(self, piece: Piece, routines: Mapping[str, Piece]) -> Excess:
        value, error = self._only(self.trials, routines, WideSamples).run(piece.forms)
        true, allowed = self._true[self.trials], self._allowed[self.trials]
        with np.errstate(all="ignore"):
            seen = abs(value - np.clip(true, -sys.float_info.max, sys.float_info.max))
            seen = np.where(seen > _PLAINLY * abs(value), seen, 0)
            found = np.array([np.fmax(UNIT * error, seen), seen]) / allowed
        found[:, ~np.isfinite(value)] = math.inf
        # A bound cannot tell that a 0 or an overflow is exact.
        found[:, (value == true) & (np.isinf(true) | (true == 0))] = 0
        return Excess(*np.nan_to_num(found, posinf=math.inf))

    def points(self, piece: Piece, routines: Mapping[str, Piece]) -> Iterator[dict[str, float]]:
        """The inputs at which these forms may break the promise."""
        if self.add_trials(piece, routines):
            for row in np.flatnonzero(self.trials)[self.excess(piece, routines).bound > 1].tolist():
                yield {name: float(x.value[row]) for name, x in self._samples.inputs.items()}

    def _only(self, rows: Mask, routines: Mapping[str, Piece], kind: type[Samples]) -> Samples:
        return kind(self._samples.only(rows).inputs, int(rows.sum()), routines)


def _samples(piece: Piece, routines: Mapping[str, Piece], hints: Columns | None) -> Samples:
    """The search's own, and many more where a sum that loses digits is as near 0 as it can be.
    Integers move too, which they do not for the search."""
    domain, trees = piece.domain, written_trees(piece.expression)
    samples = sample(
        domain, delicate_places(piece.expression, domain), routines, trees, hints=hints
    )
    columns = {name: each.value for name, each in samples.inputs.items()}
    nodes = [*dict.fromkeys((*walk(*trees), *piece.nodes()))]
    tested = [each.value for form in piece.branches for each in form.conditions]
    curved = set(walk(*tested, *(part for node in nodes for part in curved_in(node))))
    sums = (each for each in nodes if each in curved or is_of_integers(each, piece))
    zeros = [each for each in sums if _may_cancel(each, samples, piece)][-_MOST_ZEROS:]
    for node in nodes:
        if applies(node, ops.EXP, ops.POW) and _magnified(node, samples).any():
            if is_of_integers(node, piece):
                zeros += [build.sub(_exponent(node), build.const(x)) for x in _FAR_EXPONENTS]
            elif node.operation is ops.POW and samples.estimate(node.args[0]).error.any():
                zeros.append(build.sub(node.args[0], build.ONE))
    if not zeros:
        return samples
    chance = Chance(len(zeros))
    # A zero may lie on the domain's edge, which only points beyond it can enclose.
    around = {name: np.append(each, _beyond(each, chance)) for name, each in columns.items()}
    found = [on_zeros(each, around, domain.names, _ON_EACH_ZERO, chance) for each in zeros]
    if not any(found):
        return samples
    more = {name: np.concatenate([each[name] for each in found if each]) for name in columns}
    more |= {each.name: np.rint(more[each.name]) + 0.0 for each in domain if each.integer}
    more = inside(domain, more, margin=0)
    columns = {name: np.append(columns[name], more[name]) for name in columns}
    inputs = {name: Estimate(each, np.zeros_like(each)) for name, each in columns.items()}
    return Samples(inputs, len(columns[domain.names[0]]), routines)


def curved_in(node: Node) -> Sequence[Node]:
    """The arguments in which it is not linear. In the others, first order tells all."""
    is_cap = applies(node, ops.MIN) and node.args[1] == build.LARGEST
    if not isinstance(node, Op) or is_cap or applies(node, ops.ADD, ops.SUB, ops.MUL, ops.NEG):
        return ()
    return node.args[1:] if node.operation is ops.DIV else node.args


def _exponent(power: Op) -> Node:
    *base, exponent = power.args
    return build.mul(exponent, Op(ops.LOG, *base)) if base else exponent


def _may_cancel(node: Node, samples: Samples, piece: Piece) -> bool:
    if not applies(node, ops.ADD, ops.SUB, ops.LOG) or is_low(node):
        return False
    if is_of_integers(node, piece):
        values = samples.values(node)
        is_signed = (values < 0).any() and (values > 0).any()
        return bool(is_signed and any(samples.estimate(x).error.any() for x in node.args))
    return bool(_magnified(node, samples).any())


def _beyond(column: Array, chance: Chance) -> Array:
    some = column[::_SAMPLES_PER_OUTSIDER]
    return np.ldexp(some, chance.below(9, some.size) - 4)


def is_of_integers(node: Node, piece: Piece) -> bool:
    names = {each.name for each in walk(node) if isinstance(each, Var)}
    return names <= {each.name for each in piece.domain if each.integer}


def _sites(routine: str, forms: Sequence[Form], samples: Samples, rows: Mask) -> Iterator[Site]:
    """Each after those beneath it."""
    reached: dict[Op, Mask] = {}
    for form, its_rows in zip(forms, taken(forms, samples), strict=True):
        tested = set(walk(*(each.value for each in form.conditions)))
        for node in walk(*(each.value for each in form.conditions), form.tree):
            if isinstance(node, Op) and not is_low(node):
                here = rows if node in tested else rows & its_rows
                reached[node] = reached.get(node, here) | here
    for node, here in reached.items():
        if isinstance(node.operation, ops.RoutineCall):
            called = samples.routines[node.operation.routine]
            pairs = zip(called.parameters, map(samples.estimate, node.args), strict=True)
            inner = Samples({x.name: each for x, each in pairs}, samples.size, samples.routines)
            yield from _sites(node.operation.routine, called.forms, inner, here)
        elif (here := here & _magnified(node, samples)).any():
            yield Site(routine, node, samples, here)


def _magnified(node: Op, samples: Samples) -> Mask:
    if node.operation in (ops.MUL, ops.DIV, ops.NEG):
        return np.zeros(samples.size, bool)
    given = np.max([samples.estimate(each).relative() for each in node.args], axis=0)
    estimate = samples.estimate(node)
    # An exponential that has left the doubles may have done so by its exponent's error.
    is_astray = np.zeros(samples.size, bool)
    if applies(node, ops.EXP, ops.EXPM1, ops.POW):
        exponent = samples.estimate(_exponent(node))
        is_astray = (UNIT * exponent.error > 1) & (UNIT * exponent.error > abs(exponent.value) / 16)
    errors = np.where(np.isfinite(estimate.value), estimate.relative(), 0)
    is_worse = is_corrected(node) or errors / _MAGNIFIES > given
    return np.asarray((errors > _LOSES) & is_worse | is_astray)
