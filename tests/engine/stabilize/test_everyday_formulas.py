"""What an export gives for short formulas from other fields: values, guards, length and words."""

import ast
import math
import random
from fractions import Fraction
from functools import cache

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive.engine.accuracy.screening import suspects
from derive.engine.accuracy.wording import refusal
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.floats.assembly import assemble
from derive.engine.stabilize import plain_program, search, stabilize
from derive.engine.stabilize.work import spent
from derive.jobs import measuring

REAL, POSITIVE, COUNT = "(-inf, inf)", "(0, inf)", "integer [1, inf)"
SCALAR = target("python", scalar=True)
FORMULAS = {
    "pole": ("(x-y)/(2-(x+y))", {"x": REAL, "y": REAL}),
    "cubic": (
        "(-b + sqrt(b^2 - 3*a*c))/(3*a)",
        {"a": "(1e-6, 1e6)", "b": "(1e-6, 1e6)", "c": "(0, b^2/(3*a)]"},
    ),
    "savings": ("pmt*((1+r)^n - 1)/r", {"r": "[0, 1]", "n": "integer [1, 1200]", "pmt": REAL}),
    "half_angle": ("sqrt(1 + x/sqrt(1 + x^2))", {"x": "[-1e6, 1e6]"}),
    "log_density": ("log(c*exp(-x)/(1+exp(-x))^c)", {"x": POSITIVE, "c": POSITIVE}),
    "slope": ("(x-y)/(z-y)", {"x": REAL, "y": REAL, "z": REAL}),
    "log_modulus": ("log(sqrt(a*a + b*b))", {"a": REAL, "b": REAL}),
    "levy": ("1 - erf(sqrt(1/(2*x)))", {"x": POSITIVE}),
    "empty_urns": (
        "m*(m - 1)*(1 - 2/m)^n + m*(1 - 1/m)^n - m^2*(1 - 1/m)^(2*n)",
        {"m": "integer [2, inf)", "n": COUNT},
    ),
    "oral_doses": (
        "a/(a-b)*((1-exp(-n*b*T))/(1-exp(-b*T))*exp(-b*t)"
        " - (1-exp(-n*a*T))/(1-exp(-a*T))*exp(-a*t))",
        {"a": POSITIVE, "b": POSITIVE, "T": POSITIVE, "n": COUNT, "t": "[0, T]"},
    ),
    "cloglog": ("log(1 - exp(-exp(x)))", {"x": REAL}),
    "planck": ("a^3/(exp(x) - 1)", {"a": POSITIVE, "x": POSITIVE}),
    "power_law": ("a*k^m/(1 + k)", {"a": REAL, "k": POSITIVE, "m": REAL}),
    "burr": ("1 - (1 + x^-c)^-d", {"x": POSITIVE, "c": POSITIVE, "d": POSITIVE}),
    "powered_weibull": ("(1 - exp(-x^k))^a", {"x": POSITIVE, "k": POSITIVE, "a": POSITIVE}),
    "tukey": ("(p^k - (1 - p)^k)/k", {"p": "(0, 1)", "k": REAL}),
    "box_plus": ("atanh(tanh(a)*tanh(b))", {"a": REAL, "b": REAL}),
    "log_cosh": ("log(cosh(x - y))", {"x": REAL, "y": REAL}),
    "complex_tangent": ("sin(2*x)/(cos(2*x) + cosh(2*y))", {"x": REAL, "y": REAL}),
    "two_waves": ("sin(x) + cos(y)", {"x": REAL, "y": REAL}),
    "hinge": ("max(0, 1 - y*(w*x + b))", {"y": REAL, "w": REAL, "x": REAL, "b": REAL}),
    "catenary": ("a*cosh(x/a) - a", {"x": REAL, "a": POSITIVE}),
    "arcsine": ("asin(sqrt((1 - x^2)/(1 + 2*t^2)))", {"x": "[0, 1]", "t": REAL}),
    "expm1": ("exp(x) - 1", {"x": REAL}),
    "lomax": ("1 - (1 + x)^-c", {"x": POSITIVE, "c": POSITIVE}),
    "roots": ("sqrt(x + 1) - sqrt(x)", {"x": POSITIVE}),
}


