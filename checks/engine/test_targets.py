"""Every target keeps the promise. They share the points, and so the costly reference values."""

from functools import cache

import pytest

import derive
from derive.engine.accuracy.properties import check_implementations
from derive.engine.accuracy.runners import RUNNERS, load
from derive.engine.emit.targets import TARGETS

TOOLS = {"c": "gcc", "js": "node", "rust": "rustc"}
# These models state exp(capacity * rate), with a rate as large as log(1e-60) that a call returns as
# a double. That one rounding costs up to 64 ULP times a condition number of 2 * capacity.
EXPONENTIAL_IN_CAPACITY = {
    f"{model}.{stream}_overflow_rate"
    for model in ("mm1c_refined", "gig1_refined")
    for stream in ("job", "token")
}


@cache
def built(target):
    return load(target, [each for each in derive.formulas() if not TARGETS[target].cannot(each)])


@pytest.mark.parametrize("formula", derive.formulas(), ids=lambda formula: formula.name)
def test_every_target_is_within_32_ulp_times_the_condition_number(formula, tool):
    functions = RUNNERS["python"](formula)
    for target, program in TOOLS.items():
        tool(program)
        if not TARGETS[target].cannot(formula):
            functions[target] = built(target)[formula]
    report = check_implementations(
        formula, functions, examples=300, seed=2, conditioned=formula.conditioned
    )
    assert report.passed, report.describe()
    assert report.worst_scaled_ulp <= (128 if formula.name in EXPONENTIAL_IN_CAPACITY else 32)
