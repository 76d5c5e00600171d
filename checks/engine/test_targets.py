"""Every target keeps the promise. They share the points, and so the costly reference values."""

from functools import cache

import pytest

import derive
from derive.engine.accuracy.properties import check_implementations
from derive.engine.emit.targets import RUNNABLE
from derive.engine.stabilize import stabilize
from derive.jobs.export import proved_codes
from derive.jobs.measuring import implementations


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
    assert report.worst_scaled_ulp <= 16
