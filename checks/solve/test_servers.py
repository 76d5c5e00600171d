"""Queues with several servers, finite sources and impatience, against their dense chains."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from checks.oracles import servers as oracle
from checks.oracles.dense import text
from derive import simulate
from derive.laws.stations import read_station
from derive.solve import fewest_servers, queue, size
from derive.solve.queues.any_patience import any_patience


def assert_close(solved, true, leave_out=()):
    for name, value in true.items():
        if name not in leave_out:
            assert getattr(solved, name) == pytest.approx(value, rel=2e-12, abs=1e-100), name


def exp(mean):
    return mean and f"exp({mean})"


@pytest.mark.parametrize(
    ("rate", "servers", "capacity", "sources", "patience", "within"),
    [
        ("0.75", 1, 7, None, None, "2"),
        ("1e-9", 1, 10, None, None, "30"),
        ("1e-9", 3, 10, None, "2", "0.5"),
        ("8", 10, 15, None, None, "1e-7"),
        ("1e6", 4, 30, None, None, "0.01"),
        ("990", 1000, 1040, None, None, "0.01"),
        ("10", 9, 40, None, "2", "0.3"),
        ("10", 9, 20, None, "0.2", "1"),
        ("300", 250, 340, None, "1e5", "0.02"),
        ("2", 1, 5, None, "0.01", "0.1"),
        ("0.2", 6, 6, 20, None, "1"),
        ("0.2", 2, 20, 20, None, "3"),
        ("3", 5, 12, 40, "0.7", "0.4"),
        ("1e-14", 12, 20, 10**15, None, "0.1"),
    ],
)
def test_poisson_arrivals_and_finite_sources(rate, servers, capacity, sources, patience, within):
    options = {"servers": servers, "sources": sources, "patience": exp(patience), "within": within}
    true = oracle.markovian(rate, servers, capacity, sources, patience, within)
    assert_close(queue(rate, "exp(1)", capacity, **options), true)


@pytest.mark.parametrize(
    ("rate", "servers", "patience", "large"),
    [("10", 14, None, 150), ("0.5", 1, None, 100), ("9", 6, "2", 70), ("1e-3", 2, "0.1", 12)],
)
def test_an_unlimited_room_is_a_large_one(rate, servers, patience, large):
    solved = queue(rate, "exp(1)", servers=servers, patience=exp(patience), within="0.25")
    true = oracle.markovian(rate, servers, large, None, patience, "0.25")
    assert_close(solved, true, ["blocking_probability"])
    assert solved.blocking_probability == 0


def test_more_servers_than_the_catalogues_formulas_are_used_for():
    rate, servers, capacity = "9970.3", 10_000, 10_100
    true = oracle.markovian(rate, servers, capacity, digits=30)
    assert_close(queue(rate, "exp(1)", capacity, servers=servers), true)


@pytest.mark.parametrize(
    ("gaps", "servers", "capacity", "patience"),
    [
        (("det", "0.4"), 3, 9, None),
        (("det", "20"), 3, 6, None),
        (("det", "0.001"), 4, 10, None),
        (("det", "0.3"), 5, 5, None),
        (("det", "1.3"), 1, 6, None),
        (("gamma", "0.3", "0.25"), 4, 12, None),
        (("gamma", "3", "0.25"), 2, 10, "0.6"),
        (("uniform", "0.1", "0.5"), 1, 8, "3"),
        (("batch", "2", "5"), 3, 11, None),
        (("batch", "0.7", "3"), 1, 7, None),
        (("lomax", "1.5", "0.2"), 3, 7, None),
    ],
)
def test_any_arrivals(gaps, servers, capacity, patience):
    solved = queue(
        text(gaps), "exp(1)", capacity, servers=servers, patience=exp(patience), within=1
    )
    assert_close(solved, oracle.renewal(gaps, servers, capacity, patience, 1))


@pytest.mark.parametrize(
    ("gaps", "servers", "patience", "capacity"),
    [
        ("det(0.4)", 3, None, 120),
        ("det(9)", 2, None, 10),
        ("det(1.1)", 1, None, 250),
        ("weibull(0.7, 0.5)", 5, None, 70),
        ("pareto(1.5, 0.4)", 2, None, 70),
        ("batch(2, 5)", 3, None, 350),
        ("erlang(2, 0.5)", 2, "exp(0.2)", 30),
    ],
)
def test_any_arrivals_with_unlimited_room(gaps, servers, patience, capacity):
    options = {"servers": servers, "patience": patience, "within": 2}
    large = vars(queue(gaps, "exp(1)", capacity, **options))
    true = {name: value for name, value in large.items() if isinstance(value, float)}
    assert_close(queue(gaps, "exp(1)", **options), true, ["blocking_probability"])


@pytest.mark.parametrize(
    ("arrivals", "service"),
    [(0.8, "uniform(0, 2)"), ("batch(0.6, 3)", "det(1)"), ("erlang(2, 1.3)", "h2(1, 2)")],
)
def test_one_server_with_unlimited_room(arrivals, service):
    large = vars(queue(arrivals, service, 600))
    true = {name: value for name, value in large.items() if isinstance(value, float)}
    solved = queue(arrivals, service)
    assert_close(solved, true, ["blocking_probability"])
    assert solved.probabilities[:50] == pytest.approx(large["probabilities"][:50], rel=1e-12)


@pytest.mark.parametrize(("rate", "within"), [("0.8", "0.5"), ("0.8", "60"), ("1e-4", "2.5")])
def test_the_wait_in_md1(rate, within):
    late = oracle.md1_wait_beyond(rate, within)
    solved = queue(rate, "det(1)", within=within)
    assert_close(solved, {"late_probability": late, "service_level": 1 - late})


@pytest.mark.parametrize(
    ("rate", "servers", "patience", "within"),
    [("10", 11, "0.4", "0.1"), ("0.01", 3, "20", "10"), ("900", 500, "1", "0.99")],
)
def test_a_fixed_patience(rate, servers, patience, within):
    solved = queue(rate, "exp(1)", servers=servers, patience=f"det({patience})", within=within)
    assert_close(solved, oracle.fixed_patience(rate, servers, patience, within))


@pytest.mark.parametrize(
    ("rate", "servers", "capacity", "sources"), [("10", 9, 40, None), ("3", 5, 30, 40)]
)
def test_the_integrals_for_any_patience_give_the_chain_of_an_exponential_one(
    rate, servers, capacity, sources
):
    options = {"servers": servers, "sources": sources, "patience": "exp(0.7)", "within": "0.4"}
    occupancy, waits, abandon_rate = any_patience(read_station(rate, "exp(1)", capacity, **options))
    true = oracle.markovian(rate, servers, capacity, sources, "0.7", "0.4")
    assert (*waits, occupancy.blocking, abandon_rate) == pytest.approx(
        [
            *(true[name] for name in ("service_level", "late_probability", "blocking_probability")),
            true["abandon_probability"] * true["load"] * servers,
        ],
        rel=2e-12,
        abs=0,
    )


def test_unlimited_servers_hold_a_poisson_number():
    solved = queue(7, "lognormal(mean=2, scv=5)", servers=math.inf)
    assert solved.probabilities[:60] == pytest.approx(stats.poisson(14).pmf(range(60)), rel=1e-12)
    assert (solved.response_time, solved.waiting_time) == (pytest.approx(2, rel=1e-14), 0)


@pytest.mark.parametrize(
    "model",
    [
        {"arrivals": 4, "service": "lognormal(1, 3)", "servers": 5, "waiting_room": 0},
        {
            "arrivals": "det(3)",
            "service": "weibull(2, 1)",
            "servers": 2,
            "capacity": 2,
            "sources": 7,
        },
        {"arrivals": "h2(4, 3)", "servers": 2, "capacity": 5, "sources": 9, "patience": "det(1)"},
        {"arrivals": 3.3, "servers": 3, "patience": "lomax(0.8, 1)"},
        {"arrivals": 3, "servers": 3, "capacity": 6, "patience": [0, 0.2, 0.2, 1.5]},
        {"arrivals": "uniform(0, 0.6)", "servers": 3, "capacity": 6, "patience": "exp(1)"},
        {"arrivals": [0, 0, 0.3, 1.7], "servers": 3},
        {"arrivals": 0.6, "service": "gamma(0.5, 1)"},
    ],
    ids=lambda model: " ".join(map(str, model.values())),
)
def test_the_simulator_is_a_witness(model):
    model = {"service": "exp(1)", "within": 0.5} | model
    solved, intervals = queue(**model), simulate.queue(**model, count=200_000).intervals()
    assert len(intervals) >= 12
    for name, interval in intervals.items():
        assert not interval.caution
        assert interval.half_width <= 0.1 * interval.estimate
        assert abs(getattr(solved, name) - interval.estimate) <= 2 * interval.half_width + 1e-15, (
            name
        )


@pytest.mark.parametrize(
    ("target", "room"),
    [
        ({"loss": "1e-3"}, {}),
        ({"loss": 0.6}, {}),
        ({"loss": 0.02}, {"waiting_room": 3, "sources": 4}),
        ({"loss": 0.03}, {"patience": "exp(0.5)"}),
        ({"service_level": 0.9}, {"within": 0.1}),
        ({"service_level": 0.9, "loss": 0.05}, {"within": 0.1, "capacity": 30}),
        ({"waiting_time": 0.01}, {}),
    ],
)
def test_the_fewest_servers_are_the_first_that_meet_the_target(target, room):
    def is_met(servers):
        given = room or ({"waiting_room": 0} if "loss" in target else {})
        if not given.keys() - {"within"} and servers <= 17:
            return False
        solved = queue("17.3", "exp(1)", servers=servers, **given)
        lost = solved.blocking_probability + (solved.abandon_probability or 0)
        return (
            lost <= float(target.get("loss", 1))
            and (solved.service_level or 0) >= target.get("service_level", 0)
            and solved.waiting_time <= target.get("waiting_time", math.inf)
        )

    found = fewest_servers("17.3", "exp(1)", **target, **room)
    assert found.servers == next(filter(is_met, range(1, 99)))


def test_a_loss_that_equals_the_target_meets_it():
    assert fewest_servers(1, "exp(1)", loss=Fraction(1, 5)).servers == 2


def test_the_least_room_for_several_servers():
    sized = size("queue", "0.1%", arrivals=9, service="exp(1)", servers=10)
    losses = [oracle.markovian(9, 10, sized.capacity - k)["blocking_probability"] for k in (0, 1)]
    assert sized.loss_probability == pytest.approx(losses[0], rel=1e-12)
    assert losses[0] <= 1e-3 < losses[1]


def test_many_measured_times_are_solved_like_the_sum_over_them():
    """With room for two, M/G/1 needs only the chance that nobody arrives during a service."""
    times = np.random.default_rng(1).lognormal(0, 1, 50_000)
    quiet, load = np.exp(-0.7 * times).mean(), 0.7 * times.mean()
    assert queue(0.7, times, 2).blocking_probability == pytest.approx(
        1 - 1 / (quiet + load), rel=1e-13
    )
    ratio = 0.0
    for _ in range(200):
        ratio = np.exp(-times * (1 - ratio) * 2).mean()
    assert queue(times, "exp(rate=2)").delay_probability == pytest.approx(ratio, rel=1e-13)
