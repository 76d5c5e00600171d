"""Every target keeps the promise. They share the points, and so the costly reference values."""

import math
from contextlib import suppress
from functools import cache
from operator import attrgetter

import pytest

import derive
import lossq
from derive.engine.accuracy.properties import check_implementations
from derive.engine.accuracy.reference import condition_number, reference
from derive.engine.emit.targets import RUNNABLE
from derive.engine.floats.promise import ABSOLUTE, CATALOGUE_ULP, RELATIVE
from derive.engine.stabilize import stabilize
from derive.jobs.export import proved_codes
from derive.jobs.measuring import implementations

# An input at which each ill-conditioned formula's code misses the plain promise.
WITNESSES = {
    "half_step.mean_tokens": (101.0000000000002, 8e18, 0.1, 1.0, 160.0),
    "gig1_refined.job_overflow_rate": (1.0, 60.0, 1.0, 10.0, 10001.0),
    "gig1_refined.token_overflow_rate": (60.0, 1.0, 10.0, 1.0, 10001.0),
    "design.capacity_slope": (2.0, 1e30, 1e-30, 2.0, 1e-30),
    "heavy_traffic.mg1k_correction": (0.1, 10.0, 2.0, 4e16),
    "heavy_traffic.gim1k_correction": (-0.1, 10.0, 2.0, 4e16),
}


def changes_sign_nearby(function, point):
    """Within 5% of one of the inputs."""
    values = [function(*point)]
    for index, value in enumerate(point):
        for factor in (0.95, 1.05):
            with suppress(ValueError):  # outside the domain
                values.append(function(*point[:index], value * factor, *point[index + 1 :]))
    return min(values) <= 0 <= max(values)


def growth(refill, arrivals, refill_scv, arrivals_scv):
    """As the headers of gig1_refined define it."""
    if refill > arrivals:
        return growth(arrivals, refill, arrivals_scv, refill_scv)
    load, total = refill / arrivals, refill_scv + arrivals_scv
    smooth = 2 * (load - 1) * (refill_scv - 1) ** 2 / (3 * load * total)
    bursty = (1 - load) * (1 - refill_scv) / (4 * arrivals_scv + refill_scv)
    h = total / 2 * math.exp(smooth if refill_scv <= 1 else bursty)
    return (1 - load) * (h - 1) / (h * load + 1 - load) + math.log(load)


def is_at_the_stated_place(formula, point):
    match formula.conditioned_where:
        case "the value is near 0":
            return changes_sign_nearby(attrgetter(formula.name)(lossq), point)
        case "the capacity is large and growth is near 0":
            return point[-1] >= 100 and changes_sign_nearby(growth, point[:-1])
    return False


@cache
def built(target):
    codes = proved_codes(derive.formulas())
    return target.load(codes)


@pytest.mark.parametrize("formula", derive.formulas(), ids=lambda formula: formula.name)
def test_every_target_is_within_16_ulp_times_the_condition_number(formula, tool):
    program = stabilize(formula.computed, formula.domain)
    functions = implementations(formula, program, "python")
    for target in RUNNABLE.values():
        if target.runner.tool:
            tool(target.runner.tool)
            functions[target.name] = built(target)[formula]
    report = check_implementations(
        formula, functions, program=program, examples=300, seed=2, conditioned=formula.conditioned
    )
    assert report.passed, report.describe()
    assert report.worst_scaled_ulp < CATALOGUE_ULP == 16
    assert [x for x in report.ill_conditioned if not is_at_the_stated_place(formula, x)] == []


@pytest.mark.parametrize(
    "formula", [each for each in derive.formulas() if each.conditioned], ids=attrgetter("name")
)
def test_the_allowance_is_needed_where_the_header_says(formula):
    point, function = WITNESSES[formula.name], attrgetter(formula.name)(lossq)
    true = reference(formula, point)
    error = abs(function(*point) - true)
    assert error > RELATIVE * abs(true) + ABSOLUTE
    assert error < CATALOGUE_ULP * math.ulp(true) * condition_number(formula, point)
    assert is_at_the_stated_place(formula, point)
    assert not is_at_the_stated_place(formula, (1.0, 2.0, 3.0, 10.0, 200.0)[: len(point)])
    header = " ".join(function.__doc__.split())
    assert f"Where {formula.conditioned_where}, the formula is itself ill-conditioned" in header
    assert "under 16 ULP times max(1, condition number)" in header
