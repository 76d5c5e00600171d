"""Every column of every record, against the others."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb

from derive.engine.functions import FUNCTIONS

VALUES = [sp.Rational(each) for each in (-3, "-5/2", -1, "-1/4", 0, "3/8", 1, "7/4", 6)]
OTHER = sp.Rational(5, 8)
HOLDS = {"positive": sp.Gt, "nonnegative": sp.Ge, "nonzero": sp.Ne}
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=str)


def points(function, inside=True):
    for value in VALUES:
        point = (value, OTHER)[: function.arity]
        needs = function.domain(*point)
        if all(HOLDS[kind](expression, 0) for expression, kind in needs) == inside:
            yield point


def close(first, second, tolerance=1e-12):
    return math.isclose(float(first), float(second), rel_tol=tolerance, abs_tol=1e-15)


@each_function
def test_the_values_agree(function):
    assert len(list(points(function))) > 2
    for point in points(function):
        doubles = [float(each) for each in point]
        value = function.precise(*map(mpmath.mpf, doubles))
        assert close(function.symbolic(*point), value)
        assert close(function.enclosure(*map(arb, doubles)), value)
        with np.errstate(all="ignore"):
            assert close(function.portable(*np.array([doubles]).T)[0], value)
        assert function.definition is None or close(function.definition(*point), value)


@each_function
def test_the_derivative_and_the_direction(function):
    for point in points(function):
        for index, slope in enumerate(function.slopes(*point)):
            if slope.is_real and not (function.has_corners and point[0] == 0):
                orders = [int(place == index) for place in range(function.arity)]
                assert close(slope, mpmath.diff(function.precise, [*map(float, point)], orders))
                assert function.direction * slope >= 0


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"factorial", "binomial"}))
def test_there_is_no_value_outside_the_domain(name):
    for point in points(FUNCTIONS[name], inside=False):
        assert not FUNCTIONS[name].enclosure(*(arb(float(each)) for each in point)).is_finite()


@each_function
def test_a_record_can_be_sent_to_a_worker_and_turned_into_code(function):
    assert pickle.loads(pickle.dumps(function)) is function
    assert function.is_emitted or function.definition
