"""Formulas with trigonometric, special and piecewise functions keep the promise.

The oracle is the formula's own text, run by Python on mpmath's numbers. It shares nothing with the
parser, the reference or the stabilizer.
"""

import math
import random

import mpmath
import pytest

import derive
from derive.engine.accuracy.reference import reference
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.stabilize import searched_program, stabilize

REAL, POSITIVE, COUNT = "(-inf, inf)", "(0, inf)", "integer [0, inf)"
DENSITY = "sqrt(pi/2)*(erf((c - m)/sqrt(2)) + erf(m/sqrt(2)))"
#: Each has its text, its parameters, and points at which it fails as written.
FORMULAS = {
    "versine": ("(1 - cos(x))/x^2", {"x": REAL}, [(1e-9,), (2 * math.pi,)]),
    "arctangents": ("atan(n + 1) - atan(n)", {"n": REAL}, [(1e15,), (-1e30,)]),
    "sines": ("sin(x + e) - sin(x)", {"x": REAL, "e": REAL}, [(1, 1e-20), (1e30, 1)]),
    "tangents": ("tan(x + e) - tan(x)", {"x": REAL, "e": REAL}, [(1, 1e-20)]),
    "third_order": ("(x - sin(x))/(x - tan(x))", {"x": REAL}, [(1e-30,), (0.03,)]),
    "cotangent": ("1/x - 1/tan(x)", {"x": REAL}, [(1e-9,)]),
    "cube_roots": ("cbrt(x + 1) - cbrt(x)", {"x": REAL}, [(1e30,), (-1e18,)]),
    "second_difference": (
        "(cos(x + h) - 2*cos(x) + cos(x - h))/h^2",
        {"x": REAL, "h": POSITIVE},
        [(1, 1e-12)],
    ),
    "truncation": (
        "sin(x + h) - sin(x) - h*cos(x)",
        {"x": REAL, "h": REAL},
        [(0, 1e-9), (1, 1e-9)],
    ),
    "kepler": ("x - e*sin(x)", {"x": REAL, "e": "[0, 1]"}, [(1e-9, 1)]),
    "chord": (
        "sqrt(a^2 + b^2 - 2*a*b*cos(t))",
        {"a": POSITIVE, "b": POSITIVE, "t": "[0, 3]"},
        [(1, 1, 1e-12)],
    ),
    "haversine": (
        "2*asin(sqrt(sin((b - a)/2)^2 + cos(a)*cos(b)*sin(d/2)^2))",
        {"a": "[-1.5, 1.5]", "b": "[-1.5, 1.5]", "d": "[-3, 3]"},
        [(1, 1 + 1e-15, 1e-20)],
    ),
    "rapidity": ("acosh(1 + x)", {"x": POSITIVE}, [(1e-20,)]),
    "far_asinh": ("asinh(x) - log(2*x)", {"x": POSITIVE}, [(1e12,)]),
    "log_cosine": ("log(cos(x))", {"x": "(-1.5, 1.5)"}, [(1e-12,)]),
    "half_turns": ("tan(pi*(p - 1/2))", {"p": "(0, 1)"}, [(1e-20,)]),
    "levy": ("1 - erf(sqrt(1/(2*x)))", {"x": POSITIVE}, [(0.01,)]),
    "log_tail": ("log(erfc(x/sqrt(2))/2)", {"x": REAL}, [(40,), (1e30,), (-20,)]),
    "mills": ("exp(x^2/2)*erfc(x/sqrt(2))*sqrt(pi/2)", {"x": REAL}, [(40,), (1e30,)]),
    "halfin_whitt": (
        "1/(1 + b*sqrt(pi/2)*(1 + erf(b/sqrt(2)))*exp(b^2/2))",
        {"b": POSITIVE},
        [(30,), (1e9,)],
    ),
    "normal_mass": ("erf(x + e) - erf(x)", {"x": REAL, "e": REAL}, [(1, 1e-20), (20, 1)]),
    "log_mass": (
        "log((erf(b) - erf(a))/2)",
        {"a": REAL, "b": "(a, inf)"},
        [(30, 30 + 1e-9), (-9, 9)],
    ),
    "truncated_mean": (
        f"m + (exp(-m^2/2) - exp(-(c - m)^2/2))/({DENSITY})",
        {"m": REAL, "c": POSITIVE},
        [(-40, 1), (3, 1e-20), (45, 2), (0, 1e-9)],
    ),
    "log_odds": ("log((1 + erf(x))/(1 - erf(x)))", {"x": REAL}, [(-9,), (20,), (1e-20,)]),
    "largest": ("1 - ((1 + erf(x))/2)^n", {"x": REAL, "n": "integer [1, inf)"}, [(9, 1e6)]),
    "two_tails": (
        "erfc(x) - exp(2*x*h + h^2)*erfc(x + h)",
        {"x": POSITIVE, "h": POSITIVE},
        [(1, 1e-20), (20, 1e-3), (3, 40)],
    ),
    "angle": ("acos(x/sqrt(x^2 + y^2))", {"x": REAL, "y": POSITIVE}, [(1e9, 1), (-1e9, 1)]),
    "poisson": (
        "exp(-a)*a^k/factorial(k)",
        {"a": POSITIVE, "k": COUNT},
        [(1e6, 1e6), (1e15, 1e15)],
    ),
    "binomial": (
        "binomial(n, k)*p^k*(1 - p)^(n - k)",
        {"p": "[0, 1]", "n": COUNT, "k": "integer [0, n]"},
        [(0.3, 1e6, 3e5), (1e-20, 1e15, 0), (1, 9, 9), (0, 9, 1)],
    ),
    "hypergeometric": (
        "binomial(m, k)*binomial(t - m, n - k)/binomial(t, n)",
        {"t": COUNT, "m": "integer [0, t]", "n": "integer [0, t]", "k": "integer [0, n]"},
        [(1e7, 4e6, 1e6, 4e5), (1e9, 1e9, 5, 5), (9, 2, 5, 3)],
    ),
    "any_hit": (
        "1 - binomial(n - c, k)/binomial(n, k)",
        {"n": "integer [1, inf)", "c": "integer [0, n]", "k": "integer [0, n - c]"},
        [(1e13, 1, 16), (200, 38, 2), (9, 0, 9)],
    ),
    "gamma_ratio": ("gamma(x + 1/2)/gamma(x)", {"x": POSITIVE}, [(200,), (1e30,)]),
    "log_beta": (
        "lgamma(a) + lgamma(b) - lgamma(a + b)",
        {"a": POSITIVE, "b": POSITIVE},
        [(1e20, 2)],
    ),
    "gamma_excess": (
        "gamma(n + a)/(gamma(n)*n^a) - 1",
        {"n": "(0, 1e20]", "a": POSITIVE},
        [(1e20, 3), (1, 1e-20), (1e-9, 1e-20)],
    ),
    "survival": (
        "erfc((x - m)/(m*sqrt(2*x))) - exp(2/m)*erfc((x + m)/(m*sqrt(2*x)))",
        {"x": POSITIVE, "m": POSITIVE},
        [(2e29, 6e29), (1e-3, 1e-3), (900, 1)],
    ),
    "log_shortfall": ("log(exp(-z^2)/sqrt(pi) - z*erfc(z))", {"z": POSITIVE}, [(40,), (1e9,)]),
    "raised_cosine": ("pi + x + sin(x)", {"x": "[-3.14, 0]"}, [(-3,)]),
    "quarter_turn": ("tan(x + pi/2)", {"x": "(0, 3)"}, [(1e-20,)]),
    "log_density": (
        "log(c*x^(c - 1)/(1 + x^c)^3.5)",
        {"x": POSITIVE, "c": POSITIVE},
        [(2, 1e4)],
    ),
    "log_survival": (
        "log(1 - (1 + exp(-x))^(-c))",
        {"x": REAL, "c": POSITIVE},
        [(900, 1e-20), (-900, 1e-3)],
    ),
    "shifted_logistic": (
        "log(exp((m - x)/s)/(s*(1 + exp((m - x)/s))^2))",
        {"x": REAL, "m": REAL, "s": POSITIVE},
        [(0, 900, 1), (900, 0, 0.5)],
    ),
    "gumbel_hazard": ("exp(-x - exp(-x))/(1 - exp(-exp(-x)))", {"x": "[-5, inf)"}, [(800,)]),
    "bounded_count": (
        "log(binomial(n, k)*p^k*(1 - p)^(n - k))",
        {"p": "(0, 1)", "n": "integer [1, 1000000000]", "k": "integer [0, n]"},
        [(0.5, 1e9, 5e8)],
    ),
    "log_arctangent": ("log(1 - 2/pi*atan(exp(x)))", {"x": REAL}, [(800,), (-800,)]),
    "inner_pole": ("1/(2*p - 1)^2 - 4/log(p/(1 - p))^2", {"p": "(0, 1)"}, [(0.5 + 1e-9,)]),
    "half_cauchy": ("tan(pi/2*(1 - p))", {"p": "(0, 1)"}, [(1e-20,)]),
    "weibull": ("gamma(1 + 2/k) - gamma(1 + 1/k)^2", {"k": "[1, inf)"}, [(1e12,)]),
    "birthday": (
        "1 - factorial(365)/(factorial(365 - n)*365^n)",
        {"n": "integer [0, 365]"},
        [(2,)],
    ),
    "relative_gap": (
        "abs(exp(x) - exp(y))/max(exp(x), exp(y))",
        {"x": REAL, "y": REAL},
        [(800, 799), (0, 1e-20)],
    ),
    "box_cox": (
        "Piecewise((log(x), p == 0), ((x^p - 1)/p, True))",
        {"x": POSITIVE, "p": REAL},
        [(2, 1e-20)],
    ),
}
_SAME = (
    "sin cos tan asin acos atan asinh acosh exp log sqrt erf erfc gamma factorial binomial pi inf"
)
IN_MPMATH = {
    **{name: getattr(mpmath, name) for name in _SAME.split()},
    "lgamma": mpmath.loggamma,
    "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
    "Piecewise": lambda *rows: next(value for value, holds in rows if holds),
}


