"""Find code for users' formulas, and measure it before anyone relies on it."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from hypothesis import configuration

from derive import catalogue
from derive.engine.accuracy.properties import Report, check_implementations
from derive.engine.accuracy.trials import Implementation
from derive.engine.emit.record import Code
from derive.engine.emit.targets import TARGETS
from derive.engine.floats.promise import CONDITIONED
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula
from derive.engine.stabilize import (
    has_high_powers,
    plain_program,
    searched_program,
    stabilize,
)
from derive.jobs.userfile import time_limit
from derive.jobs.userfile.expressions import OwnFormula
from derive.system import generated_package
from derive.system.errors import AccuracyError, LossqError, StabilizeError, TimeLimitError
from derive.system.workers import Notes, Progress, run_all

__all__ = [
    "EXAMPLES",
    "Found",
    "find_programs",
    "implementations",
    "measure",
    "measured_codes",
    "scratch_home",
]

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


class Found(NamedTuple):
    """With an `obstacle`, the program is the formula as it is written, and is not proved."""

    program: Program
    obstacle: str = ""


def find_programs(formulas: Sequence[Formula], progress: Progress) -> dict[Formula, Found]:
    """For a user's formula the search has a time limit."""
    return run_all("Stabilizing", {each: partial(_program, each) for each in formulas}, progress)


def _program(formula: Formula) -> Found:
    if not isinstance(formula, OwnFormula):
        return Found(stabilize(formula.expression, formula.domain))
    try:
        with time_limit(_STABILIZE_SECONDS, "the search"):
            program = stabilize(formula.expression, formula.domain)
        return Found(_accurate_rival(formula, program) or program)
    except LossqError as error:
        obstacle = str(error).rstrip(".")
    except Exception as error:  # SymPy has many ways to give up on an unusual expression
        obstacle = f"{type(error).__name__}: {error}"
    try:
        return Found(plain_program(formula.expression, formula.domain), obstacle[:300])
    except StabilizeError as error:
        raise StabilizeError(f"{formula.name} has no floating-point form: {error}") from None


def _accurate_rival(formula: Formula, program: Program) -> Program | None:
    """High powers multiplied out, if only that keeps the promise.

    Some terms cancel at their own exponent alone, which the form for any exponent cannot see.
    """

    def is_accurate(candidate: Program) -> bool:
        return measure(formula, candidate, "python", EXAMPLES, 0).passed

    if has_high_powers(formula.expression, formula.domain):
        # SymPy has many ways to give up on a long polynomial.
        with suppress(Exception), scratch_home(), time_limit(_RIVAL_SECONDS, "the search"):
            if not is_accurate(program):
                rival = searched_program(formula.expression, formula.domain)
                return rival if is_accurate(rival) else None
    return None


def implementations(formula: Formula, program: Program, target: str) -> dict[str, Implementation]:
    """The target's real output, by label. For the catalogue's Python, that is the package."""
    if target == "python" and formula in catalogue.formulas():
        function = generated_package.function(formula.name)
    else:
        function = TARGETS[target].load({formula: Code(program)})[formula]
    if target != "python":
        return {target: function}
    first = next(formula.domain.simple_points())

    def in_array(*arguments: float) -> float:
        # Beside another point, which usually takes another branch.
        columns = zip(map(float, first.values()), arguments, strict=True)
        return float(np.ravel(function(*map(np.array, columns)))[-1])

    # Scalars go through `math` and arrays through NumPy, whose functions round differently.
    return {"python, scalar": function, "python, array": in_array}


def measure(formula: Formula, program: Program, target: str, examples: int, seed: int) -> Report:
    """A user's formula has a time limit, and may scale the bound by its condition number."""
    functions = implementations(formula, program, target)
    if not isinstance(formula, OwnFormula):
        return check_implementations(
            formula,
            functions,
            program=program,
            examples=examples,
            seed=seed,
            conditioned=formula.conditioned,
        )
    seconds = _MEASURE_SECONDS * max(1, examples // EXAMPLES)
    try:
        with time_limit(seconds, f"measuring {formula.name}"):
            return check_implementations(
                formula,
                functions,
                program=program,
                examples=examples,
                seed=seed,
                conditioned=True,
                screened=True,
            )
    except TimeLimitError as error:
        raise TimeLimitError(f"{error}: narrow its parameters, or simplify it.") from None


def measured_codes(
    formulas: Sequence[Formula],
    target: str,
    allow_inaccurate: bool,
    progress: Progress,
    notes: Notes,
) -> dict[Formula, Code]:
    """The code for users' formulas, and what it may say of its accuracy once it has been run."""
    found = find_programs(formulas, progress)
    if tool := TARGETS[target].missing_tool():
        notes(f"{tool} is missing, so the same operations were measured in Python.")
        target = "python"
    tasks = {
        each: partial(measure, each, found[each].program, target, _EXAMPLES_BEFORE_EXPORT, 0)
        for each in formulas
    }
    with scratch_home():
        reports = run_all("Measuring the code", tasks, progress)
    failed = {formula: report for formula, report in reports.items() if not report.passed}
    if failed and not allow_inaccurate:
        details = "\n".join(_refusal(each, found[key].obstacle) for key, each in failed.items())
        raise AccuracyError(
            f"the accuracy promise is not met, so nothing was emitted.\n{details}\n"
            "Narrow the parameters, rewrite the formula, or add --allow-inaccurate."
        )
    for report in failed.values():
        notes(f"{report.name} breaks the accuracy promise, and its header says so.")
    return {
        each: Code(found[each].program, _warning(failed[each]) if each in failed else CONDITIONED)
        for each in formulas
    }


def _refusal(report: Report, obstacle: str) -> str:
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
