"""How good a method's forms are, and which of several to keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from derive.engine.algebra.limits import Singularity
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Estimate, Mask, Samples
from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Form, Op, walk
from derive.engine.stabilize.true_sizes import Truth

__all__ = ["ACCURATE", "HOPELESS", "Candidate", "chosen", "size_of"]

# Errors are in units of 2**-53.
#: The promise allows 9000, and an exponent of 700 alone costs some thousands.
ACCURATE = 6000.0
HOPELESS = 1e13
# These two are times the condition number.
_TIGHT = 24.0
_STABLE = 400.0
_MUCH_WORSE = 16
_SOMEWHAT_FEWER = 4  # times
_BRANCH_COST = 8


@dataclass(frozen=True)
class Candidate:
    """What one method gave, the places that need a branch before it, and its error by sample."""

    limits: tuple[Singularity, ...]
    forms: tuple[Form, ...]
    errors: Array
    truth: Truth

    @cached_property
    def lost(self) -> Mask:
        """Where it would need the allowance for the condition number."""
        return self.errors > ACCURATE

    @cached_property
    def scaled_errors(self) -> Array:
        """Over the condition number, where that could matter."""
        rows = (self.errors > _TIGHT) & np.isfinite(self.errors)
        scaled = self.errors.copy()
        if rows.any():
            reals = [each.name for each in self.truth.domain if not each.integer]
            scaled[rows] /= np.fmax(1, self.truth.samples.only(rows).condition(self.forms, reals))
        # Differences of doubles cannot show a slope that lasts for less than their step.
        for index in np.flatnonzero(rows & self.lost & (scaled > _STABLE)).tolist():
            scaled[index] = self._of_true_value(index) / max(1, self.truth.condition(index))
            if scaled[index] > _STABLE:
                break
        return scaled

    def _of_true_value(self, index: int) -> float:
        """An error is relative to the computed value, which may have cancelled by chance."""
        error = float(self.errors[index])
        # The error of an angle cancels in sin^2 + cos^2, which no running bound can see.
        has_both = self.truth.expression.has(sp.sin) and self.truth.expression.has(sp.cos)
        if has_both and self.truth.confirms(self._estimate.value[index], index):
            return 0
        if error < HOPELESS or (true := self.truth.value(index)) == 0:
            return error
        if true is None:  # no test can hold it to anything there
            return 0
        return float(min(error, self._estimate.error[index] / abs(true)))

    @cached_property
    def _estimate(self) -> Estimate:
        return self.truth.samples.run(self.forms)

    @cached_property
    def broken(self) -> Mask:
        """Where even that allowance may not be enough."""
        return self.lost & (self.scaled_errors > _STABLE)

    @property
    def worst(self) -> float:
        return float(self.scaled_errors.max(initial=_TIGHT))

    @property
    def is_tight(self) -> bool:
        return self.worst <= _TIGHT

    @cached_property
    def size(self) -> int:
        return size_of(self.forms, self.truth.samples) + _BRANCH_COST * len(self.limits)


def size_of(forms: Sequence[Form], samples: Samples) -> int:
    """How much there is to read, the routines that they call included."""
    total = _BRANCH_COST * (len(forms) - 1)
    for form in forms:
        total += build.cost(form.tree)
        for node in (each for each in walk(form.tree) if isinstance(each, Op)):
            if isinstance(node.operation, ops.Expansion):
                total += len(node.operation.coefficients)
            elif isinstance(node.operation, ops.RoutineCall):
                routine = samples.routines[node.operation.routine]
                total += size_of(routine.forms, samples)
                if routine.is_one_tree:  # it will be written out in place of its call
                    total -= build.cost(Op(node.operation))
    return total


def chosen(found: Sequence[Candidate]) -> Candidate:
    """The shortest of those that lose digits least often.

    Where every form needs the allowance, needing it at somewhat fewer points is not worth length.
    """
    if accurate := [each for each in found if not each.lost.any()]:
        best = min(each.worst for each in accurate)
        return next(each for each in accurate if each.worst <= 2 * best)
    least = np.min([each.errors for each in found], axis=0)
    faults = [int((each.broken & (each.errors / _MUCH_WORSE > least)).sum()) for each in found]
    fit = [each for each, count in zip(found, faults, strict=True) if count == min(faults)]
    fewest = min(each.lost.sum() for each in fit)
    return min(
        (each for each in fit if each.lost.sum() <= _SOMEWHAT_FEWER * fewest),
        key=lambda each: each.size,
    )
