"""The reflection map and Whitt's recursions, on exact rational paths."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.simulate import reflect, waiting_path, whitt_path

exactly = settings(max_examples=80, deadline=None, derandomize=True, database=None)


def sixths(low, high):
    """A coarse grid, so that paths often land exactly on a barrier."""
    return st.integers(6 * low, 6 * high).map(lambda k: Fraction(k, 6))


capacities = sixths(0, 5).filter(bool)
customers = st.lists(st.tuples(sixths(0, 4), sixths(0, 4)), min_size=1, max_size=25).map(
    lambda pairs: np.array(pairs, dtype=object).T
)


@st.composite
def two_paths(draw):
    capacity = draw(capacities)
    steps = draw(st.lists(st.tuples(sixths(-8, 8), sixths(-2, 2)), max_size=25))
    one = [min(draw(sixths(0, 5)), capacity), *(x for x, _ in steps)]
    other = [min(draw(sixths(0, 5)), capacity), *(x + error for x, error in steps)]
    return np.array(one), np.array(other), capacity


def distance(one, other):
    return max(abs(one - other))


@exactly
@given(two_paths())
def test_reflection_meets_its_definition(paths):
    """Berger and Whitt (1992), (17) and (18), which determine the map."""
    path, _, capacity = paths
    content, lower, upper = reflect(path, capacity)
    assert all(isinstance(value, Fraction) for value in (*content, *lower, *upper))
    assert list(content) == list(path + lower - upper)
    assert all(0 <= level <= capacity for level in content)
    assert lower[0] == upper[0] == 0
    assert min([0, *np.diff(lower), *np.diff(upper)]) == 0
    assert sum(content[1:] * np.diff(lower)) == sum((capacity - content[1:]) * np.diff(upper)) == 0


@exactly
@given(two_paths())
def test_the_content_is_lipschitz(paths):
    """Theorem 4.2(a), and the inequality (37) behind it."""
    one, other, capacity = paths
    z, w = reflect(one, capacity).content, reflect(other, capacity).content
    assert distance(z - w, one - other) <= distance(one, other)
    assert distance(z, w) <= 2 * distance(one, other)


@exactly
@given(capacities)
def test_the_constant_two_is_attained(capacity):
    """Example 4.1, at any scale."""
    half = capacity / 2
    assert list(reflect([0, 0, 0], capacity).content) == [0, 0, 0]
    assert list(reflect([0, -half, half], capacity).content) == [0, 0, 2 * half]


@pytest.mark.parametrize("swings", [1, 10, 100])
def test_the_regulators_are_not_lipschitz(swings):
    """As in Example 4.2: every swing across the whole range adds the same small excess."""
    small = Fraction(1, 1000)
    one, other = (reflect([0, *[top, 0] * swings], Fraction(1)) for top in (1, 1 + small))
    assert distance(one.content, other.content) == 0
    assert distance(one.lower, other.lower) == distance(one.upper, other.upper) == swings * small


@exactly
@given(two_paths())
def test_without_a_capacity_it_is_skorokhods_map(paths):
    path = paths[0]
    assert list(reflect(path, math.inf).lower) == list(-np.minimum.accumulate(np.minimum(path, 0)))


@exactly
@given(customers, capacities)
def test_the_recursions_are_those_of_section_6(pairs, capacity):
    """Whitt (2004), (6.1)-(6.4)."""
    u, v = pairs
    steps = {
        1: lambda w, k: min(max(w + v[k] - u[k + 1], 0), capacity),
        2: lambda w, k: max(min(w + v[k], capacity) - u[k + 1], 0),
        3: lambda w, k: min(max(w - u[k + 1], 0) + v[k], capacity),
        4: lambda w, k: min(max(w - u[k + 1], 0) + v[k + 1], capacity),
    }
    for model, step in steps.items():
        content = whitt_path(model, u, v, capacity).content
        assert content[0] == (min(v[0], capacity) if model == 4 else 0)
        assert list(content[1:]) == [step(w, k) for k, w in enumerate(content[:-1])]


@exactly
@given(customers, capacities, st.integers(1, 4))
def test_work_balances(pairs, capacity, model):
    """(6.6), and its sum. Model 4 takes the next service time, and the first gap plays no part."""
    u, v = pairs
    content, lower, upper = whitt_path(model, u, v, capacity)
    net = (v[1:] if model == 4 else v[:-1]) - u[1:]
    assert list(np.diff(content)) == list(net - np.diff(upper) + np.diff(lower))
    assert content[-1] == content[0] + sum(net) - upper[-1] + lower[-1]
    assert min([0, *np.diff(lower), *np.diff(upper)]) == 0


@exactly
@given(customers, capacities)
def test_model_1_is_the_reflected_net_input(pairs, capacity):
    u, v = pairs
    reflected = reflect(np.cumsum([Fraction(0), *(v[:-1] - u[1:])]), capacity)
    assert np.array_equal(reflected, whitt_path(1, u, v, capacity))


@exactly
@given(customers, capacities)
def test_lemma_6_1(pairs, capacity):
    """With the differences (6.8) and the bound (6.10)."""
    u, v = pairs
    one, two, three = (whitt_path(model, u, v, capacity) for model in (1, 2, 3))
    earlier = np.array([0, *v[:-1]])
    assert all(two.content <= one.content)
    assert all(one.content <= two.content + np.maximum.accumulate(earlier))
    assert all(three.content >= one.content)
    assert all(one.content >= three.content - np.maximum.accumulate(u))
    for other in (two, three):
        assert all(other.upper >= one.upper)
        assert all(other.lower >= one.lower)
        gained = (other.upper - one.upper) - (other.lower - one.lower)
        assert list(one.content - other.content) == list(gained)
    assert all(two.upper <= one.upper + np.cumsum(earlier))


@exactly
@given(customers)
def test_the_queue_counts_those_who_have_not_left(pairs):
    u, v = pairs[0], pairs[1] + Fraction(1, 6)
    waits, lengths = waiting_path(u, v)
    departures = [0]
    for k, time in enumerate(np.cumsum(u)):
        assert waits[k] == max(departures[-1] - time, 0)
        departures.append(max(departures[-1], time) + v[k])
        assert lengths[k] == sum(each > time for each in departures)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_long_paths_of_doubles_start_like_exact_ones(model):
    u, v = np.random.default_rng(model).integers(0, 16, (2, 100_001)) / 8
    exact = whitt_path(model, u[:300], v[:300], Fraction(3))
    assert np.array_equal(np.array(whitt_path(model, u, v, 3))[:, :300], exact)
