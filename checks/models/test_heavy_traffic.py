"""The heavy-traffic terms beside the exact queue, and the recursions beside the simulator's."""

from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import simulate
from derive.models import heavy_traffic
from derive.papers.whitt_2004 import printed
from derive.solve.queues.choice import queue

#: Each law with a given rate, and its second and third moments at rate 1.
LAWS = {
    "det(rate={})": (1, 1),
    "erlang(k=3, rate={})": (Fraction(4, 3), Fraction(20, 9)),
    "gamma(shape=0.5, rate={})": (3, 15),
    "h2(rate={}, scv=4)": (5, 60),
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [(heavy_traffic.mg1k_correction, -0.2658517), (heavy_traffic.gim1k_correction, -0.5675440)],
)
def test_the_next_term_for_deterministic_times(formula, expected):
    assert float(formula(1, 1, 1, 1)) == pytest.approx(expected, abs=5e-8)


@pytest.mark.parametrize(("eta", "kappa"), [(1, 1), (0, 2), (-2, 1)])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("general", ["service", "arrivals"])
def test_the_error_falls_as_one_over_root_n_and_with_the_next_term_as_one_over_n(
    general, law, eta, kappa
):
    m2, m3 = LAWS[law]
    next_term = {
        "service": heavy_traffic.mg1k_correction,
        "arrivals": heavy_traffic.gim1k_correction,
    }[general]
    limit = float(heavy_traffic.blocking(eta, kappa, m2))
    correction = float(next_term(eta, kappa, m2, m3))

    def errors(root):
        load = Fraction(root - eta, root)
        streams = (load, law.format(1)) if general == "service" else (law.format(load), "exp(1)")
        scaled = root * queue(*streams, kappa * root + 1).blocking_probability
        return scaled - limit, scaled - limit - correction / root

    (plain, refined), (later_plain, later_refined) = errors(400), errors(800)
    assert plain / later_plain == pytest.approx(2, rel=0.03)
    assert refined / later_refined == pytest.approx(4, rel=0.03)


TIMES = st.fractions(0, 4, max_denominator=3)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
@settings(max_examples=25)
@given(st.lists(st.tuples(TIMES, TIMES), min_size=2, max_size=5), TIMES.filter(bool))
def test_the_proofs_and_the_simulator_read_the_recursions_alike(model, customers, capacity):
    gaps, services = map(list, zip(*customers, strict=True))
    path, step = simulate.whitt_path(model, gaps, services, capacity), printed.move(model)
    for k in range(len(customers) - 1):
        values = capacity, path.content[k], services[k + (model == 4)], gaps[k + 1]
        point = dict(zip(printed.ANY_STEP.symbols, map(sp.Rational, values), strict=True))
        assert [each.xreplace(point) for each in step] == [
            path.content[k + 1],
            path.upper[k + 1] - path.upper[k],
            path.lower[k + 1] - path.lower[k],
        ]
