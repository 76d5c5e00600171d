"""Property-test someone else's function against a formula's reference, or an exact solver."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derive.engine.accuracy.properties import Report, check_implementations
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import signs
from derive.engine.floats.promise import RELATIVE
from derive.engine.formula import Formula
from derive.engine.language.intervals import infinity, parse_interval
from derive.jobs.check import require_examples
from derive.jobs.isolated_functions import isolated, require_signature
from derive.jobs.measuring import EXAMPLES, find_programs, scratch_home
from derive.jobs.selection import one_formula
from derive.jobs.solved_references import (
    DEFAULT_RANGES,
    DEFAULT_TOLERANCE,
    Solved,
    solved_reference,
)
from derive.jobs.userfile import FormulaFile
from derive.jobs.userfile.expressions import OwnFormula
from derive.laws.distributions import DistributionLike
from derive.solve.error_estimates import TOLERANCE
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.numerals import parse_number
from derive.system.workers import silent

__all__ = [
    "CALL_SECONDS",
    "Ranges",
    "check_against",
    "reference_named",
    "usual_tolerance",
    "within_ranges",
]

CALL_SECONDS = 2.0

#: For a parameter: `(low, high)`, `"low:high"`, or an interval such as `"(0, 1)"`.
Ranges = Mapping[str, tuple[float, float] | str]


def reference_named(
    wanted: Formula | str, service: DistributionLike | None = None, file: FormulaFile | None = None
) -> Formula:
    """A formula, or a measure of `md1k` or, with the law of its `service`, of `mg1k`."""
    is_own = file is not None or not isinstance(wanted, str)
    solved = solved_reference("" if is_own else str(wanted), service)
    return solved or one_formula(wanted, file)


def usual_tolerance(formula: Formula) -> float:
    return DEFAULT_TOLERANCE if isinstance(formula, Solved) else RELATIVE


def check_against(
    formula: Formula,
    function: Callable[..., Any],
    *,
    label: str,
    tolerance: float = RELATIVE,
    ranges: Ranges | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    time_limit: float = CALL_SECONDS,
) -> Report:
    """The function takes the parameters in order: floats, and an int for an integer."""
    require_examples(examples)
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance={tolerance:g} is out of range: it must be between 0 and 1.")
    if not 0 < time_limit <= 86_400:
        raise InputError(f"the time limit {time_limit:g} is out of range: give some seconds.")
    solved = formula if isinstance(formula, Solved) else None
    if solved and tolerance < TOLERANCE:
        raise InputError(
            f"tolerance={tolerance:g} is finer than the solver's own: give {TOLERANCE:g} or more."
        )
    within = within_ranges(formula, ranges or {}) if ranges or solved else None
    require_signature(function, formula, label)
    program = None if solved else find_programs([formula], silent, measured=False)[formula].program
    kinds = [int if each.integer else float for each in formula.domain]
    with scratch_home(), isolated(function, kinds, time_limit) as call:
        return check_implementations(
            formula,
            {label: call},
            program=program,
            examples=examples,
            seed=seed,
            tolerance=tolerance,
            conditioned=isinstance(formula, OwnFormula),
            within=within,
            small_first=True,
            truth=solved.value if solved else None,
        )


def within_ranges(formula: Formula, ranges: Ranges) -> Domain:
    """The part of the formula's domain that lies in the ranges."""
    if isinstance(formula, Solved):
        ranges = {**DEFAULT_RANGES, **ranges}
    for name in ranges:
        if name not in formula.domain.names:
            raise unknown_name("parameter", name, formula.domain.names)
    domain = formula.domain
    for each in formula.domain:
        if each.name in ranges:
            domain = domain.replacing(_overlap(each, _range(each, ranges[each.name]), domain))
    try:
        return Domain(*domain)
    except InputError:
        raise InputError(
            f"the ranges leave no point of {formula.domain}: make them overlap it."
        ) from None


def _range(parameter: Parameter, given: tuple[float, float] | str) -> Parameter:
    label = f"the range of {parameter.name}"
    text = given.strip() if isinstance(given, str) else ":".join(map(str, given))
    if text.endswith((")", "]")):
        return parse_interval(parameter.symbol, text, {}, label)
    ends = re.split(r":|\.\.|,", text)
    if len(ends) > 2:
        raise InputError(f"{label}, {quoted(text)}, is not like 0.1:10 or (0, 1).")
    lower, upper = (
        infinity(end or unbounded, {}) or sp.Rational(parse_number(parameter.name, end))
        for end, unbounded in ((ends[0], "-inf"), (ends[-1], "inf"))
    )
    if lower == upper and not lower.is_infinite:  # one value, which must be a double
        lower = upper = sp.Rational(float(lower))
    return Parameter(parameter.symbol, lower, upper, lower.is_finite, upper.is_finite)


def _overlap(own: Parameter, asked: Parameter, domain: Domain) -> Parameter:
    ends = []
    for inward, pick, (mine, closed), (theirs, also_closed) in (
        (1, sp.Max, (own.lower, own.lower_closed), (asked.lower, asked.lower_closed)),
        (-1, sp.Min, (own.upper, own.upper_closed), (asked.upper, asked.upper_closed)),
    ):
        if theirs.is_infinite or mine.is_infinite:
            tighter = {-1} if theirs == -inward * sp.oo else {1}
        else:
            tighter = set(signs(inward * (theirs - mine), domain))
        if tighter in ({1}, {-1}):
            ends.append((theirs, also_closed) if 1 in tighter else (mine, closed))
        else:
            ends.append((pick(mine, theirs), closed and also_closed))
    (lower, lower_closed), (upper, upper_closed) = ends
    return replace(
        own, lower=lower, upper=upper, lower_closed=lower_closed, upper_closed=upper_closed
    )
