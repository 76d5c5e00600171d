"""Find code for users' formulas, and measure it before anyone relies on it."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from derive import catalogue
from derive.engine.accuracy.hypothesis_setup import scratch_home
from derive.engine.accuracy.missing_limits import with_missing_limits, without_missing_limits
from derive.engine.accuracy.properties import Report, check_implementations
from derive.engine.accuracy.trials import Implementation
from derive.engine.accuracy.wording import refusal, remark
from derive.engine.accuracy.workloads import workload_of
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.emit.record import Code
from derive.engine.emit.targets import TARGETS
from derive.engine.emit.targets import target as named_target
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula
from derive.engine.stabilize import (
    direct_program,
    plain_program,
    searched_program,
    stabilize,
)
from derive.engine.stabilize.work import budget
from derive.jobs.userfile.expressions import OwnFormula
from derive.system import generated_package
from derive.system.errors import AccuracyError, StabilizeError, TimeLimitError
from derive.system.workers import Notes, Progress, run_all, run_limited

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
# Counts of work bound the searches. On a slow machine, the clock keeps a refusal to about 20 s.
_SEARCH_SECONDS = 13
_ALL_SECONDS = 17  # for both searches and what is measured between them
_SPARE_SECONDS = 3  # for the first method alone, and the least for a second search
_MEASURE_SECONDS, _FAILING_WORK = 60, 5000  # for each `EXAMPLES` examples
_LONGEST_OBSTACLE = 300  # characters
_ON_VECTORS = ("r", "octave")
_GIVING_UP = (StabilizeError, TimeLimitError, TooLargeError)
_T = TypeVar("_T")


class Found(NamedTuple):
    """`obstacle` is what stopped the search. The program is then a quicker method's, or else the
    formula as it is written. A `report` is of its Python, as an export measures that."""

    program: Program
    obstacle: str = ""
    #: A faster machine might then have found another program.
    is_out_of_time: bool = False
    report: Report | None = None
    #: What the search took, if it finished.
    seconds: float = math.inf


def find_programs(
    formulas: Sequence[Formula], progress: Progress, *, measured: bool = True
) -> dict[Formula, Found]:
    """For a user's formula the search has a time limit. If it is `measured` and fails, the search
    is made once more."""
    find = _measured_program if measured else _program
    return run_all("Stabilizing", {each: partial(find, each) for each in formulas}, progress)


def _program(formula: Formula) -> Found:
    given = formula.computed, formula.domain
    if not isinstance(formula, OwnFormula):
        return Found(stabilize(*given))
    try:
        task = partial(_timed, partial(stabilize, *given))
        program, seconds = run_limited(task, _SEARCH_SECONDS, "the search")
        return Found(program, seconds=seconds)
    except _GIVING_UP as error:
        obstacle = str(error).rstrip(".")[:_LONGEST_OBSTACLE]
        is_out_of_time = isinstance(error, TimeLimitError)
    try:
        program = run_limited(partial(direct_program, *given), _SPARE_SECONDS, "the search")
    except _GIVING_UP as error:
        is_out_of_time |= isinstance(error, TimeLimitError)
        try:
            program = plain_program(*given)
        except StabilizeError:
            message = f"{formula.name} has no floating-point form: {obstacle}."
            raise StabilizeError(message) from None
    return Found(program, obstacle, is_out_of_time)


def _timed(task: Callable[[], _T]) -> tuple[_T, float]:
    start = time.process_time()
    return task(), time.process_time() - start


def _measured_program(formula: Formula) -> Found:
    """With NaN for a 0/0 that has no limit, unless that would also catch one that has."""
    found = _best_program(formula)
    if found.report and found.report.passed:
        with suppress(*_GIVING_UP):
            task = partial(with_missing_limits, formula, found.program)
            if (program := run_limited(task, _SPARE_SECONDS, "the search")) != found.program:
                report = measure(formula, program, "python", _EXAMPLES_BEFORE_EXPORT, 0)
                return found._replace(program=program, report=report) if report.passed else found
    return found


def _best_program(formula: Formula) -> Found:
    found = _program(formula)
    if not isinstance(formula, OwnFormula):
        return found
    report, seconds = _timed_measure(formula, found.program, "python", _EXAMPLES_BEFORE_EXPORT, 0)
    seconds_left = _ALL_SECONDS - found.seconds - seconds
    if not report.passed and seconds_left > _SPARE_SECONDS:
        with suppress(*_GIVING_UP):
            task = partial(_second_search, formula, report)
            if better := run_limited(task, seconds_left, "the search"):
                return better
    return found._replace(report=report)


def _second_search(formula: Formula, failed: Report) -> Found | None:
    """With the inputs that failed among its samples, and with high powers multiplied out: some
    terms cancel at their own exponent alone, which the form for any exponent cannot see."""
    program = searched_program(formula.computed, formula.domain, hard_points=failed.failed_inputs)
    for seed in (1, 0):  # other inputs first, since the search has seen some of the same
        report = _measured(formula, program, "python", _EXAMPLES_BEFORE_EXPORT, seed)
        if not report.passed:
            return None
    return Found(program, report=report)


def implementations(formula: Formula, program: Program, target: str) -> dict[str, Implementation]:
    """The target's real output, by label. For the catalogue's Python, that is the package."""
    if target == "python" and formula in catalogue.formulas():
        function = generated_package.function(formula.name)
    else:
        function = TARGETS[target].load({formula: Code(program)})[formula]
    if target != "python":
        return {target: function}
    if _is_nested(formula, program):
        return {"python, scalar": function}
    first = next(formula.domain.simple_points())

    def in_array(*arguments: float) -> float:
        # Beside another point, which usually takes another branch.
        columns = zip(map(float, first.values()), arguments, strict=True)
        return float(np.ravel(function(*map(np.array, columns)))[-1])

    # Scalars go through `math` and arrays through NumPy, whose functions round differently.
    found = {"python, scalar": function, "python, array": in_array}
    plain = named_target("python", scalar=True)
    found["python, math"] = plain.load({formula: Code(program)})[formula]
    return found


def _is_nested(formula: Formula, program: Program) -> bool:
    """Code for vectors takes seconds over one integral inside another, however short they are."""
    return workload_of(formula, program).depth > 1


def measure(formula: Formula, program: Program, target: str, examples: int, seed: int) -> Report:
    """A user's formula has a time limit, and may scale the bound by its condition number."""
    if not isinstance(formula, OwnFormula):
        return _measured(formula, program, target, examples, seed)
    return _timed_measure(formula, program, target, examples, seed)[0]


