import inspect
import math
import operator
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import derive
import lossq
from lossq import mm1c, rbm


@pytest.mark.parametrize(
    ("function", "arguments", "right"),
    [
        (mm1c.mean, (1 + 1e-9, 10), 5.0000000100000008),
        (mm1c.mean, (1 - 1e-12, 1000), 499.99999991650185),
        (mm1c.blocking_probability, (2, 2000), 0.5),
        (mm1c.mean, (1.5, 10**6), 999998),
        (mm1c.blocking_probability, (1.0, 10), 1 / 11),
        (mm1c.blocking_probability, (3, 50), 2 / 3),
        (mm1c.blocking_probability, (0.5, 10), 1 / 2047),
        (mm1c.busy_period_mean, (1e30, 11), 1e300),  # rho**capacity itself overflows
        (mm1c.busy_period_mean, (2, 1025), math.inf),
        (mm1c.mean, (1e300, 10), 10),
        (mm1c.mean, (5e-324, 10), 5e-324),
        (rbm.lower_rate, (5e-324, 2, 4), 0.25),
        (rbm.density, (1e30, 1e-30, 1e30, 1e30), 2e60),
    ],
)
def test_inputs_that_break_other_tools(function, arguments, right):
    close = pytest.approx(right, rel=2e-15, abs=0)
    assert function(*arguments) == close
    assert function(*([each] for each in arguments))[0] == close


def test_an_exponent_is_taken_in_distances_from_the_bounds():
    # rho*K - x, at x = K, is a difference of two numbers near 6e9.
    found = lossq.mm1_impatient.density(0.99999999, 6e9, 6e9)
    assert found == pytest.approx(8.756508079169661e-35, rel=1e-13, abs=0)


def test_whole_answers_at_load_one_are_whole():
    assert mm1c.busy_period_second_moment(1, 10) == 770
    assert mm1c.mean(np.array([1.0]), 7)[0] == 3.5


def test_branches_are_put_back_in_place_across_blocks():
    loads = np.resize([0.2, 1.0, 0.999, 7.0, math.nan, 1.001, 1e-9], 300_003)
    one_by_one = [mm1c.overflow_scv(load, 12) for load in loads[:7]]
    expected = np.resize(one_by_one, loads.size)
    np.testing.assert_allclose(mm1c.overflow_scv(loads, 12), expected, rtol=1e-14)


@pytest.mark.parametrize(
    "kind", [np.int8, np.uint8, np.int64, np.float16, np.float32, np.longdouble]
)
def test_every_real_dtype_is_computed_in_float64(kind):
    result = mm1c.blocking_probability(np.array([3], kind), np.array([127], kind))
    assert result.dtype == np.float64
    assert result[0] == pytest.approx(2 / 3, rel=1e-15)


@pytest.mark.parametrize(
    "half", [0.5, np.float32(0.5), np.array(0.5), Fraction(1, 2), Decimal("0.5")]
)
def test_a_scalar_of_any_kind_gives_a_float(half):
    value = mm1c.blocking_probability(capacity=np.int64(1), rho=half)
    assert type(value) is float
    assert value == pytest.approx(1 / 3, rel=1e-15)


def test_broadcasting_leaves_the_inputs_alone():
    loads = np.array([[0.5, 1.0], [2.0, 0.9]]).T[:, :, None]
    loads.setflags(write=False)
    result = mm1c.mean(loads, range(1, 4))
    assert result.shape == (2, 2, 3)
    assert result[0, 1, 2] == pytest.approx(mm1c.mean(2.0, 3), rel=1e-15)
    assert mm1c.mean(np.empty((0, 2)), 3).shape == (0, 2)


