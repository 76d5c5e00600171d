"""Jumps, corners and signed zeros: what the measurement sees there, and what the header says."""

import math

import pytest

import derive
from derive.engine.accuracy.edges import open_jumps
from derive.engine.accuracy.reference import allowed_error, reference
from derive.engine.accuracy.wording import refusal, remark
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.stabilize import plain_program, stabilize
from derive.jobs.measuring import measure

REAL, POSITIVE = "(-inf, inf)", "(0, inf)"


def code_of(text, **parameters):
    formula = derive.define("f", text, parameters)
    program = stabilize(formula.computed, formula.domain)
    return target("python", scalar=True).load({formula: Code(program)})[formula]


def test_the_negative_axis_has_the_angle_pi():
    assert code_of("atan2(-y, x)", x=REAL, y=REAL)(-1.0, 0.0) == math.pi
    formula = derive.define("f", "atan2(-y, x)", {"x": REAL, "y": REAL})
    assert float(reference(formula, (-1.0, 0.0))) == math.pi


def test_minus_zero_is_the_closed_end():
    assert code_of("exp(-a/x)", a=POSITIVE, x="[0, inf)")(1.0, -0.0) == 0


def test_a_jump_that_a_wave_decides_is_in_the_header():
    formula = derive.define("f", "Piecewise((1, sin(x) > c), (2, True))", {"x": REAL, "c": REAL})
    report = measure(formula, stabilize(formula.computed, formula.domain), "python", 100, 0)
    assert report.passed
    assert "the value may be that of the other side" in remark(formula, report)


@pytest.mark.parametrize(
    ("function", "c", "count"),
    [("sin", math.sin(3), 1), ("sin", math.sin(3) + 1e-14, 0), ("log", math.log(3), 0)],
)
def test_only_a_rounding_without_a_low_part_leaves_a_jump_open(function, c, count):
    text = f"Piecewise((1, {function}(x) > c), (2, True))"
    formula = derive.define("f", text, {"x": POSITIVE, "c": REAL})
    assert len([*open_jumps(formula.expression, {"x": 3.0, "c": c})]) == count


def test_a_zero_beside_a_corner_has_the_allowance_of_either_side():
    formula = derive.define("f", "max(exp(x) - 2, 0)", {"x": REAL})
    assert 1e-13 < allowed_error(formula, (math.log(2) - 1e-15,), 1e-12) < 1e-11
    assert allowed_error(formula, (0.5,), 1e-12) < 1e-200


def test_a_refusal_says_that_a_limit_is_missing():
    formula = derive.define("f", "sin(x)/x", {"x": "[0, 1]"})
    report = measure(formula, plain_program(formula.computed, formula.domain), "python", 30, 0)
    assert "only a limit" in refusal(formula, report, "")