def truth(text, point, digits):
    """None where it has no value as written."""
    with mpmath.workdps(digits):
        inputs = {name: mpmath.mpf(value) for name, value in point.items()}
        try:
            value = eval(text.replace("^", "**"), IN_MPMATH | inputs)
        except (ZeroDivisionError, ValueError):
            return None
        return value if mpmath.isfinite(value) and not mpmath.im(value) else None


def draw(parameters, chance):
    """Of any size, and often beside an end, 1 or an earlier parameter."""
    point = {}
    for name, interval in parameters.items():
        low, high = eval(
            interval.removeprefix("integer ").replace("[", "(").replace("]", ")"), IN_MPMATH | point
        )
        size = 10 ** chance.choice([chance.uniform(-2, 2), chance.uniform(-15, 15)])
        centre = float(chance.choice([0, 0, 0, 1, low, high, *point.values()]))
        value = centre + chance.choice([-1, 1]) * size
        if interval.startswith("integer") and math.isfinite(value):
            value = float(round(value))
        if not (low < value < high):
            return None
        point[name] = value
    return point


def is_close(got, true, condition=1):
    if math.isinf(got):
        return abs(true) > 1.79e308 and got * true > 0
    return abs(got - true) <= 1e-12 * condition * abs(true) + 1e-250


