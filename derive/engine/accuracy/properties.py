"""Property-test implementations of a formula against its reference."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import hypothesis
import mpmath
import sympy as sp
from hypothesis import HealthCheck, Phase, Verbosity

from derive.engine.accuracy.doubles import is_inside
from derive.engine.accuracy.edges import open_jumps
from derive.engine.accuracy.hypothesis_setup import without_local_constants
from derive.engine.accuracy.reference import (
    allowed_error,
    condition_number,
    is_value_of,
    reference,
)
from derive.engine.accuracy.screening import suspects
from derive.engine.accuracy.strategies import corners, inputs_or_misses, plain_draws
from derive.engine.accuracy.trials import Implementation, Trial, attempt
from derive.engine.accuracy.workloads import Workload, workload_of
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.panels import limited_effort
from derive.engine.floats.promise import ABSOLUTE, LARGEST, RELATIVE, SMALLEST
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula
from derive.engine.stabilize.work import is_late, spend
from derive.system.errors import InputError, PrecisionError

__all__ = ["SLOW", "Failure", "Report", "check_implementations"]

#: The fault of a call that was stopped. Such calls are too costly to repeat or to shrink.
SLOW = "Timeout"
_MAX_SLOW = 3
_SHRINK_CALLS = 300
_NEARLY = 0.4  # of the bound: beside such an input, another is likely to exceed it
_WORK_OF_POINT = 4  # beside that of its true value
_MAX_DRAWS = 6  # for each example, since a small domain has few points

_Point = tuple[float, ...]
Truth = Callable[[_Point], mpmath.mpf]


class Failure(NamedTuple):
    """One kind of fault, how many points showed it, and a simple one of the worst."""

    fault: str
    points: int
    trial: Trial


@dataclass(frozen=True)
class Report:
    """`worst` is the worst shrunk failure if there is one, and otherwise the largest error seen.

    `worst_scaled_ulp` is the largest error in ULP over max(1, condition number). Of the `points`,
    `excused` passed only once the bound was scaled by that number. `skipped` had no true value.
    """

    name: str
    parameters: tuple[str, ...]
    points: int
    worst: Trial
    worst_scaled_ulp: float
    failures: tuple[Failure, ...] = ()
    excused: int = 0
    skipped: int = 0
    #: The inputs that were excused or nearly needed to be.
    ill_conditioned: tuple[_Point, ...] = ()
    failed_inputs: tuple[_Point, ...] = ()
    #: The largest errors but for those that Hypothesis found, which its next release may not.
    fixed_ulp: float = 0.0
    fixed_scaled_ulp: float = 0.0
    #: Each is 0 at a jump whose side no code can tell, and on which an input was tried.
    jumps: tuple[sp.Expr, ...] = ()

    @property
    def passed(self) -> bool:
        return self.worst.passed

    @property
    def worst_input(self) -> dict[str, float]:
        return dict(zip(self.parameters, self.worst.inputs, strict=True))

    def describe(self) -> str:
        """Each kind of failure, the worst first; or else the largest error."""
        parts = [
            self._described(trial, f"{fault} at {count} of {self.points} points")
            for fault, count, trial in self.failures
        ]
        return "\n".join(parts or [self._described(self.worst, "passed")])

    def _described(self, trial: Trial, summary: str) -> str:
        pairs = zip(self.parameters, trial.inputs, strict=True)
        arguments = ", ".join(f"{name}={value!r}" for name, value in pairs)
        lines = [
            f"{self.name}({arguments}) [{trial.label}]: {summary}",
            f"  got       {trial.got}",
            f"  expected  {mpmath.nstr(trial.expected, 17)}",
            f"  error     {trial.relative_error:.3g} relative, {trial.ulp:.3g} ULP",
        ]
        return "\n".join(lines)


class _Tally:
    def __init__(
        self,
        formula: Formula,
        functions: Mapping[str, Implementation],
        tolerance: float,
        conditioned: bool,
        workload: Workload,
        truth: Truth | None,
    ) -> None:
        self.truth, self.least_slow = truth, math.inf
        self.formula, self.functions, self.workload = formula, functions, workload
        self.tolerance, self.conditioned = tolerance, conditioned
        self.trials: dict[_Point, Trial] = {}
        self.scaled: dict[_Point, float] = {}
        self.excused: dict[_Point, None] = {}
        self.close_calls: dict[_Point, None] = {}
        self.skipped: set[_Point] = set()
        self.jumps: dict[sp.Expr, None] = {}
        self.worst_scaled = 0.0
        self.slow = 0
        self.has_failed = False

    @property
    def count(self) -> int:
        return len(self.trials) + len(self.skipped)

    @property
    def is_over(self) -> bool:
        return self.has_failed and is_late()

    def measure(self, point: _Point) -> Trial | None:
        """None at a pole, once the test is over, and once too many calls have been stopped: then
        only a much smaller input is still tried."""
        is_hopeless = self.slow >= _MAX_SLOW * (2 if _size(point) < self.least_slow / 2 else 1)
        if point in self.trials or point in self.skipped or is_hopeless or self.is_over:
            return self.trials.get(point)
        if not self.workload.is_affordable(
            dict(zip(self.formula.domain.symbols, point, strict=True))
        ):
            return None
        spend(_WORK_OF_POINT)
        try:
            with limited_effort(self.workload.effort):
                expected = self.truth(point) if self.truth else reference(self.formula, point)
        except PrecisionError:
            self.skipped.add(point)
            return None
        trials = [
            self._judged(attempt(label, function, point, expected, self.tolerance))
            for label, function in self.functions.items()
        ]
        self._note_jumps(point, expected)
        trials = [each for each in trials if each.passed or not self._is_across_jump(each)]
        if not trials:
            self.skipped.add(point)
            return None
        trial = self.trials[point] = max(trials, key=_severity)
        if trial.fault == SLOW:
            self.slow, self.least_slow = self.slow + 1, min(self.least_slow, _size(point))
        self.has_failed |= not trial.passed
        # The condition number is costly, and matters only if it could set a record.
        has_no_digit = trial.relative_error >= 1 or math.isinf(trial.ulp)
        scaled = 0.0 if trial.passed and has_no_digit else trial.ulp
        if trial.passed and scaled > max(self.worst_scaled / 2, 1) and not self.truth:
            scaled /= max(1.0, condition_number(self.formula, point))
        self.scaled[point] = scaled
        self.worst_scaled = max(self.worst_scaled, scaled)
        return trial

    def _judged(self, trial: Trial) -> Trial:
        if not self.conditioned or trial.fault not in ("inaccurate", "infinite"):
            return trial
        if trial.passed:
            is_close = trial.relative_error > _NEARLY * self.tolerance
            if is_close and abs(trial.expected) > ABSOLUTE / self.tolerance:
                self.close_calls[trial.inputs] = None
            return trial
        error = abs(float(trial.got) - trial.expected)
        if trial.fault == "infinite" and abs(trial.expected) > sys.float_info.max:
            error = 2 * abs(trial.expected)  # it does overflow, and only the sign is wrong
        if error == math.inf or error > allowed_error(self.formula, trial.inputs, self.tolerance):
            return trial
        self.excused[trial.inputs] = None
        return replace(trial, passed=True)

    def _note_jumps(self, inputs: _Point, expected: mpmath.mpf) -> None:
        """Code that takes the right side at such a point may do so by luck. A lone wave is left
        out, since the low part of its angle gives it the true sign."""
        if not self.conditioned:
            return
        point = dict(zip(self.formula.domain.names, inputs, strict=True))
        for gap, beyond in open_jumps(self.formula.expression, point):
            is_new = gap.is_Add and gap not in self.jumps
            if is_new and not is_value_of(beyond, self.formula, inputs, expected, self.tolerance):
                self.jumps[gap] = None

    def _is_across_jump(self, trial: Trial) -> bool:
        if not self.conditioned or trial.fault != "inaccurate":
            return False
        point = dict(zip(self.formula.domain.names, trial.inputs, strict=True))
        for gap, beyond in open_jumps(self.formula.expression, point):
            if is_value_of(beyond, self.formula, trial.inputs, float(trial.got), self.tolerance):
                self.jumps[gap] = None
                return True
        return False


def _size(point: _Point) -> float:
    return max(map(abs, point), default=0.0)


def _severity(trial: Trial) -> tuple[bool, float]:
    return not trial.passed, trial.ulp


def check_implementations(
    formula: Formula,
    functions: Mapping[str, Implementation],
    *,
    program: Program | None,
    examples: int = 300,
    seed: int = 0,
    tolerance: float = RELATIVE,
    conditioned: bool = False,
    screened: bool = False,
    within: Domain | None = None,
    small_first: bool = False,
    truth: Truth | None = None,
) -> Report:
    """Try `examples` distinct inputs and the corners of the domain, or of a part `within` it.

    With `conditioned`, the bound is scaled by the formula's condition number where that is above 1.
    The inputs crowd the switches of `program`. With `screened`, those at which it looks worst are
    tried too. `small_first` is for code whose cost may grow with its inputs. `truth` stands in for
    the formula's own values. Under a `budget` of work, the test ends when that is spent and an
    input has failed.
    """
    drawn = formula if within is None else replace(formula, domain=within)
    workload = workload_of(drawn, program)
    tally = _Tally(formula, functions, tolerance, conditioned, workload, truth)
    for cached in (condition_number, allowed_error):
        cached.cache_clear()  # so that the work does not depend on earlier tests

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=1 + examples // 3,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.target),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(inputs_or_misses(drawn, program))
    def survey(point: _Point | None) -> None:
        if point is not None and tally.measure(point) and math.isfinite(tally.scaled[point]):
            hypothesis.target(math.log1p(tally.scaled[point]), label="error")

    draws = islice(plain_draws(drawn, program, seed), _MAX_DRAWS * examples)

    def draw_until(count: int) -> None:
        for point in draws:
            if tally.count >= count or tally.slow >= _MAX_SLOW or tally.is_over:
                return
            if point is not None:
                tally.measure(point)

    if screened and program:  # first, since a failure is likeliest among these
        for point in suspects(drawn, program, examples, seed):
            tally.measure(point)
    screened_count = tally.count
    if small_first:
        early = islice(filter(None, draws), examples - examples // 3)
        for point in sorted((*early, *corners(drawn)), key=_size):
            tally.measure(point)
    draw_until(screened_count + examples - examples // 3)
    drawn_first = tally.count - screened_count
    for point in (
        *workload.landmarks(corners(drawn), examples),
        *workload.long_points(examples, seed),
    ):
        tally.measure(point)
    fixed = max((each.ulp for each in tally.trials.values()), default=0.0), tally.worst_scaled
    further = tally.count - drawn_first
    with without_local_constants():
        if not tally.is_over:
            survey()
    draw_until(examples + further)
    if not tally.trials:
        raise InputError(
            f"{formula.name} has no input to test: no point of {drawn.domain} was found with a "
            f"finite value and coordinates from {SMALLEST:g} to {LARGEST:g} in size."
        )
    return replace(_report(tally, drawn.domain), fixed_ulp=fixed[0], fixed_scaled_ulp=fixed[1])


def _report(tally: _Tally, domain: Domain) -> Report:
    trials = list(tally.trials.values())
    faults: dict[str, list[Trial]] = defaultdict(list)
    for trial in trials:
        if not trial.passed:
            faults[trial.fault].append(trial)
    failures = [
        Failure(fault, len(found), _shrunk(max(found, key=_harm), tally, domain))
        for fault, found in faults.items()
    ]
    # A wrong number that looks right is the worst.
    failures.sort(key=lambda each: (each.fault != "inaccurate", -each.points))
    plain = [trial for trial in trials if trial.inputs not in tally.excused] or trials
    worst = failures[0].trial if failures else max(plain, key=_severity)
    return Report(
        tally.formula.name,
        domain.names,
        len(trials),
        worst,
        tally.worst_scaled,
        tuple(failures),
        len(tally.excused),
        len(tally.skipped),
        jumps=tuple(tally.jumps),
        ill_conditioned=tuple(tally.excused or tally.close_calls),
        failed_inputs=tuple(each.inputs for each in tally.trials.values() if not each.passed),
    )


def _harm(trial: Trial) -> tuple[float, int]:
    """With no right digit left, a shorter input is a better example than a larger error."""
    return min(trial.relative_error, 1.0), -len(repr(trial.inputs))


def _shrunk(trial: Trial, tally: _Tally, domain: Domain) -> Trial:
    """Short decimals with the same fault and most of the error. Hypothesis would shrink its draws,
    which gives the least failure rather than the worst, and long numbers.
    """
    enough, calls = _harm(trial)[0] / 2, 0
    if trial.fault == SLOW:
        return trial
    places = range(len(trial.inputs))
    for index in (*places, *places):  # twice, since one shorter input may allow another
        for value in _simpler(trial.inputs[index]):
            point = (*trial.inputs[:index], value, *trial.inputs[index + 1 :])
            if value == trial.inputs[index] or calls == tally.workload.share(_SHRINK_CALLS):
                break
            if is_inside(domain, dict(zip(domain.symbols, point, strict=True))):
                calls += 1
                found = tally.measure(point)
                is_alike = found is not None and not found.passed and found.fault == trial.fault
                if found is not None and is_alike and _harm(found)[0] >= enough:
                    trial = found
                    break
    return trial


def _simpler(value: float) -> Iterator[float]:
    sign = math.copysign(1, value)
    yield from (0.0, 1.0, 2.0, 0.5, -1.0)
    size = int(math.log10(abs(value))) if value else 0
    yield from (sign * float(f"1e{k if size > 0 else -k}") for k in range(1, abs(size) + 1))
    if 0 < abs(value - 1) < 0.1:
        yield from (1 + math.copysign(10.0**-k, value - 1) for k in range(1, 16))
    yield from (float(f"{value:.{digits}g}") for digits in range(1, 17))
