"""Property-test implementations of a formula against its reference."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import hypothesis
import mpmath
from hypothesis import HealthCheck, Phase, Verbosity

from derive.accuracy.measure import RELATIVE, Implementation, Trial, attempt
from derive.accuracy.reference import condition_number, reference
from derive.accuracy.strategies import corners, inputs
from derive.records import Formula

__all__ = ["Report", "check_implementations"]


@dataclass(frozen=True)
class Report:
    """`worst` is the shrunk failure if there is one, and otherwise the largest error seen.

    `worst_scaled_ulp` is the largest error in ULP over max(1, condition number).
    """

    name: str
    parameters: tuple[str, ...]
    points: int
    worst: Trial
    worst_scaled_ulp: float

    @property
    def passed(self) -> bool:
        return self.worst.passed

    @property
    def worst_input(self) -> dict[str, float]:
        return dict(zip(self.parameters, self.worst.inputs, strict=True))

    def describe(self) -> str:
        trial = self.worst
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.worst_input.items())
        return (
            f"{self.name}({arguments}) [{trial.label}]\n"
            f"  got       {trial.got}\n"
            f"  expected  {mpmath.nstr(trial.expected, 17)}\n"
            f"  distance  {trial.ulp:.3g} ULP"
        )


class _InaccurateError(AssertionError):
    def __init__(self, trial: Trial) -> None:
        self.trial = trial


class _Tally:
    def __init__(
        self, formula: Formula, functions: Mapping[str, Implementation], tolerance: float
    ) -> None:
        self.formula, self.functions, self.tolerance = formula, functions, tolerance
        self.trials: dict[tuple[float, ...], Trial] = {}
        self.scaled: dict[tuple[float, ...], float] = {}
        self.worst_scaled = 0.0

    def measure(self, point: tuple[float, ...]) -> Trial:
        if point not in self.trials:
            expected = reference(self.formula, point)
            trials = (
                attempt(label, function, point, expected, self.tolerance)
                for label, function in self.functions.items()
            )
            trial = self.trials[point] = max(trials, key=lambda each: (not each.passed, each.ulp))
            # The condition number is costly, and matters only if it could set a record.
            scaled = trial.ulp
            if trial.passed and scaled > self.worst_scaled / 2:
                scaled /= max(1.0, condition_number(self.formula, point))
            self.scaled[point] = scaled
            self.worst_scaled = max(self.worst_scaled, scaled)
        return self.trials[point]


def check_implementations(
    formula: Formula,
    functions: Mapping[str, Implementation],
    *,
    examples: int = 300,
    seed: int = 0,
    tolerance: float = RELATIVE,
) -> Report:
    """Try `examples` drawn inputs and the domain's corners on each function."""
    tally = _Tally(formula, functions, tolerance)

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.target, Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(inputs(formula))
    def keeps_the_promise(point: tuple[float, ...]) -> None:
        trial = tally.measure(point)
        if not trial.passed:
            raise _InaccurateError(trial)
        hypothesis.target(math.log1p(tally.scaled[point]), label="error")

    try:
        keeps_the_promise()
    except _InaccurateError as failure:
        worst = failure.trial
    else:
        for corner in corners(formula):
            tally.measure(corner)
        worst = max(tally.trials.values(), key=lambda each: (not each.passed, each.ulp))
    return Report(formula.name, formula.domain.names, len(tally.trials), worst, tally.worst_scaled)
