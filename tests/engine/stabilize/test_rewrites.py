"""Each kind of rewrite in the search, at an input that needs it, and the length of its code."""

import ast
import math
import re
from functools import cache

import mpmath
import numpy as np
import pytest

import derive
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.functions import FUNCTIONS
from derive.engine.stabilize import stabilize

REAL, POSITIVE = "(-inf, inf)", "(0, inf)"
FORMULAS = {
    "tangents": ("tan(x + e) - tan(x)", dict.fromkeys("xe", REAL)),
    "three_sines": ("sin(a) + sin(b) + sin(c)", dict.fromkeys("abc", REAL)),
    "arc": ("asin(sin(p)*cos(d) + cos(p)*sin(d)*cos(t))", dict.fromkeys("pdt", "[-4, 4]")),
    "ellipse": ("(a*sin(pi*g/180))^2 + (b*cos(pi*g/180))^2", dict.fromkeys("abg", REAL)),
    "quadratic": ("(-b + sqrt(b^2 + a*c))/a", {"a": POSITIVE, "b": REAL, "c": "[0, inf)"}),
    "three_factors": ("(exp(a) - 1)*(exp(b) - 1)*(exp(c) - 1)", dict.fromkeys("abc", REAL)),
    "scaled_sinh": ("a*(exp(x) - exp(-x))", dict.fromkeys("ax", REAL)),
    "logistic_gap": ("1/(1 + exp(-s)) - 1/(1 + exp(-t))", dict.fromkeys("st", REAL)),
    "box_plus": ("atanh(tanh(a)*tanh(b))", dict.fromkeys("ab", REAL)),
    "frank": (
        "-log(1 + (exp(-t*u) - 1)*(exp(-t*v) - 1)/(exp(-t) - 1))/t",
        {"t": POSITIVE, "u": "[0, 1]", "v": "[0, u]"},
    ),
    "mixture": ("log(1 + (exp(x) - 1)*y)", {"x": REAL, "y": "[0, 1]"}),
    "variance": ("(a^2 + b^2 + c^2)/3 - ((a + b + c)/3)^2", dict.fromkeys("abc", REAL)),
    "square_divisor": ("z/(x^6 + y^6)^2", dict.fromkeys("xyz", POSITIVE)),
    "free_term": ("x*exp(z)/(1 + exp(t)) - a", dict.fromkeys("xzta", REAL)),
    "etalon": ("(1 - r)^2/(1 + r^2 + 2*r*cos(d))", {"r": "[0, 1)", "d": REAL}),
    "cardano": (
        "cbrt(sqrt(q^2/4 + p^3/27) - q/2) - cbrt(sqrt(q^2/4 + p^3/27) + q/2)",
        {"p": POSITIVE, "q": POSITIVE},
    ),
    "sabr": (
        "z/log((sqrt(1 - 2*r*z + z^2) + z - r)/(1 - r))",
        {"r": "(-1, 0]", "z": POSITIVE},
    ),
}


@cache
def source(name):
    formula = derive.define("f", *FORMULAS[name])
    code = Code(stabilize(formula.computed, formula.domain))
    return target("python", scalar=True).snippet([formula], {formula: code})


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("tangents", (1.570796327027727, -1664062262100402.0)),
        ("tangents", (1, 1e-20)),
        ("three_sines", (1.57079633, -1.570796326, 0)),
        ("three_sines", (1e-19, math.pi / 2, -1.570796326)),
        ("arc", (0, 1.570796334245477, 0)),
        ("arc", (-0.5, 1.0707963, 3.14159265)),
        ("ellipse", (1e30, 1e-30, 180)),
        ("ellipse", (1e-30, 1e30, -270)),
        ("quadratic", (1, 1e9, 1)),
        ("quadratic", (1, 0, 0)),
        ("three_factors", (800, 1e-30, -1e-30)),
        ("three_factors", (1e30, 1e30, 0)),
        ("scaled_sinh", (1e-30, -760)),
        ("logistic_gap", (500, 500 + 1e-10)),
        ("logistic_gap", (-500, -800)),
        ("box_plus", (800, -801)),
        ("frank", (1e-20, 0.5, 0.25)),
        ("frank", (1831, 1 - 1e-12, 0.9)),
        ("mixture", (-1426, 1)),
        ("mixture", (800, 1e-30)),
        ("variance", (1e9, 1e9 + 1e-3, 1e9 + 2e-3)),
        ("square_divisor", (1e-27, 1e-28, 1e-30)),
        ("free_term", (2, 801, 800, 1)),
        ("etalon", (0.99999999, -3.141592654)),
        ("cardano", (1e9, 1e-9)),
        ("cardano", (1e-9, 1e9)),
        ("sabr", (-0.5, 1e-20)),
        ("sabr", (-1 + 1e-15, 1e15)),
    ],
)
def test_a_hostile_point_keeps_twelve_digits(name, point):
    text, parameters = FORMULAS[name]
    with mpmath.workprec(4000):
        names = dict(zip(parameters, map(mpmath.mpf, point), strict=True))
        true = eval(text.replace("^", "**"), dict(vars(mpmath)), names)
    namespace = {}
    exec(source(name), namespace)
    assert namespace["f"](*point) == pytest.approx(float(true), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("quadratic", 1),
        ("three_factors", 0),
        ("scaled_sinh", 0),
        ("logistic_gap", 5),
        ("box_plus", 4),
        ("variance", 0),
        ("free_term", 1),
    ],
)
def test_the_code_has_few_branches(name, most):
    function = next(x for x in ast.parse(source(name)).body if isinstance(x, ast.FunctionDef))
    tests = (each for each in ast.walk(function) if isinstance(each, ast.If))
    assert sum(not re.search("isfinite|isnan|inf", ast.unparse(x.test)) for x in tests) <= most


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_the_portable_waves_have_twelve_digits_at_any_angle(name):
    nearest_to_a_pole = 6381956970095103 * 2.0**797
    angles = [0, 5e-324, 0.785, -0.786, 1e308, nearest_to_a_pole]
    angles += [k * math.pi / 2 for k in range(-9, 9)] + [1.7**k for k in range(0, 1300, 7)]
    true = [float(getattr(mpmath, name)(each)) for each in angles]
    assert FUNCTIONS[name].portable(np.array(angles)) == pytest.approx(true, rel=1e-12, abs=0)
