"""Snippets of users' formulas: what they say, how short they are, and how they treat vectors."""

import ast
import math
import re
import subprocess
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial

import mpmath
import numpy as np
import pytest

import derive
from derive.engine.emit.targets import target
from derive.jobs.export import proved_codes

R, P, N = "(-inf, inf)", "(0, inf)", "integer [0, inf)"
FORMULAS = {
    "growth": ("exp(x) - 1", {"x": R}),
    "ramp": ("Piecewise((0, x < 0), (x, True))", {"x": R}),
    "payment": ("r/(1 - (1 + r)^-n)", {"r": "[0, 1]", "n": "integer [1, inf)"}),
    "tail": ("erfc(x)/erfc(3/2)", {"x": R}),
    "level": ("2", {"x": P}),
    "slack": ("a + c", {"a": P, "b": P, "c": "(abs(a - b), inf)"}),
    "inside": ("x + y", {"x": R, "y": R}, "x^2 >= y^2"),
    "folded": (
        "Piecewise((lgamma(y - x), x < y), (lgamma(x - y), x > y), (0, True))",
        {"x": P, "y": P},
    ),
    "flat": ("log(1 + exp(a^2))*erf(y)", {"a": R, "y": "(0, 1]"}),
    "switched": ("sum(Piecewise((x^k, k < 3), (1/(x + k), True)), k, 0, n)", {"x": P, "n": N}),
}
close = partial(pytest.approx, rel=1e-14, abs=0, nan_ok=True)


@cache
def codes_of(name):
    text, parameters, *assumed = FORMULAS[name]
    return proved_codes([derive.define(name, text, parameters, assume=assumed)])


def snippet(name, language):
    printer = target("python", scalar=True) if language == "scalar" else target(language)
    return printer.snippet([*codes_of(name)], codes_of(name))


def function(name, language="python"):
    namespace = {}
    exec(snippet(name, language), namespace)
    return namespace[name]


@pytest.mark.parametrize("language", ["python", "scalar", "c", "js", "rust", "r", "octave"])
def test_a_header_with_no_title_opens_with_the_equation_and_gives_the_assumptions(language):
    code = snippet("inside", language)
    assert "inside(x, y) = x + y\n" in code
    assert "inside." not in code
    assert re.search(r"y: a finite number\n.* such that x\^2 >= y\^2\n", code)


@pytest.mark.parametrize(("language", "most"), [("r", 4), ("octave", 5), ("python", 26)])
def test_a_one_line_formula_is_that_line_and_a_guard(language, most):
    code = re.sub(r'""".*?"""', "", snippet("growth", language), flags=re.DOTALL)
    assert len(re.findall(r"^ *[^\s#%]", code, re.MULTILINE)) <= most


def test_branches_add_no_helper_to_numpy():
    for name in ("growth", "payment"):
        body = ast.parse(snippet(name, "python")).body
        defined = [each.name for each in body if isinstance(each, ast.FunctionDef)]
        assert defined == [name, "_flattened", "_check"]
    assert "np.where(x < 0.0, 0.0, x)" in snippet("ramp", "python")


def test_numpy_broadcasts_and_leaves_its_inputs_alone():
    x = np.array([[-1.0, 2.0], [math.nan, 3.0]])
    given = x.copy()
    np.testing.assert_array_equal(function("ramp")(x), [[0, 2], [math.nan, 3]])
    np.testing.assert_array_equal(x, given)
    payment = function("payment")
    assert payment([[0], [1]], n=np.int8([1, 2])).tolist() == [[1, 0.5], [2, close(4 / 3)]]
    assert payment(np.empty((0, 2)), 3).shape == (0, 2)
    assert function("level")([1, math.nan]).tolist() == close([2, math.nan])


@pytest.mark.parametrize("half", [np.float32(0.5), np.array(0.5), Fraction(1, 2), Decimal("0.5")])
def test_numpy_gives_a_float_for_a_number_of_any_kind(half):
    value = function("payment")(half, 10**20)
    assert (type(value), value) == (float, 0.5)