def source_of(text, parameters):
    formula = derive.define("f", text, parameters)
    return SCALAR.snippet([formula], {formula: Code(stabilize(formula.computed, formula.domain))})


def function_of(source):
    namespace = {}
    exec(source, namespace)
    return namespace["f"]


@cache
def exported(name):
    return function_of(source_of(*FORMULAS[name]))


def true_value(text, point):
    """The formula's own text, run by Python on mpmath's numbers."""
    with mpmath.workprec(3000):
        names = {name: mpmath.mpf(value) for name, value in point.items()}
        return eval(text.replace("^", "**"), dict(vars(mpmath)), names)


@pytest.mark.parametrize(
    ("name", "point", "value"),
    [
        ("pole", (0.1, 1.9), -2.161727821137838e16),
        ("cubic", (6.2091351990458765, 0.9999999999999999, 0.053684341320922556), -0.0536843410),
        ("savings", (0, 1200, -3), -3600),
        ("half_angle", (-1e6,), 7.07106781186e-7),
        ("log_density", (800, 1), -800),
        ("slope", (1, 1, 1), math.nan),
        ("log_modulus", (1e-9, -1), 5e-19),
        ("log_modulus", (1e-9, 1), 5e-19),
        ("levy", (0.01,), 1.5239706048321068e-23),
        ("two_waves", (-math.pi / 2, 1e-5), -4.9999999999583e-11),
        ("hinge", (-(2.0**60), 1 + 2.0**-30, 1 - 2.0**-30, -1), 0),
    ],
)
def test_values_that_the_printed_form_gets_wrong(name, point, value):
    assert exported(name)(*point) == pytest.approx(value, rel=1e-9, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("empty_urns", (10**15, 2)),
        ("empty_urns", (10**6, 10**7)),
        ("oral_doses", (1e-30, 2e-30, 1, 10**15, 0.5)),
        ("oral_doses", (1e30, 1e-30, 1e30, 3, 1e29)),
        ("oral_doses", (1, 1 + 1e-15, 12, 7, 3)),
        ("cloglog", (-800,)),
        ("cloglog", (6,)),
        ("tukey", (0.5, -8000)),
        ("box_plus", (20, -100)),
        ("box_plus", (300, 1e-20)),
        ("log_cosh", (1e15, 1e15 + 1)),
        ("complex_tangent", (1.5707960328723487, 3.5e-10)),
        ("arcsine", (1e-9, 1e-8)),
        # In each of the rest, a part leaves the doubles and the value does not.
        ("burr", (1e-30, 10.3, 0.001)),
        ("powered_weibull", (1e-30, 20, 0.001)),
        ("catenary", (1, 0.001404)),
        ("planck", (1e30, 750)),
        ("power_law", (1e-30, 10, 330)),
        ("savings", (1, 1100, 1e-30)),
    ],
)
def test_hostile_points_keep_the_promise(name, point):
    text, parameters = FORMULAS[name]
    true = true_value(text, dict(zip(parameters, point, strict=True)))
    assert exported(name)(*point) == pytest.approx(float(true), rel=1e-12, abs=0)


def test_infinity_is_for_a_true_overflow():
    assert exported("power_law")(-1, 10, 330) == -math.inf
    assert exported("power_law")(0, 10, 1e30) == 0


