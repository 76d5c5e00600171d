"""Every column of every record, against the others."""

import math
import pickle
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb

from derive.engine.algebra.balls import enclose
from derive.engine.algebra.normal_form import is_zero
from derive.engine.functions import FUNCTIONS
from derive.engine.functions.held import Held

VALUES = [sp.Rational(each) for each in (-3, "-5/2", -1, "-1/4", 0, "3/8", 1, "7/4", 6)]
A, B = sp.symbols("a b", real=True)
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


def opened(form):
    """With each held call as what it means."""

    def meaning(call):
        name = call.func.__name__
        if name.endswith("_difference"):
            function, (a, b, gap) = FUNCTIONS[name.removesuffix("_difference")].symbolic, call.args
            assert sp.expand(a - b - gap) == 0
            return function(a) - function(b)
        return FUNCTIONS[name].symbolic(*call.args)

    return form.replace(lambda node: isinstance(node, Held), meaning)


def identities(function, a, b):
    """Each as two sides."""
    f = function.symbolic
    for form in map(opened, function.differences(a, b)):
        corners = form.atoms(sp.Min)  # the identity holds whichever argument is the less
        for sides in product(*(each.args for each in corners)):
            yield f(a) - f(b), form.xreplace(dict(zip(corners, sides, strict=True)))
    yield from ((f(a) - constant, opened(form)) for constant, form in function.offsets(a))


WITH_IDENTITIES = [f for f in FUNCTIONS.values() if f.arity == 1 and [*identities(f, A, B)]]


@pytest.mark.parametrize("function", WITH_IDENTITIES, ids=str)
def test_an_identity_has_the_slopes_of_what_it_replaces(function):
    """With the values below, which fix the constant, this proves it."""
    # These charts make every root rational on the inside of the domain.
    charts = {
        "asin": lambda t: (1 - t**2) / (1 + t**2),
        "acos": lambda t: (1 - t**2) / (1 + t**2),
        "asinh": lambda t: (t - 1 / t) / 2,
        "acosh": lambda t: ((1 + t) ** 2 + (1 + t) ** -2) / 2,
    }
    chart = charts.get(function.name, lambda t: t)
    s, t = sp.symbols("s t", positive=True)
    for left, right in identities(function, A, B):
        for variable in (A, B):
            slope = sp.diff(left - right, variable).xreplace({A: chart(s), B: chart(t)})
            assert is_zero(slope.replace(sp.Pow, lambda b, n: sp.factor(b) ** n)), right


@pytest.mark.parametrize("function", WITH_IDENTITIES, ids=str)
def test_an_identity_holds_on_both_sides_and_at_the_ends(function):
    places = [x for (x,) in points(function)]
    for left, right in identities(function, A, B):
        for a, b in product(places, [places[0], places[-1]] if right.has(B) else [0]):
            if a != b or not right.has(B):
                assert close(*(side.evalf(20, {A: a, B: b}, chop=True) for side in (left, right)))


def test_a_binomial_is_zero_where_there_is_nothing_to_choose():
    for k in (-3, 10**15 + 1):
        assert enclose(sp.binomial(A, B), {A: Fraction(10**15), B: Fraction(k)}, 64) == 0


def test_a_root_of_a_square_of_a_sine_has_one_form():
    assert is_zero(sp.sqrt(2 - 2 * sp.cos(A)) - 2 * abs(sp.sin(A / 2)))
    assert not is_zero(sp.sqrt(2 - 2 * sp.cos(A)) - 2 * sp.sin(A / 2))
