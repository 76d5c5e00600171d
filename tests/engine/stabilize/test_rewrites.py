"""Each kind of rewrite in the search, at an input that needs it, and the length of its code."""

import math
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
    ],
)
def test_a_hostile_point_keeps_twelve_digits(name, point):
    text, parameters = FORMULAS[name]
    with mpmath.workprec(3000):
        names = dict(zip(parameters, map(mpmath.mpf, point), strict=True))
        true = eval(text.replace("^", "**"), dict(vars(mpmath)), names)
    namespace = {}
    exec(source(name), namespace)
    assert namespace["f"](*point) == pytest.approx(float(true), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_the_portable_waves_have_twelve_digits_at_any_angle(name):
    nearest_to_a_pole = 6381956970095103 * 2.0**797
    angles = [0, 5e-324, 0.785, -0.786, 1e308, nearest_to_a_pole]
    angles += [k * math.pi / 2 for k in range(-9, 9)] + [1.7**k for k in range(0, 1300, 7)]
    true = [float(getattr(mpmath, name)(each)) for each in angles]
    assert FUNCTIONS[name].portable(np.array(angles)) == pytest.approx(true, rel=1e-12, abs=0)