@pytest.mark.parametrize("formula", derive.formulas(), ids=lambda formula: formula.name)
def test_nan_in_gives_nan_out_and_the_docstring_is_complete(formula):
    module, name = formula.name.split(".")
    function = getattr(getattr(lossq, module), name)
    point = [float(value) for value in next(formula.domain.simple_points()).values()]
    for index in range(len(point)):
        assert math.isnan(function(*point[:index], math.nan, *point[index + 1 :]))
    assert len(inspect.signature(function).parameters) == len(point)
    assert all(part in function.__doc__ for part in ("Formula:", "Domain:", "Source:"))
    assert function._repr_latex_() == formula._repr_latex_()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (mm1c.mean, (0, 10), "rho=0.0 .* > 0"),
        (mm1c.mean, (math.inf, 10), "rho=inf .* finite"),
        (mm1c.mean, (1, 2.5), "capacity=2.5 .* integer"),
        (mm1c.mean, ([1, 1], [3, 0]), "capacity=0.0"),
        (mm1c.mean, ([math.nan, -1], 3), "rho=-1.0"),
        (mm1c.mean, (1, 10**400), "capacity is too large"),
        (mm1c.probability, (1, 3, 4), "n=4.0 .* <= capacity"),
        (rbm.mean, (-math.inf, 1, 1), "drift=-inf"),
        (rbm.cdf, (0, 1, 1, -1e-300), "x=-1e-300"),
    ],
)
def test_outside_the_domain(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


@pytest.mark.parametrize("value", ["0.5", None, 1j, [0.5, None], np.array(["1"], object)])
def test_what_is_not_a_real_number_is_refused(value):
    with pytest.raises(TypeError, match="rho must be a real number"):
        mm1c.mean(value, 3)


def test_strict_floating_point_settings_raise_nothing():
    with np.errstate(all="raise"):
        assert mm1c.blocking_probability([1e-30, 1, 1e30], 10**15)[0] == 0


@pytest.mark.parametrize(
    "code",
    [
        "import lossq",
        "sys.argv[1:] = ['--help']; main()",
        "sys.argv[1:] = ['list']; main()",
        "sys.argv[1:] = ['eval', 'mm1c.mean', 'rho=1', 'capacity=2']; main()",
    ],
)
def test_sympy_is_not_loaded(code):
    program = (
        "import atexit, os, sys\nfrom derive.cli import main\n"
        f"atexit.register(lambda: 'sympy' in sys.modules and os._exit(9))\n{code}"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


@pytest.mark.parametrize("share", [0.05, 0.95])
def test_a_branch_that_runs_on_every_point_leaves_the_others_theirs(share):
    chance = np.random.default_rng(0)
    rho = np.where(chance.random(400) < share, 0.5, chance.choice([1, 1 + 1e-9, 3, 1e30], 400))
    for function in (lossq.mm1c.overflow_scv, lossq.mm1_complete.loss_probability):
        expected = [function(each, 2000) for each in rho]
        assert function(rho, 2000) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_number_beside_an_array_stands_for_a_whole_column(points):
    for formula in derive.formulas():
        function = operator.attrgetter(formula.name)(lossq)
        first = [each[0] for each in points(formula.domain, True, 40)]
        for index in range(len(first)):
            inputs = [*first[:index], [first[index]] * 2, *first[index + 1 :]]
            right = [function(*first)] * 2
            assert function(*inputs) == pytest.approx(right, rel=1e-12, abs=1e-250), formula.name
    with pytest.raises(ValueError, match=r"n=3\.0 .* <= capacity, in row 1"):
        mm1c.probability(0.5, [4, 2], 3)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-6, 1e-3, 0.1])
def test_a_long_array_skips_no_term_of_a_polynomial_that_counts(gap):
    rho = 1 + gap * np.linspace(-1, 1, 4000)
    for function in (mm1c.mean, mm1c.overflow_scv, mm1c.variance):
        in_short_pieces = np.concatenate([function(each, 10) for each in np.split(rho, 8)])
        np.testing.assert_allclose(function(rho, 10), in_short_pieces, rtol=1e-15)
