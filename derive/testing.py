"""For your own test suite: an assertion, and the Hypothesis strategies behind it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hypothesis import reject
from hypothesis import strategies as st

from derive.engine.accuracy import strategies as _strategies
from derive.engine.accuracy.doubles import is_inside
from derive.engine.formula import Formula
from derive.jobs.against import (
    CALL_SECONDS,
    Ranges,
    check_against,
    reference_named,
    usual_tolerance,
    within_ranges,
)
from derive.jobs.measuring import EXAMPLES, find_programs
from derive.jobs.solved_references import Solved
from derive.jobs.true_values import evaluate
from derive.laws.distributions import DistributionLike
from derive.system.errors import InputError
from derive.system.workers import silent

__all__ = ["assert_matches", "inputs", "reference"]


def assert_matches(
    function: Callable[..., Any],
    formula: Formula | str,
    *,
    service: DistributionLike | None = None,
    tolerance: float | None = None,
    ranges: Ranges | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    time_limit: float = CALL_SECONDS,
) -> None:
    """Fail unless `function` is within a relative `tolerance` of the formula at every input tried.

    It is called with the parameters in order, in another process, for at most `time_limit`
    seconds a call. `ranges` narrows parameters, as in `{"rho": (0.1, 0.9)}`. The formula may
    also be a measure of `md1k`, or of `mg1k` with a `service`, which an exact solver computes. The
    tolerance is 1e-10 for those, and otherwise 1e-12.
    """
    __tracebackhide__ = True
    record = reference_named(formula, service)
    report = check_against(
        record,
        function,
        label=getattr(function, "__name__", "function"),
        tolerance=usual_tolerance(record) if tolerance is None else tolerance,
        ranges=ranges,
        examples=examples,
        seed=seed,
        time_limit=time_limit,
    )
    if not report.passed:
        raise AssertionError(report.describe())


def inputs(
    formula: Formula | str, *, service: DistributionLike | None = None, ranges: Ranges | None = None
) -> st.SearchStrategy[tuple[float, ...]]:
    """Tuples of arguments that crowd the formula's singularities. An integer is an `int`."""
    record = reference_named(formula, service)
    program = (
        None
        if isinstance(record, Solved)
        else find_programs([record], silent, measured=False)[record].program
    )
    drawn = replace(record, domain=within_ranges(record, ranges or {}))
    kinds = [int if each.integer else float for each in record.domain]

    def typed(point: tuple[float, ...] | None) -> tuple[float, ...]:
        if point is None:
            reject()
        return tuple(kind(value) for kind, value in zip(kinds, point, strict=True))

    return _strategies.inputs_or_misses(drawn, program).map(typed)


def reference(
    formula: Formula | str, *arguments: float, service: DistributionLike | None = None
) -> float:
    """The true value at these exact arguments, rounded to a double."""
    record = reference_named(formula, service)
    if not isinstance(record, Solved):
        return float(evaluate(record, *arguments))
    point = dict(zip(record.domain.symbols, map(float, arguments), strict=False))
    if len(arguments) != len(record.domain.names) or not is_inside(record.domain, point):
        raise InputError(f"{record.name} takes a point of {record.domain}, not {arguments}.")
    return float(record.value(arguments))
