"""Every target keeps the promise. They share the points, and so the costly reference values."""

from functools import cache

import pytest

import derive
from derive.engine.accuracy.properties import check_implementations
from derive.engine.emit.targets import RUNNABLE
from derive.engine.stabilize import stabilize
from derive.jobs.export import proved_codes
from derive.jobs.measuring import implementations

# These models state exp(capacity * rate), with a rate as large as log(1e-60) that a call returns as
# a double. That one rounding costs up to 64 ULP times a condition number of 2 * capacity.
EXPONENTIAL_IN_CAPACITY = {
    f"{model}.{stream}_overflow_rate"
    for model in ("mm1c_refined", "gig1_refined")
    for stream in ("job", "token")
}


@cache
def built(target):
    codes = proved_codes(derive.formulas())
    return target.load({f: code for f, code in codes.items() if not target.cannot(code.program)})


@pytest.mark.parametrize("formula", derive.formulas(), ids=lambda formula: formula.name)
def test_every_target_is_within_32_ulp_times_the_condition_number(formula, tool):
    program = stabilize(formula.expression, formula.domain)
    functions = implementations(formula, program, "python")
    for target in RUNNABLE.values():
        if target.runner.tool and not target.cannot(program):
            tool(target.runner.tool)
            functions[target.name] = built(target)[formula]
    report = check_implementations(
        formula, functions, program=program, examples=300, seed=2, conditioned=formula.conditioned
    )
    assert report.passed, report.describe()
    assert report.worst_scaled_ulp <= (128 if formula.name in EXPONENTIAL_IN_CAPACITY else 32)
