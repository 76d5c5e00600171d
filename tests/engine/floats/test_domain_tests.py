"""Guards, at the doubles on both sides of a bound. mpmath says which side each is on."""

import math
from functools import cache

import mpmath
import pytest

import derive
from derive.engine.emit.targets import target
from derive.jobs.export import proved_codes

R, P = "(-inf, inf)", "(0, inf)"
SIZES = [1e-20, 3e-7, 0.3, 7.7, 41.0]


def exported(text, *assumed, **parameters):
    return _exported(text, assumed, tuple(parameters.items()))


@cache
def _exported(text, assumed, parameters):
    codes = proved_codes([derive.define("f", text, dict(parameters), assume=list(assumed))])
    namespace = {}
    exec(target("python", scalar=True).snippet([*codes], codes), namespace)
    return namespace["f"]


def admits(function, *point):
    try:
        return math.isfinite(function(*point)) or pytest.fail(f"no value at {point}")
    except ValueError as error:
        if "outside the domain" not in str(error):
            raise
        return False


def around(bound, **point):
    """The doubles just below and just above it."""
    with mpmath.workprec(600):
        values = {name: mpmath.mpf(value) for name, value in point.items()}
        end = +eval(bound.replace("^", "**"), vars(mpmath) | values)
        nearest = float(end)
        below = nearest if nearest < end else math.nextafter(nearest, -math.inf)
        above = nearest if nearest > end else math.nextafter(nearest, math.inf)
    return below, above


@pytest.mark.parametrize(
    "bound",
    [
        "abs(a - b)",
        "max(a*b, a/3)",
        "sqrt(a) + sqrt(b)",
        "sqrt(b^2 + 4*a) - b",
        "cbrt(a)",
        "pi*a",
        "exp(a)",
        "b*exp(-a)",
        "exp(a) - 1",
        "1 - exp(-a)",
        "log(a)",
        "log(1 + a)",
        "b^a",
    ],
)
def test_a_guard_changes_sides_at_its_bound(bound):
    under = exported("y", a=P, b=P, y=f"(-inf, {bound})")
    for a in SIZES:
        below, above = around(bound, a=a, b=1.3)
        assert admits(under, a, 1.3, below)
        assert not admits(under, a, 1.3, above)


@pytest.mark.parametrize("bound", ["sin(a)", "1 - cos(a)", "tanh(a)", "log(1 + exp(a))"])
def test_a_guard_that_cannot_be_exact_leans_outward(bound):
    under = exported("y", a=P, y=f"(-inf, {bound})")
    over = exported("y", a=P, y=f"({bound}, inf)")
    for a in [*SIZES, 800.0]:
        below, above = around(bound, a=a)
        assert admits(under, a, below)
        assert admits(over, a, above)
        assert not admits(under, a, above + 1e-13 * abs(above))
        assert not admits(over, a, below - 1e-13 * abs(below))


@pytest.mark.parametrize(
    ("assumed", "valid", "invalid"),
    [
        ("x + z + sqrt(y^2 + (x - z)^2) > 0", (1, 0, -1e16), (0, 0, -1e16)),
        ("(x + y - z)^2 > 0", (1, 1e-20, 1), (1, 0, 1)),
        ("x^2 + y^2 > z^2", (0.1, 1e-30, 0.1), (0.1, 0, 0.1)),
        ("exp(x) < 1 - y*z", (-50, 3, 1 / 3), (-30, 3, 1 / 3)),
        ("y < exp(x)", (-800, 0, 0), (0, 1, 0)),
        ("y*exp(x) > z", (-800, 1, 0), (800, -1, 0)),
        ("exp(x) > exp(y)", (1e-30, 0, 0), (800, 800, 0)),
        ("erfc(x) > y", (30, 0, 0), (30, 1e-30, 0)),
        ("exp(x) != y", (1, math.e, 0), (0, 1, 0)),
        ("sqrt(x - y) < 1", (1, 1, 0), (1, 2, 0)),
        ("x/y >= z", (1, -1, -1), (1, 0, 0)),
    ],
)
def test_an_assumption_that_cancels_overflows_or_has_no_value(assumed, valid, invalid):
    function = exported("x", assumed, x=R, y=R, z=R)
    assert admits(function, *valid)
    assert not admits(function, *invalid)


@pytest.mark.parametrize(("bound", "value"), [("2^n", 1024), ("factorial(n)", 3628800)])
def test_a_whole_bound_is_exact(bound, value):
    function = exported("k", n="integer [0, inf)", k=f"integer [0, {bound})")
    assert [admits(function, 10, value + step) for step in (-1, 0)] == [True, False]


@pytest.mark.parametrize("end", ["pi/2", "sqrt(2)", "sqrt(3)", "1/exp(1)", "log(10)/3"])
def test_an_open_constant_end_admits_just_the_doubles_inside(end):
    below, above = around(end)
    under, over = exported("x", x=f"(0, {end})"), exported("x", x=f"({end}, 9)")
    assert [admits(under, below), admits(under, above)] == [True, False]
    assert [admits(over, below), admits(over, above)] == [False, True]


def test_the_code_has_a_value_at_the_last_inputs_that_are_admitted():
    assert exported("sqrt(0.1 - x)", x="(0, 0.1]")(0.1) == 0
    assert exported("sqrt(2 - x^2)", x="[0, sqrt(2)]")(math.sqrt(2)) == 0
    assert -40 < exported("log(2 - exp(x))", x="(0, log(2))")(math.log(2)) < -35
    cubic = exported("acos(x*sqrt(t)/(18*y))", y=P, t=P, x="[0, 18*y/sqrt(t)]")
    for t in range(2, 40):
        assert 0 <= cubic(0.94, t, around("18*y/sqrt(t)", y=0.94, t=t)[0]) < 1e-7
    beyond = math.nextafter(math.sin(1), 1)
    assert exported("sqrt(sin(x) - y)", x=R, y="(-inf, sin(x)]")(1, beyond) == 0
