"""Measure forms at a problem's samples, and find the places that need a branch before them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from derive.engine.algebra.limits import Locus, Singularity
from derive.engine.algebra.values_on_loci import finite_value, is_undefined
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.error_bounds import Estimate, Mask
from derive.engine.floats.exact_sums import is_polynomial
from derive.engine.floats.piece import Role
from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Form, Var, applies, walk
from derive.engine.stabilize.candidates import ACCURATE, HOPELESS, Candidate
from derive.engine.stabilize.lost_sizes import has_lost_size
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.singular_places import form_at, gap_tree, simple_places
from derive.engine.stabilize.true_sizes import Truth
from derive.system.errors import StabilizeError

__all__ = ["Judge"]

_MAX_RESCUES = 3
_SATURATED = 750  # from here on an exponential is 0 or infinite
_BESIDE = 2.0**-10  # a relative distance from a locus
_HUGE = 1e300
_SEVERAL = 3  # samples
_NO_DIGIT = 2.0**46  # a relative error, in units of 2**-53
_WILD = 2.0**55  # likewise: more than the result itself
_STABLE = 64  # times the condition number


class Judge:
    """Of the `singular` places, those in `always` get a branch even if no form is NaN there."""

    def __init__(
        self, problem: Problem, singular: Sequence[Singularity], always: Sequence[Singularity]
    ) -> None:
        self.problem, self.samples = problem, problem.samples
        self.singular, self.always = [*singular], always
        self.truth = Truth(problem.expression, problem.domain, problem.samples)
        self.places = simple_places(problem.domain)
        self._examined = {each.locus for each in singular}

    def on(self, locus: Locus) -> Mask:
        return np.asarray(self.samples.values(gap_tree(locus)) == 0)

    def candidate(self, forms: Sequence[Form], given: Sequence[Singularity] = ()) -> Candidate:
        """With a branch for each place that is `given`, and for any other that needs one."""
        estimate = self.samples.run(forms)
        missing = np.isnan(estimate.value)
        if missing.any():
            self._examine(missing)
        limits = [s for s in self.singular if s in self.always or missing[self.on(s.locus)].any()]
        limits += [each for each in given if each not in limits]
        rows = np.ones(self.samples.size, dtype=bool)
        for each in limits:
            rows = rows & ~self.on(each.locus)
        errors = self._errors(estimate, rows)
        trusted = rows & (errors <= ACCURATE) & np.isfinite(estimate.value) & (estimate.value != 0)
        doubtful = trusted & has_lost_size(forms, self.samples)
        errors[self.truth.refutes(estimate.value, doubtful)] = np.inf
        return Candidate(tuple(limits), tuple(forms), errors, self.truth)

    def _examine(self, missing: Mask) -> None:
        """Find the one-sided limits at closed ends."""
        expression, domain = self.problem.expression, self.problem.domain
        for locus in self.places:
            if locus in self._examined or not missing[self.on(locus)].any():
                continue
            self._examined.add(locus)
            is_gap = is_undefined(expression, domain, locus)
            if is_gap and (value := finite_value(expression, domain, locus)) is not None:
                self.singular.append(Singularity(locus, value))

    def _errors(self, estimate: Estimate, rows: Mask) -> Array:
        """Infinity is right where the formula overflows, and 0 wrong where it does not underflow.
        Outside the `rows`, and where the formula has no value, nothing is wrong."""
        value, truth = estimate.value, self.truth
        errors = estimate.relative()
        if self.problem.role is Role.EXPONENT:  # its error is the relative one of its exponential
            errors = np.where(abs(value) < _SATURATED, estimate.error, estimate.relative(floor=1))
            errors[np.isnan(errors)] = np.inf
        else:
            zero = (value == 0) & rows
            errors[zero & np.isinf(errors) & (estimate.error < _HUGE)] = _HUGE  # but finite
            errors[truth.vanishes(zero & (errors > ACCURATE))] = 0
            errors[truth.refutes(value, zero & (errors <= ACCURATE))] = np.inf
        infinite = np.isinf(value) & rows
        errors[infinite & ~truth.refutes(value, infinite)] = 0
        errors[truth.has_no_value(np.isinf(errors) & rows) | ~rows] = 0
        if (is_wild := errors > _WILD).any():
            errors[is_wild & self._on_rounded_zeros] = 0
        return errors

    @cached_property
    def _on_rounded_zeros(self) -> Mask:
        """Where a sum that cannot be exact has no digit left, and is itself so ill-conditioned that
        no other form would have one. A wild result there is left to `last_bits`."""
        found = np.zeros(self.samples.size, bool)
        reals = [each.name for each in self.problem.domain if not each.integer]
        for node in walk(*written_trees(self.problem.expression)):
            if applies(node, ops.ADD, ops.SUB) and not is_polynomial(node, self.samples.inputs):
                total = self.samples.estimate(node)
                errors = total.relative()
                rows = np.isfinite(total.value) & (errors > _NO_DIGIT) & ~found
                for each in self.problem.domain:  # a weight of 1 may have a branch of its own
                    if each.upper_closed and each.upper == 1 and Var(each.name) in walk(node):
                        rows &= ~self.on(Locus(each.symbol, each.upper))
                if rows.any():
                    condition = self.samples.only(rows).condition([Form((), node)], reals)
                    found[rows] = errors[rows] / _STABLE < condition
        return found

    def rescued(self, candidate: Candidate) -> Candidate:
        """With branches for the places where it fails by itself, as where its dominant term has
        the coefficient 0."""
        expression, domain = self.problem.expression, self.problem.domain
        added: list[Singularity] = []
        errors = candidate.errors.copy()
        # A subnormal divisor leaves some digits, and only a failed test finds its narrow band.
        limit = ACCURATE if self.problem.is_second_try else HOPELESS
        hopeless = (errors > limit) & candidate.broken
        for locus in sorted(self.places, key=lambda each: -hopeless[self.on(each)].sum()):
            on, lost = self.on(locus), (errors > limit) & hopeless
            matters = all(expression.has(each) for each in locus.gap.free_symbols)
            if len(added) == _MAX_RESCUES or not (matters and _stands_out(lost, on)):
                continue
            if (value := finite_value(expression, domain, locus)) is not None:
                with suppress(StabilizeError):
                    place = Singularity(locus, value)
                    tree = form_at(place, expression, domain, self.problem.call).tree
                    there = self._errors(self.samples.estimate(tree), on)
                    if 2 * (there > limit).sum() <= lost[on].sum():
                        errors[on] = there[on]
                        added.append(place)
        if not added:
            return candidate
        return replace(candidate, limits=(*candidate.limits, *added), errors=errors)

    @cached_property
    def off_places(self) -> Mask:
        """The samples that lie on none of the simple places."""
        off = np.ones(self.samples.size, bool)
        for place in self.places:
            off &= ~self.on(place)
        return off

    def needs_allowance(self, candidate: Candidate) -> bool:
        """Does it lose digits only where the formula is ill-conditioned, and also far from every
        locus? Then the formula has zeros that no identity can take out as a factor."""
        if candidate.broken.any():
            return False
        far = candidate.lost.copy()
        anchors = [Locus(symbol, value) for symbol, value in self.samples.anchors]
        for locus in (*self.places, *anchors):
            size = 1 if locus.value == 0 else abs(self.samples.inputs[locus.symbol.name].value)
            far &= abs(self.samples.values(gap_tree(locus))) > _BESIDE * size
        return bool(far.sum() >= _SEVERAL)


def _stands_out(lost: Mask, on: Mask) -> bool:
    """Does the locus hold a fair share of the failures, and more than twice its own?"""
    here, elsewhere = lost[on].sum(), lost[~on].sum()
    is_denser = here * (~on).sum() > 2 * elsewhere * on.sum()
    return bool(is_denser and here * _MAX_RESCUES >= elsewhere)
