"""The generated code keeps its promise, and the same checks fail the printed forms."""

import math

import pytest
import sympy as sp
from hypothesis import find, given, settings

import derive
from derive.engine.accuracy.properties import check_implementations
from derive.engine.accuracy.reference import reference
from derive.engine.accuracy.strategies import inputs_or_misses
from derive.engine.stabilize import plain_program, stabilize
from derive.jobs.measuring import implementations
from derive.jobs.userfile import load
from derive.papers.berger_whitt_1992.printed import FORMS
from derive.system.errors import PrecisionError


def in_python(formula):
    return implementations(formula, stabilize(formula.computed, formula.domain), "python")


def checked(formula, functions, **options):
    program = stabilize(formula.computed, formula.domain)
    return check_implementations(formula, functions, program=program, **options)


def drawn_for(name):
    formula = derive.formula(name)
    return inputs_or_misses(formula, stabilize(formula.computed, formula.domain)).filter(bool)


@pytest.mark.parametrize("name", FORMS)
def test_the_printed_form_fails_even_with_its_special_case(name):
    formula = derive.formula(name)
    printed = sp.lambdify(formula.domain.symbols, FORMS[name].general, "math")
    exact = in_python(formula)["python, scalar"]

    def excused(first, *rest):
        """Only wrong numbers count: the singular point and any overflow are let off."""
        try:
            value = printed(first, *rest)
        except ArithmeticError:
            value = math.nan
        return value if math.isfinite(value) else exact(first, *rest)

    report = checked(formula, {"printed": excused})
    assert not report.passed
    assert math.isfinite(report.worst.got)


@pytest.mark.parametrize(
    "fault",
    [
        lambda value, rho, capacity: value * (1 + 3e-12),
        lambda value, rho, capacity: math.nan if rho == 1 else value,
        lambda value, rho, capacity: capacity / 2 if abs(rho - 1) < 1e-9 else value,
        lambda value, rho, capacity: value if capacity < 1e15 else math.inf,
        lambda value, rho, capacity: value + 0 * math.exp(capacity * math.log(rho)),
    ],
    ids=["slightly off", "NaN at 1", "limit used too widely", "one corner", "overflow"],
)
def test_small_faults_are_caught(fault):
    formula = derive.formula("mm1c.mean")
    exact = in_python(formula)["python, scalar"]
    report = checked(formula, {"faulty": lambda *at: fault(exact(*at), *at)})
    assert not report.passed
    assert all(part in report.describe() for part in ("rho=", "got", "expected", "ULP"))


def _exponent(rho, capacity):
    return (capacity + 1) * math.log(rho)


@pytest.mark.parametrize(
    "wanted",
    [
        lambda rho, capacity: rho == 1,
        lambda rho, capacity: 1e-12 < 1 - rho < 1e-6,
        lambda rho, capacity: 0 < rho - 1 < 1e-14,
        lambda rho, capacity: 2 <= _exponent(rho, capacity) < 2 + 1e-9,
        lambda rho, capacity: -2 < _exponent(rho, capacity) < -2 + 1e-9,
        lambda rho, capacity: rho > 1e20,
        lambda rho, capacity: rho < 1e-20,
        lambda rho, capacity: capacity > 1e12,
    ],
)
def test_the_strategy_reaches_the_hard_places(wanted):
    quick = settings(max_examples=600, phases=["generate"])
    assert wanted(*find(drawn_for("mm1c.mean"), lambda p: wanted(*p), settings=quick))


@given(drawn_for("rbm.cdf"))
def test_drawn_inputs_are_inside_the_domain_and_the_promise(point):
    _, variance, capacity, x = point
    assert variance > 0
    assert 0 <= x <= capacity
    assert all(value == 0 or 1e-30 <= abs(value) <= 1e30 for value in point)


@pytest.mark.parametrize("name", ["mm1c.mean", "md1_tail.load"])
def test_as_many_distinct_inputs_are_tried_as_were_asked_for(name):
    formula = derive.formula(name)
    assert checked(formula, in_python(formula), examples=500).points >= 500


def own(tmp_path, expression, parameters):
    path = tmp_path / "own.toml"
    path.write_text(f'format = 1\n[formula.f]\nexpression = "{expression}"\n{parameters}\n')
    return load(path).formulas["f"]


def test_screening_finds_a_fault_that_the_draws_seldom_reach(tmp_path):
    # It cancels only where all four are small.
    bounds = 'parameters = { a = "(0, inf)", b = "(0, inf)", c = "(0, inf)", d = "(0, inf)" }'
    formula = own(tmp_path, "exp(a + b + c + d) - 1", bounds)
    program = plain_program(formula.expression, formula.domain)
    functions = implementations(formula, program, "python")
    reports = [
        check_implementations(formula, functions, program=program, screened=each)
        for each in (False, True)
    ]
    drawn, screened = (sum(each.points for each in report.failures) for report in reports)
    assert screened > drawn + 5


def test_the_reference_takes_a_limit_from_inside_the_domain(tmp_path):
    bounds = 'parameters = { V = "(0, inf)", E = "(0, V]" }'
    assert reference(
        own(tmp_path, "sinh(3*sqrt(V - E))/sqrt(V - E)", bounds), (2, 2)
    ) == pytest.approx(3)


def test_the_reference_does_not_take_a_nearby_value_for_a_huge_exponent(tmp_path):
    bounds = 'parameters = { t = "(0, inf)", x = "[0, inf)", k = "(0, inf)" }'
    with pytest.raises(PrecisionError, match="too large"):
        reference(own(tmp_path, "1 - exp(t^k - (t + x)^k)", bounds), (10, 0, 10000))
