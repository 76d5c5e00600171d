"""For your own test suite: an assertion, and the Hypothesis strategies behind it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hypothesis import strategies as st

from derive.engine.accuracy import strategies as _strategies
from derive.engine.floats.promise import RELATIVE
from derive.engine.formula import Formula
from derive.jobs.against import CALL_SECONDS, Ranges, check_against, narrowed
from derive.jobs.measuring import EXAMPLES, find_programs
from derive.jobs.selection import one_formula
from derive.jobs.true_values import evaluate
from derive.system.workers import silent

__all__ = ["assert_matches", "inputs", "reference"]


def assert_matches(
    function: Callable[..., Any],
    formula: Formula | str,
    *,
    tolerance: float = RELATIVE,
    ranges: Ranges | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    time_limit: float = CALL_SECONDS,
) -> None:
    """Fail unless `function` is within a relative `tolerance` of the formula at every input tried.

    It is called with the parameters in order, in a forked process, for at most `time_limit`
    seconds a call. `ranges` narrows parameters, as in `{"rho": (0.1, 0.9)}`.
    """
    __tracebackhide__ = True
    report = check_against(
        one_formula(formula),
        function,
        label=getattr(function, "__name__", "function"),
        tolerance=tolerance,
        ranges=ranges,
        examples=examples,
        seed=seed,
        time_limit=time_limit,
    )
    if not report.passed:
        raise AssertionError(report.describe())


def inputs(
    formula: Formula | str, *, ranges: Ranges | None = None
) -> st.SearchStrategy[tuple[float, ...]]:
    """Tuples of arguments that crowd the formula's singularities. An integer is an `int`."""
    record = one_formula(formula)
    program = find_programs([record], silent, measured=False)[record].program
    drawn = replace(record, domain=narrowed(record, ranges or {}))
    kinds = [int if each.integer else float for each in record.domain]
    return _strategies.inputs(drawn, program).map(
        lambda point: tuple(kind(value) for kind, value in zip(kinds, point, strict=True))
    )


def reference(formula: Formula | str, *arguments: float) -> float:
    """The true value at these exact arguments, rounded to a double."""
    return float(evaluate(formula, *arguments))