def test_the_guard_on_a_dependent_bound_is_exact():
    chance, function, refused = random.Random(0), exported("cubic"), 0
    for _ in range(200):
        a, b = (10 ** chance.uniform(-3, 3) for _ in range(2))
        c = b * b / (3 * a)
        if 3 * Fraction(a) * Fraction(c) <= Fraction(b) ** 2:
            assert function(a, b, c) == pytest.approx(-b / (3 * a), rel=1e-7)
        else:
            refused += 1
            with pytest.raises(ValueError, match="c must be"):
                function(a, b, c)
    assert 50 < refused < 150


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("expm1", "math.expm1(x)"),
        ("lomax", "-math.expm1(-c * math.log1p(x))"),
        ("roots", "1.0 / (math.sqrt(x) + math.sqrt(x + 1.0))"),
    ],
)
def test_the_code_is_what_an_expert_would_write(name, result):
    tree = ast.parse(source_of(*FORMULAS[name]))
    (function,) = (each for each in tree.body if isinstance(each, ast.FunctionDef))
    assert ast.unparse(function.body[-1]).endswith(result)
    assert len(function.body) <= 4


# Each is positive on its domain.
POSITIVE_FORMULAS = (
    ("(1 - exp(-{a}*{b}))/{a}", (POSITIVE, POSITIVE)),
    ("((1 + {a})^{b} - 1)/{a}", (POSITIVE, POSITIVE)),
    ("sqrt({a}^2 + {b}) - {a}", (POSITIVE, POSITIVE)),
    ("log(1 + exp({a} - {b}))", (REAL, REAL)),
    ("{a}/(exp({a}/{b}) - 1)", (POSITIVE, POSITIVE)),
    ("exp({a})/(exp({a}) + exp({b}))", (REAL, REAL)),
    ("1 - (1 + {a})^(-{b})", (POSITIVE, POSITIVE)),
    ("{b}*(exp({a}) - 1 - {a})", (POSITIVE, POSITIVE)),
)
NARROWER = {
    POSITIVE: ("(0, 1]", "[1e-6, 1e6]", "(0.5, inf)", "integer [1, 1200]"),
    REAL: ("[-1e6, 1e6]", "[0, inf)", "(-1, 1)", "(-inf, -3]"),
}


@st.composite
def edited_formulas(draw):
    text, intervals = draw(st.sampled_from(POSITIVE_FORMULAS))
    names = draw(st.permutations(("a", "b", "rate", "z")))[:2]
    text = text.format(a=names[0], b=names[1])
    intervals = [draw(st.sampled_from((each, *NARROWER[each]))) for each in intervals]
    parameters = dict(draw(st.permutations([*zip(names, intervals, strict=True)])))
    text = draw(st.sampled_from(("{}", "log({})"))).format(text)
    factor = draw(st.sampled_from(("1", "-100", "0.37", "pi", "scale")))
    return f"{factor}*({text})", parameters | ({"scale": REAL} if factor == "scale" else {})


@settings(max_examples=8, phases=["generate"])
@given(edited_formulas())
def test_a_harmless_edit_never_turns_an_export_into_a_refusal(edited):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 60)
        source = derive.export(derive.define("f", *edited), to="python", scalar=True)
    assert "The error is at most" in " ".join(source.split())


def header(text, parameters, monkeypatch):
    monkeypatch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 100)
    source = derive.export(derive.define("f", text, parameters), to="python", scalar=True)
    return " ".join(function_of(source).__doc__.split())


def test_a_header_claims_no_allowance_that_was_not_needed(monkeypatch):
    words = header("x*x*x", {"x": "[-1e308, 1e308]"}, monkeypatch)
    assert "condition" not in words
    assert "worst error measured was under 2 ULP" in words
    assert "<= 1e308 " in words


def test_a_header_says_where_the_allowance_is_needed(monkeypatch):
    words = header("x/(exp(x) - 3)", {"x": "(0, 9)"}, monkeypatch)
    assert "Where exp(x) - 3 is near 0, the formula is itself ill-conditioned" in words
    assert "ULP times max(1, condition number)" in words


@pytest.mark.parametrize(
    ("text", "blame", "advice"),
    [
        ("2 + (exp(x) - 1)/x", "exp(x) - 1 cancels", "Take the terms that cancel"),
        ("log(1 + exp(x))", "exp(x) overflows", "Divide it through"),
        ("sqrt(1 + 1/x)^x", "magnifies the rounding", "has x above 1e"),
    ],
)
def test_a_refusal_names_the_part_to_blame(text, blame, advice):
    formula = derive.define("f", text, {"x": POSITIVE})
    report = measuring.measure(
        formula, plain_program(formula.expression, formula.domain), "python", 60, 0
    )
    words = refusal(formula, report, "")
    assert blame in words
    assert advice in words