def test_numpy_passes_over_what_is_missing_and_refuses_what_is_wrong():
    payment = function("payment")
    assert payment([math.nan, 0], [-1, 4]).tolist() == close([math.nan, 0.25])
    assert payment(0, np.ma.array([-1, 4], mask=[1, 0])).tolist() == close([math.nan, 0.25])
    with pytest.raises(ValueError, match=r"^n=2\.5 is outside the domain: n must be an integer"):
        payment(0, [math.nan, 1, 2.5])
    with pytest.raises(ValueError, match="n is too large for a double"):
        payment(0, 10**400)
    for value in ("1", None, 1j, [1, None], np.array(["1"], object), np.timedelta64(1, "ns")):
        with pytest.raises(TypeError, match="n must be a real number"):
            payment(0, value)


@pytest.mark.parametrize("language", ["python", "scalar"])
def test_a_long_polynomial_is_a_table_and_serves_for_a_constant_too(language):
    assert "((((" not in snippet("tail", "js")
    right = [float(mpmath.erfc(x) / mpmath.erfc(1.5)) for x in (-1, 4)]
    assert [*map(function("tail", language), (-1, 4))] == close(right)


@pytest.mark.parametrize("language", ["python", "scalar"])
def test_a_bound_with_a_magnitude_is_exact(language):
    slack = function("slack", language)
    assert [slack(1, 2.0**-70, 1), slack(2.0**-70, 1, 1)] == [2, 1]
    with pytest.raises(ValueError, match=r"c must be a finite number > abs\(a - b\)"):
        slack(3, 1, 2)


@pytest.mark.parametrize("language", ["python", "scalar"])
def test_a_guard_whose_terms_overflow_refuses_nothing_valid(language):
    inside = function("inside", language)
    assert inside(2e300, 1e300) == 3e300
    with pytest.raises(ValueError, match=r"x\^2 >= y\^2"):
        inside(1, 2)


@pytest.mark.parametrize(("language", "vector"), [("r", "c({})"), ("octave", "[{}]")])
def test_a_test_on_the_index_of_a_sum_holds_for_every_element(language, vector, program):
    call = f"switched({vector.format('1, 2, 3')}, {vector.format('4, 1, 3')})"
    right = [3 + 1 / 4 + 1 / 5, 3, 13 + 1 / 6]
    assert program(language, snippet("switched", language), [call]) == close(right)


def test_r_keeps_the_shape_and_the_names_through_a_helper(program):
    code = snippet("tail", "r") + snippet("growth", "r")
    calls = ["dim(tail(matrix(1:6, 2)))", 'growth(c(a = 0L, b = NA))["a"]', "+is.na(tail(NA))"]
    assert program("r", code, calls) == [2, 3, 0, 1]


def test_octave_tests_a_single_as_the_double_that_it_is(program):
    calls = ["payment(single(1), 1)", "slack(2, 1 + 1e-9, single(1))"]
    code = snippet("payment", "octave") + snippet("slack", "octave")
    assert program("octave", code, calls) == close([2, 3])


def test_matlab_is_never_asked_for_gammaln_of_a_negative_number(program):
    """Its own raises an error there, as this one does."""
    strict = "function y = gammaln(x)\nassert(~any(x < 0)); y = lgamma(x);\nend\n"
    code = snippet("folded", "octave")
    assert "gammaln(" in code
    values = program("octave", strict + code, ["folded([1, 6, 2], [5, 1, 2])"])
    assert values == close([math.log(6), math.log(24), 0])


def test_plain_python_lets_nan_through_its_branches():
    assert "isnan" not in snippet("ramp", "scalar")
    assert math.isnan(function("ramp", "scalar")(math.nan))


def test_an_expansion_of_one_term_leaves_no_variable_unused(program):
    assert program("c", snippet("flat", "c"), ["flat(100, 1)"]) == close([1e4 * math.erf(1)])


def test_clippy_has_nothing_to_say(shell):
    if subprocess.run("clippy-driver -V", shell=True, capture_output=True).returncode:
        pytest.skip("clippy is missing")
    files = {"a.rs": "".join(snippet(name, "rust") for name in FORMULAS)}
    shell(
        "clippy-driver",
        "--edition=2021",
        "--crate-type=lib",
        "--emit=metadata",
        "a.rs",
        files=files,
    )
