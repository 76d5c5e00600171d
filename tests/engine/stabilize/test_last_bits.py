"""Formulas that magnify one rounding, at the inputs where they do."""

import math
from fractions import Fraction
from functools import cache

import mpmath
import pytest

import derive
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.floats import operations as ops
from derive.engine.floats.exact_sums import Literal
from derive.engine.floats.tree import Const, Form, Op, Program, Var
from derive.engine.stabilize import stabilize
from derive.engine.stabilize.proof.branches import prove_program
from derive.system.errors import StabilizeError

REAL, POSITIVE, COUNT = "(-inf, inf)", "(0, inf)", "integer [1, inf)"
COUNTS, PLANE = {"n": COUNT, "k": COUNT}, {"x": REAL, "y": REAL}
FORMULAS = {
    "exp_pole": ("1/(exp(x) - y)", PLANE),
    "log_pole": ("1/(log(x) - y)", {"x": POSITIVE, "y": REAL}),
    "power_pole": ("1/(x^a - y)", {"x": POSITIVE, "a": REAL, "y": REAL}),
    "pi_pole": ("1/(x - pi)", {"x": REAL}),
    "parallel": ("1/(1/x + 1/y + 1/z)", {**PLANE, "z": REAL}),
    "log_space": ("exp(x + y*log(y) - z)", {"x": REAL, "y": POSITIVE, "z": REAL}),
    "lognormal": ("erfc((log(x) - m)/(s*sqrt(2)))/2", {"x": POSITIVE, "m": REAL, "s": POSITIVE}),
    "narrow": ("erfc((log(x) - m)/s)", {"x": POSITIVE, "m": REAL, "s": "[1e-6, inf)"}),
    "heat": ("exp(-(x - v*t)^2/s)", {"x": REAL, "v": REAL, "t": POSITIVE, "s": POSITIVE}),
    "gev": ("((-log(p))^(-k) - 1)/k", {"p": "(0, 1)", "k": REAL}),
    "weibull": ("(-log(1 - p))^(1/k)", {"p": "(0, 1)", "k": POSITIVE}),
    "logistic": ("1/(1 + exp(x^a - y))", {"x": POSITIVE, "a": REAL, "y": REAL}),
    "bloom": ("(1 - (1 - 1/m)^(k*n))^k", {"m": COUNT, "k": COUNT, "n": COUNT}),
    "near_pi": ("n/k - pi", COUNTS),
    "comma": ("n*log(2) - k*log(3)", COUNTS),
    "log_count": ("log(n) - k", COUNTS),
    "step": ("Piecewise((1, log(x) > m), (2, True))", {"x": POSITIVE, "m": REAL}),
    "bump": ("Piecewise((exp(-1/(1 - x^2 - y^2)), x^2 + y^2 < 1), (0, True))", PLANE),
}
NAMES = vars(mpmath) | {"Piecewise": lambda *rows: next(value for value, test in rows if test)}


@cache
def source(name):
    formula = derive.define("f", *FORMULAS[name])
    code = Code(stabilize(formula.computed, formula.domain))
    return target("python", scalar=True).snippet([formula], {formula: code})


def computed(name, point):
    namespace = {}
    exec(source(name), namespace)
    return namespace["f"](*point)


def true_value(name, point):
    text, parameters = FORMULAS[name]
    with mpmath.workprec(400):
        values = dict(zip(parameters, map(mpmath.mpf, point), strict=True))
        return eval(text.replace("^", "**"), dict(NAMES), values)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("pi_pole", (math.pi,)),
        ("lognormal", (3.0, math.log(3), 1e-17)),
        ("lognormal", (1e25, math.log(1e25), 3e-16)),
        ("heat", (0.1 * 3, 0.1, 3, 1e-35 * 3)),
        ("gev", (math.exp(-1), 1e17)),
        ("gev", (math.exp(-1), -1e17)),
        ("bloom", (35_335_689_045_937, 10**15, 1)),
        # These two are the last convergents below 1e15.
        ("near_pi", (428224593349304, 136308121570117)),
        ("comma", (766512153894657, 483615324366283)),
        *(("log_count", (round(math.exp(k)), k)) for k in range(25, 35)),
        ("logistic", (1e32, 0.5, 1e16)),
        ("step", (0.006, -5.115995809754082)),
        ("step", (1 + 2.0**-52, 2.0**-52 - 2.0**-105)),
        ("bump", (0.6, 0.79)),
    ],
)
def test_low_parts_keep_every_digit(name, point):
    assert computed(name, point) == pytest.approx(float(true_value(name, point)), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("exp_pole", (1.0, math.e)),
        ("exp_pole", (1e-20, 1.0)),
        ("log_pole", (3.0, math.log(3))),
        ("power_pole", (2.0, 0.5, math.sqrt(2))),
    ],
)
def test_a_divisor_that_rounds_to_zero_gives_about_the_true_size(name, point):
    assert 1e-3 < abs(computed(name, point) / true_value(name, point)) < 1e3


def test_a_divisor_whose_low_parts_cancel_too_gives_a_finite_value():
    assert abs(computed("parallel", (1e-30, 1000, -1e-30))) < 1e6


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("exp_pole", (0, 1)),
        ("log_pole", (1, 0)),
        ("power_pole", (1, 3, 1)),
        ("parallel", (1, 1, -0.5)),
    ],
)
def test_a_pole_of_exact_terms_stays_infinite(name, point):
    assert math.isinf(computed(name, point))


def test_an_exponent_with_no_digit_does_not_overflow():
    for y in (k * 1e25 for k in range(1, 20)):
        point = (-y * math.log(y), y, 0)
        assert computed("log_space", point) <= true_value("log_space", point)
    assert computed("log_space", (1, 1, 1)) == 1


def test_a_power_with_no_digit_errs_on_the_small_side():
    point = (0.6321205588285577, 1e-18)
    assert computed("weibull", point) <= true_value("weibull", point)
    assert computed("weibull", (0.5, 2)) == pytest.approx(math.sqrt(math.log(2)), rel=1e-15)


def test_a_remedy_is_used_only_where_it_is_needed():
    assert "log_error" in source("lognormal")
    assert "_error" not in source("narrow")
    assert "log_error" not in source("exp_pole")


@pytest.mark.parametrize(
    "tree",
    [
        Op(ops.ADD, Var("x"), Op(ops.MIN, Literal(Fraction(1, 2**60)), Var("x"))),
        Op(ops.ADD, Var("x"), Const(Fraction(1, 2**60))),
        Op(ops.MAX, Var("x"), Literal(Fraction(0))),
    ],
)
def test_the_proof_excuses_only_what_would_vanish_without_rounding(tree):
    formula = derive.define("f", "x", {"x": REAL})
    program = Program((), (Form((), tree),))
    with pytest.raises(StabilizeError):
        prove_program(program, formula.expression, formula.domain, {})


def test_the_low_part_of_an_overflow_is_dropped():
    assert computed("logistic", (1e16, 20, 0)) == 0
