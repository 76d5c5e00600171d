"""Every solver against the simulator, and the simulator's intervals against known values.

The seeds are fixed. A value must lie within 2.5 half-widths, about five standard errors, so that a
NumPy with other random streams passes too; and the interval must be narrow enough to tell.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from derive import simulate, solve
from lossq import mm1c

COUNT = 400_000


def agrees(interval, value, within=0.1):
    assert not interval.caution
    assert interval.half_width <= within * abs(value)
    assert interval.covers(value, widths=2.5), (interval, value)


def all_agree(simulated, solved):
    shared = {name: each for name, each in simulated.intervals().items() if hasattr(solved, name)}
    assert len(shared) >= 3
    for name, interval in shared.items():
        if getattr(solved, name) == 0:
            assert interval.estimate == 0
        else:
            agrees(interval, getattr(solved, name))


@pytest.mark.parametrize(
    ("arrivals", "service", "capacity"),
    [
        (0.9, "exp(1)", 10),
        (1.2, "det(1)", 1),
        (0.9, "lognormal(mean=1, scv=2)", 5),
        (0.8, "lomax(alpha=4.5, scale=3.5)", 4),
        (1, stats.weibull_min(1.5), 3),
        ("det(1)", "exp(0.9)", 4),
        ("gamma(shape=0.5, mean=1)", "exp(1)", 6),
        ("batch(rate=0.8, scv=4)", "uniform(0, 2)", 7),
        ("h2(mean=1, scv=4)", "erlang(k=3, mean=0.9)", 5),
        ("erlang(k=2, mean=1)", "det(1)", 3),
    ],
    ids=lambda each: each if isinstance(each, str | float | int) else "scipy",
)
def test_queue(arrivals, service, capacity):
    model = {"arrivals": arrivals, "service": service, "capacity": capacity}
    all_agree(simulate.queue(**model, count=COUNT), solve.queue(**model))


THROTTLES = [
    {"refill": 1, "arrivals": 0.9, "capacity": 5},
    {"refill": "0.3", "arrivals": "batch(rate=0.3, scv=4)", "capacity": 1},
    {"refill": 100, "arrivals": "batch(rate=90, scv=3)", "capacity": 8},
    {"refill": 1, "arrivals": "h2(rate=1, scv=4)", "capacity": 10},
    {"refill": "erlang(k=2, rate=2)", "arrivals": "erlang(k=3, rate=2)", "capacity": 3},
    {"refill": "uniform(0, 2)", "arrivals": 1.1, "capacity": 2},
]


@pytest.mark.parametrize("model", THROTTLES, ids=str)
@pytest.mark.parametrize("tokens_per_tick", [1, 4])
def test_token_bank(model, tokens_per_tick):
    model = model | {"tokens_per_tick": tokens_per_tick}
    all_agree(simulate.token_bank(**model, count=COUNT), solve.token_bank(**model))


@pytest.mark.parametrize("model", THROTTLES, ids=str)
def test_leaky_bucket(model):
    all_agree(simulate.leaky_bucket(**model, count=COUNT), solve.leaky_bucket(**model))


def test_a_fractional_leaky_bucket_is_a_dam_with_complete_rejection():
    simulated = simulate.leaky_bucket(refill=2, arrivals=1.8, capacity=2.4, count=COUNT)
    dam = solve.workload(rule="complete", arrivals=1.8, speed=2, service="det(1)", capacity=2.4)
    agrees(simulated.loss_probability, dam.loss_probability)
    agrees(simulated.token_overflow_rate, 2 * dam.empty_probability)


RATES = [
    {"arrivals": "2/(1+x)", "speed": "sqrt(x)", "service": "erlang(k=2, mean=1)"},
    {
        "arrivals": "Max(0, 1.5 - x/2)",
        "speed": "Piecewise((1, x <= 1), (2, True))",
        "service": "det(1.2)",
    },
    {"arrivals": "1 + sin(5*x)/2", "speed": "1 + x", "service": "h2(mean=1, scv=3)"},
]


@pytest.mark.parametrize("rates", RATES, ids=["smooth", "corners", "waves"])
@pytest.mark.parametrize("rule", ["partial", "impatient", "complete"])
@pytest.mark.parametrize("limit", [{"capacity": 2}, {"barrier": "uniform(0.5, 3)"}], ids=str)
def test_workload(rates, rule, limit):
    model = rates | limit | {"rule": rule}
    simulated = simulate.workload(**model, density=[0.7, 1.6], count=COUNT // 2)
    solved = solve.workload(**model)
    all_agree(simulated, solved)
    for level, interval in simulated.density.items():
        agrees(interval, solved.density(level))


@pytest.mark.parametrize("rates", RATES, ids=["smooth", "corners", "waves"])
def test_without_a_barrier(rates):
    count = COUNT // 2
    simulated = simulate.workload(rule="none", **rates, count=count)
    all_agree(simulated, solve.workload(rule="none", **rates))
    agrees(simulate.cycle_maximum(2, **rates, count=count), solve.cycle_maximum(2, **rates)[0])
    for levels in ({"lower": 0.5, "upper": 2.5}, {"upper": 1.5}):
        chance = solve.first_exit(1.5, **levels, **rates)[0]
        agrees(simulate.first_exit(1.5, **levels, **rates, count=count), chance)


def test_shot_noise_never_empties():
    """With speed x and exponential jumps the workload has a gamma law, which no solver gives."""
    result = simulate.workload(rule="none", arrivals=0.5, speed="x", service="exp(2)", density=[1])
    assert result.empty_probability == (0, 0, "")
    agrees(result.mean_workload, 1)
    agrees(result.density[1], stats.gamma(0.5, scale=2).pdf(1))


def test_tail():
    model = {"arrivals": 0.5, "service": "erlang(k=2, mean=1)"}
    simulated = simulate.workload(rule="complete", capacity=9, **model, count=2_000_000)
    agrees(simulated.loss_probability, solve.tail(**model).asymptote(9))


def test_stable_limit():
    """At a finite scale the limit is off by a few percent, which the comparison allows."""
    alpha, scale = 1.3, 500
    steps = scale**alpha
    load = 1 - 0.5 * scale / steps
    limit = solve.stable_limit(alpha=alpha, gamma=0.3**alpha, eta=0.5, kappa=1)
    model = {"arrivals": load, "service": "lomax(alpha=1.3, scale=0.3)", "capacity": scale}
    result = simulate.whitt(1, **model, count=10_000_000)
    assert result.mean_content.estimate == pytest.approx(limit.mean_content * scale, rel=0.1)
    idle = result.idle_proportion.estimate / load
    assert idle == pytest.approx(limit.idle_rate * scale / steps, rel=0.05)


def test_size():
    model = {"refill": 1, "arrivals": "batch(rate=0.7, scv=3)"}
    least = solve.size("token-bank", 0.02, **model).capacity
    short, enough = (
        simulate.token_bank(**model, capacity=each, count=4_000_000).loss_probability
        for each in (least - 1, least)
    )
    assert enough.estimate + enough.half_width < 0.02 < short.estimate - short.half_width


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_whitts_models_against_their_chains(model):
    """Times of whole tenths make each recursion a small Markov chain."""
    gaps, services, top = (1, 2, 3, 4), (1, 2, 3), 4
    moves, excess = np.zeros((top + 1, top + 1)), np.zeros((top + 1, 2))
    for w, u, v in itertools.product(range(top + 1), gaps, services):
        peak = {1: w + v - u, 2: w + v}.get(model, max(w - u, 0) + v)
        moves[w, max(min(peak, top) - (u if model == 2 else 0), 0)] += 1 / 12
        excess[w] += np.array([max(peak - top, 0) / 2, peak > top]) / 12
    law = np.linalg.matrix_power(moves, 500)[0]
    result = simulate.whitt(
        model, arrivals=stats.randint(1, 5), service=stats.randint(1, 4), capacity=top, count=COUNT
    )
    lost, overflowing = law @ excess
    agrees(result.loss_proportion, lost)
    agrees(result.overflow_probability, overflowing)
    agrees(result.mean_content, law @ np.arange(top + 1))
    agrees(result.idle_proportion, 1 - 2 * (1 - lost) / 2.5)


def test_the_overflow_of_mm1c_is_a_renewal_stream():
    result = simulate.queue(arrivals=1.1, service="exp(1)", capacity=5, lag=20)
    agrees(result.job_overflow.scv, mm1c.overflow_scv(1.1, 5))
    agrees(result.job_overflow.dispersion, mm1c.overflow_scv(1.1, 5))


def test_an_ample_bank_passes_its_stream_and_a_starved_one_its_refill():
    model = {"arrivals": "batch(rate=1, scv=4)", "capacity": 200, "lag": 50, "count": COUNT}
    ample = simulate.token_bank(refill=2, **model).accepted
    agrees(ample.scv, 4)
    agrees(ample.dispersion, 4)
    starved = simulate.token_bank(refill="erlang(k=2, rate=0.05)", **model | {"count": 4 * COUNT})
    agrees(starved.accepted.dispersion, 0.5)


def test_the_joint_law_in_mm1():
    """Behind n customers, where n is geometric, the wait is a sum of n exponentials."""
    rho = 0.8
    result = simulate.little(arrivals=rho, service="exp(1)", cdf=[0.3, 1], tail=[(4, 3)])
    n = np.arange(1, 400)
    chances, root = (1 - rho) * rho**n, math.sqrt(1 / rho - 1)
    mean, variance = rho / (1 - rho), rho / (1 - rho) ** 2
    agrees(result.mean_waiting_time, mean)
    agrees(result.mean_length, mean + 1)
    agrees(result.correlation, math.sqrt(variance / (variance + mean)))
    agrees(result.difference_mean, root * (1 + rho))
    agrees(result.difference_deviation, root * math.sqrt(rho + rho**2 * mean))
    agrees(result.joint_tail[4, 3], chances @ (stats.gamma(n).sf(4) * (n >= 3)))
    for point, interval in result.difference_cdf.items():
        behind = chances @ stats.gamma(n).sf((n + 1 - point / root) / rho)
        agrees(interval, behind + (1 - rho) * (root <= point))


def test_the_difference_nears_szczotkas_law_as_the_load_rises():
    """In D/M/1 the limit has the standard deviation of a Laplace law of scale one half."""
    limit = math.sqrt(2) / 2
    runs = [
        simulate.little(arrivals="det(1)", service=f"exp({rho})", count=2_000_000)
        for rho in (0.5, 0.8, 0.95)
    ]
    errors = [run.difference_deviation.estimate / limit - 1 for run in runs]
    assert abs(errors[0]) > abs(errors[1]) > abs(errors[2])
    assert abs(errors[2]) < 0.15


@pytest.mark.parametrize(
    ("rho", "capacity", "count", "most"),
    [(0.9, 10, 20_000, 0.995), (1, 25, 40_000, 0.995), (0.7, 18, 10_000, 1)],
    ids=["plenty of losses", "long memory", "few losses"],
)
def test_intervals_cover_95_percent(rho, capacity, count, most):
    """Of 200 runs, 95% coverage leaves fewer than 180 covered once in a thousand times."""
    truth = {
        "blocking_probability": mm1c.blocking_probability(rho, capacity),
        "mean_in_system": mm1c.mean(rho, capacity),
        "empty_probability": mm1c.empty_probability(rho, capacity),
    }
    model = {"arrivals": rho, "service": "exp(1)", "capacity": capacity, "count": count}
    runs = [simulate.queue(**model, seed=seed).intervals() for seed in range(200)]
    for name, value in truth.items():
        assert 0.9 <= np.mean([run[name].covers(value) for run in runs]) <= most, name