def condition_number(text, parameters, point):
    with mpmath.workdps(200):
        step, centre = mpmath.mpf("1e-40"), truth(text, point, 200)
        reals = [name for name in point if not parameters[name].startswith("integer")]
        moved = (truth(text, {**point, name: point[name] * (1 - step)}, 200) for name in reals)
        return max(1, sum(abs(each / centre - 1) for each in moved) / step)


@pytest.mark.parametrize("name", FORMULAS)
def test_the_promise_is_kept(name):
    text, parameters, hard = FORMULAS[name]
    formula = derive.define(name, text, parameters)
    code = Code(stabilize(formula.expression, formula.domain))
    function = target("python", scalar=True).load({formula: code})[formula]
    for inputs in hard:
        true = truth(text, dict(zip(parameters, inputs, strict=True)), 480)
        assert is_close(function(*inputs), true), inputs
    chance, judged = random.Random(name), 0
    while judged < 40:
        if not (point := draw(parameters, chance)):
            continue
        true, finer = truth(text, point, 100), truth(text, point, 200)
        if not (true and finer and abs(true / finer - 1) < 1e-30):
            continue  # the oracle has cancelled too
        got, judged = function(*point.values()), judged + 1
        is_kept = is_close(got, true)
        assert is_kept or is_close(got, true, condition_number(text, parameters, point)), point


@pytest.mark.parametrize(
    ("text", "x", "true"),
    [
        ("erf(exp(x))", 1e29, 1),
        ("1 + exp(-exp(x))", 9000, 1),
        ("log(2*exp(-exp(x)))/exp(x)", 1e20, -1),
    ],
)
def test_the_reference_passes_an_exponential_that_has_vanished(text, x, true):
    assert float(reference(derive.define("vanished", text, {"x": REAL}), [x])) == true


def test_a_failed_input_earns_a_branch_where_a_divisor_is_subnormal():
    text, failed = "y/(exp(z) - x*y)", [(0.0, 1e-20, -z) for z in range(725, 737)]
    formula = derive.define("subnormal", text, dict.fromkeys("xyz", REAL))
    code = Code(searched_program(formula.expression, formula.domain, hard_points=failed))
    function = target("python", scalar=True).load({formula: code})[formula]
    for inputs in failed:
        assert is_close(function(*inputs), truth(text, dict(zip("xyz", inputs, strict=True)), 50))
