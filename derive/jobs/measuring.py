"""Find code for users' formulas, and measure it before anyone relies on it."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from hypothesis import configuration

from derive.engine.accuracy.properties import Report, check_implementations
from derive.engine.accuracy.runners import RUNNERS, missing_tool
from derive.engine.emit.descriptions import CONDITIONED
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula
from derive.engine.stabilize import (
    has_high_powers,
    plain_program,
    remember,
    searched_program,
    stabilize,
)
from derive.jobs.userfile import time_limit
from derive.jobs.userfile.expressions import OwnFormula
from derive.system.errors import AccuracyError, LossqError, StabilizeError, TimeLimitError
from derive.system.workers import Notes, Progress, run_all

__all__ = ["EXAMPLES", "find_programs", "measure", "measured_remarks", "scratch_home"]

EXAMPLES = 300
_EXAMPLES_BEFORE_EXPORT = 500
_STABILIZE_SECONDS = 60
_RIVAL_SECONDS = 20
_MEASURE_SECONDS = 60  # for each `EXAMPLES` examples


@contextmanager
def scratch_home() -> Iterator[None]:
    """Or Hypothesis leaves a cache in the working folder."""
    previous = getattr(configuration, "__hypothesis_home_directory", None)
    with tempfile.TemporaryDirectory() as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(previous)


def find_programs(formulas: Sequence[Formula], progress: Progress) -> dict[Formula, str]:
    """Give each user's formula a program. Returns why, for those that are left as written."""
    own: list[Formula] = [each for each in formulas if isinstance(each, OwnFormula)]
    tasks = {each: partial(_program, each) for each in own}
    obstacles: dict[Formula, str] = {}
    for formula, (program, obstacle) in run_all("Stabilizing", tasks, progress).items():
        remember(formula.expression, formula.domain, program)
        obstacles |= {formula: obstacle} if obstacle else {}
    return obstacles


def _program(formula: Formula) -> tuple[Program, str]:
    try:
        with time_limit(_STABILIZE_SECONDS, "the search"):
            program = stabilize(formula.expression, formula.domain)
        return _accurate_rival(formula) or program, ""
    except LossqError as error:
        obstacle = str(error).rstrip(".")
    except Exception as error:  # SymPy has many ways to give up on an unusual expression
        obstacle = f"{type(error).__name__}: {error}"
    try:
        return plain_program(formula.expression, formula.domain), obstacle[:300]
    except StabilizeError as error:
        raise StabilizeError(f"{formula.name} has no floating-point form: {error}") from None


def _accurate_rival(formula: Formula) -> Program | None:
    """High powers multiplied out, if only that keeps the promise.

    Some terms cancel at their own exponent alone, which the form for any exponent cannot see.
    """

    def is_accurate() -> bool:
        return measure(formula, "python", EXAMPLES, 0).passed

    if has_high_powers(formula.expression, formula.domain):
        # SymPy has many ways to give up on a long polynomial.
        with suppress(Exception), scratch_home(), time_limit(_RIVAL_SECONDS, "the search"):
            if not is_accurate():
                rival = searched_program(formula.expression, formula.domain)
                remember(formula.expression, formula.domain, rival)
                return rival if is_accurate() else None
    return None


def measure(formula: Formula, target: str, examples: int, seed: int) -> Report:
    """A user's formula has a time limit, and may scale the bound by its condition number."""
    functions = RUNNERS[target](formula)
    if not isinstance(formula, OwnFormula):
        return check_implementations(
            formula, functions, examples=examples, seed=seed, conditioned=formula.conditioned
        )
    seconds = _MEASURE_SECONDS * max(1, examples // EXAMPLES)
    try:
        with time_limit(seconds, f"measuring {formula.name}"):
            return check_implementations(
                formula, functions, examples=examples, seed=seed, conditioned=True, screened=True
            )
    except TimeLimitError as error:
        raise TimeLimitError(f"{error}: narrow its parameters, or simplify it.") from None


def measured_remarks(
    formulas: Sequence[Formula],
    target: str,
    allow_inaccurate: bool,
    progress: Progress,
    notes: Notes,
) -> dict[Formula, str]:
    """What each user's formula may say of its accuracy, once its code has been run."""
    own: list[Formula] = [each for each in formulas if isinstance(each, OwnFormula)]
    obstacles = find_programs(own, progress)
    if tool := missing_tool(target):
        notes(f"{tool} is missing, so the same operations were measured in Python.")
        target = "python"
    tasks = {each: partial(measure, each, target, _EXAMPLES_BEFORE_EXPORT, 0) for each in own}
    with scratch_home():
        reports = run_all("Measuring the code", tasks, progress)
    failed = {formula: report for formula, report in reports.items() if not report.passed}
    if failed and not allow_inaccurate:
        details = "\n".join(_refusal(each, obstacles.get(key)) for key, each in failed.items())
        raise AccuracyError(
            f"the accuracy promise is not met, so nothing was emitted.\n{details}\n"
            "Narrow the parameters, rewrite the formula, or add --allow-inaccurate."
        )
    for report in failed.values():
        notes(f"{report.name} breaks the accuracy promise, and its header says so.")
    return {each: _warning(failed[each]) if each in failed else CONDITIONED for each in own}


def _refusal(report: Report, obstacle: str | None) -> str:
    why = f"{report.name} could not be stabilized ({obstacle}). As written:\n" if obstacle else ""
    return why + report.describe()


def _warning(report: Report) -> str:
    at = ", ".join(f"{name} = {value!r}" for name, value in report.worst_input.items())
    worst = report.worst
    return (
        "WARNING: this code is inaccurate. It does not meet lossq's accuracy promise, and was "
        f"emitted with --allow-inaccurate. At {at} it gives {worst.got}; the true value is "
        f"{float(worst.expected)!r}."
    )