def _timed_measure(
    formula: Formula, program: Program, target: str, examples: int, seed: int
) -> tuple[Report, float]:
    task = partial(_timed, partial(_measured, formula, program, target, examples, seed))
    seconds = _MEASURE_SECONDS * max(1, examples // EXAMPLES)
    try:
        return run_limited(task, seconds, f"measuring {formula.name}")
    except TimeLimitError as error:
        raise TimeLimitError(f"{error}: narrow its parameters, or simplify it.") from None


def _measured(formula: Formula, program: Program, target: str, examples: int, seed: int) -> Report:
    is_own = isinstance(formula, OwnFormula)
    with scratch_home(), budget(_FAILING_WORK * examples / EXAMPLES if is_own else math.inf):
        return check_implementations(
            formula,
            implementations(formula, program, target),
            program=without_missing_limits(program) if is_own else program,
            examples=workload_of(formula, program).share(examples) if is_own else examples,
            seed=seed,
            conditioned=is_own or formula.conditioned,
            screened=is_own,
        )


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
    slow = [x for x in formulas if target in _ON_VECTORS and _is_nested(x, found[x].program)]
    for each in slow:
        notes(f"{each.name} nests integrals, so the same operations were measured in Python.")
    reports = {each: report for each in formulas if (report := found[each].report)}
    if not allow_inaccurate:  # before a compiler is run on code that has failed already
        _refuse_failed(reports, found)
    tasks = {
        each: partial(measure, each, found[each].program, target, _EXAMPLES_BEFORE_EXPORT, 0)
        for each in formulas
        if (target != "python" and each not in slow) or found[each].report is None
    }
    reports |= run_all("Measuring the code", tasks, progress)
    if not allow_inaccurate:
        _refuse_failed(reports, found)
    for each in (each for each in formulas if found[each].is_out_of_time):
        notes(
            f"{each.name}: {found[each].obstacle}. Its code is a plainer form, and a faster "
            "machine may write another."
        )
    for each in (each for each in formulas if not reports[each].passed):
        notes(f"{each.name} breaks the accuracy promise, and its header says so.")
    return {each: Code(found[each].program, remark(each, reports[each])) for each in formulas}


def _refuse_failed(reports: Mapping[Formula, Report], found: Mapping[Formula, Found]) -> None:
    if failed := [each for each, report in reports.items() if not report.passed]:
        details = "\n".join(refusal(each, reports[each], found[each].obstacle) for each in failed)
        raise AccuracyError(
            f"the accuracy promise is not met, so nothing was emitted.\n{details}\n"
            "Narrow the parameters, rewrite the formula, or add --allow-inaccurate."
        )