def test_the_screen_sees_a_power_of_a_part_that_has_overflowed():
    """The running error bound is small there."""
    formula = derive.define("f", "1 + (1 + x^20)^-0.001", {"x": POSITIVE})
    program = plain_program(formula.expression, formula.domain)
    assert any(x > 1e16 for (x,) in suspects(formula, program, 60, 0))


def test_the_screen_finds_a_sum_that_only_touches_zero():
    formula = derive.define("f", "exp(x) + 20*exp(-x) - 2*sqrt(20)", {"x": REAL})
    program = plain_program(formula.expression, formula.domain)
    assert any(abs(x - math.log(20) / 2) < 1e-3 for (x,) in suspects(formula, program, 20, 0))


def test_the_screen_finds_two_peaks_at_once():
    formula = derive.define("f", "cos(a*t) + cos(b*t)", dict.fromkeys("abt", POSITIVE))
    program = plain_program(formula.expression, formula.domain)
    assert any(
        math.cos(a * t) * math.cos(b * t) < 1e-10 - 1 and 1 < a * t < 20 and 1 < b * t < 20
        for a, b, t in suspects(formula, program, 200, 0)
    )


def test_the_screen_finds_a_peak_at_a_large_angle():
    """The sum of these angles loses the small one, and the large one excuses nothing there."""
    product = derive.define("f", "2*sin((x + y)/2)*cos((x - y)/2)", {"x": REAL, "y": REAL})
    total = derive.define("f", "sin(x) + sin(y)", {"x": REAL, "y": REAL})
    program = plain_program(product.expression, product.domain)
    angles = (angle for point in suspects(total, program, 100, 0) for angle in point)
    assert any(angle > 1e6 and abs(math.cos(angle)) < 1e-6 for angle in angles)


@pytest.mark.parametrize(
    ("text", "point"),
    [("n - k*sqrt(2)", (10**15, 707106781186238)), ("n^3 - k^2", (10**10 - 1, 999999999850000))],
)
def test_integers_that_nearly_cancel_have_no_allowance(monkeypatch, text, point):
    monkeypatch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 40)
    formula = derive.define("f", text, {"n": COUNT, "k": COUNT})
    true = true_value(text, dict(zip("nk", point, strict=True)))
    function = function_of(derive.export(formula, to="python"))
    assert function(*point) == pytest.approx(float(true), rel=1e-12, abs=0)


def searched(formula, work):
    """The work that it took, and the code."""
    counts, finder = [], search.Search()
    solve = finder._piece

    def counted(*problem):
        piece = solve(*problem)
        counts.append(spent())
        return piece

    finder._piece = counted
    piece = finder.piece(formula.computed, formula.domain, work)
    return counts[-1], SCALAR.snippet([formula], {formula: Code(assemble(piece, finder.routines))})


def test_a_search_gives_the_same_whatever_was_solved_before(monkeypatch):
    monkeypatch.setattr(search, "_SOLVED_BY_ALL_METHODS", search._Solved())
    formula = derive.define("f", "log(1 + exp(x))*log(1 - exp(-exp(x)))", {"x": REAL})
    hurried, whole = searched(formula, 900), searched(formula, search.WORK)
    assert 900 <= hurried[0] < whole[0]
    assert searched(formula, 900) == hurried
    assert searched(formula, search.WORK) == whole


def test_a_slow_machine_still_exports_and_says_so(monkeypatch):
    monkeypatch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 30)
    monkeypatch.setattr(measuring, "_SEARCH_SECONDS", 1e-4)
    formula, notes = derive.define("f", "exp(7*x) - 1", {"x": REAL}), []
    assert "expm1" in derive.export(formula, to="python", notes=notes.append)
    assert "a faster machine may write another" in notes[0]
