"""The workload solver against stored references, closed forms and Bekker's theorems."""

import json
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from checks.oracles import workload as oracle
from checks.oracles import workload_cases
from derive import solve

EXAMPLES = json.loads(Path(__file__).with_name("workload_examples.json").read_text())
STORED = json.loads(workload_cases.STORED.read_text())

rules = st.sampled_from(["partial", "impatient", "complete"])
services = st.sampled_from(
    [
        "exp(mean=1)",
        "det(0.7)",
        "erlang(k=3, mean=1)",
        "h2(mean=1, scv=4)",
        "uniform(0.25, 1.5)",
        "lognormal(mean=1, scv=0.5)",
        "lomax(alpha=3.5, scale=2.5)",
    ]
)
shapes = st.sampled_from(["1", "1 + {x}/2", "Piecewise((1, {x} <= 1.3), (2, True))", "2/(1 + {x})"])
loads = st.integers(5, 300).map(lambda n: n / 100)
capacities = st.integers(5, 80).map(lambda n: n / 10)


def close(expected, tolerance=1e-11):
    return pytest.approx(np.array(expected, dtype=float), rel=tolerance, abs=0)


def results(solution):
    return [solution.loss_probability, solution.empty_probability, solution.mean_workload]


def assert_solves(solution, expected, reference_error=0.0):
    """The error is within the estimate, and the estimate within the promise."""
    assert solution.error_estimate <= 1e-11
    assert results(solution) == close(expected, solution.error_estimate + reference_error)


@pytest.mark.parametrize(
    "case", EXAMPLES, ids=lambda case: " ".join(map(str, case["model"].values()))
)
def test_examples(case):
    assert_solves(solve.workload(**case["model"]), case["values"], 1e-15)


@pytest.mark.parametrize("name", workload_cases.CASES)
def test_hard_models(name):
    assert STORED[name]["error"] < 1e-13
    solution = solve.workload(**workload_cases.CASES[name][0])
    assert_solves(solution, STORED[name]["values"], STORED[name]["error"])


def test_stored_values_come_from_the_oracle():
    name = "singular density"
    assert close(workload_cases.reference(name, 20)) == np.array(STORED[name]["values"], float)


@settings(max_examples=30)
@given(rules, loads, st.sampled_from([0, 0.25, 2]), st.integers(1, 400), st.floats(0.01, 1.5))
def test_exponential_closed_forms(rule, load, slope, tenths, where):
    capacity, speed = tenths / 10, f"1 + {slope}*x"
    solution = solve.workload(
        rule=rule, arrivals=f"{load}*({speed})", speed=speed, service="exp(1)", capacity=capacity
    )
    with mp.workdps(25):
        expected, density = oracle.exponential(rule, mp.mpf(str(load)), slope, mp.mpf(tenths) / 10)
        assert_solves(solution, expected)
        level = where * capacity
        if abs(where - 1) > 1e-3:
            reached = where < 1 or rule == "impatient"
            assert solution.density(level) == close(density(level) if reached else 0)


@pytest.mark.parametrize(
    ("load", "capacity"), [("0.001", 20), ("0.5", 200), ("0.99", 300), ("1", 150.5), ("3", 40)]
)
def test_deterministic_dam_and_exits(load, capacity):
    model = {"arrivals": load, "service": "det(1)"}
    solution = solve.workload(rule="partial", capacity=capacity, **model)
    with mp.workdps(400):
        rate, top = mp.mpf(load), mp.mpf(capacity)
        scale = oracle.deterministic_scale_function(rate, top)
        loss = oracle.deterministic_scale_function(rate, top, derivative=True) / (rate * scale)
        assert results(solution)[:2] == close([loss, 1 / scale], solution.error_estimate)
        assert solve.cycle_maximum(capacity, **model).value == close(loss)
        escape = 1 - oracle.deterministic_scale_function(rate, top - 2.5) / scale
        exit_ = solve.first_exit(3.5, lower=1, upper=capacity + 1, **model)
        assert exit_.value == close(escape, exit_.error_estimate)


@pytest.mark.parametrize(
    ("shape", "load", "capacity"), [("0.5", "0.5", 100), ("0.1", "0.8", 6), ("1.5", "2", 8)]
)
def test_gamma_service_against_its_transform(shape, load, capacity):
    service = f"gamma(shape={shape}, mean=1)"
    solution = solve.workload(rule="impatient", arrivals=load, service=service, capacity=capacity)
    with mp.workdps(80):
        rate, k = mp.mpf(load), mp.mpf(shape)
        scale = oracle.scale_function(rate, lambda s: (1 + s / k) ** -k, capacity)
        empty = 1 / (1 + rate * scale)
        assert results(solution)[:2] == close([1 - scale * empty, empty], solution.error_estimate)


@pytest.mark.parametrize("power", ["1/3", "9/10", "99/100"])
def test_speed_that_vanishes_like_a_power(power):
    model = {"arrivals": 1, "speed": f"x^({power})", "service": "exp(1)"}
    solution = solve.workload(rule="partial", capacity=4, **model)
    with mp.workdps(30):
        rest = 1 - mp.mpf(power)

        def integral(function, top=4):
            """Over the exposure t = x^rest / rest, in which nothing is singular."""
            edges = [(mp.mpf(top) * x) ** rest / rest for x in (0, 1e-9, 1e-3, 0.1, 1)]
            return mp.quad(lambda t: function((rest * t) ** (1 / rest), t), edges)

        time = 1 + integral(lambda x, t: mp.exp(t - x))
        peak = mp.exp(4**rest / rest - 4)
        assert_solves(
            solution, [peak / time, 1 / time, integral(lambda x, t: x * mp.exp(t - x)) / time]
        )
        for x in (mp.mpf(1e-200), mp.mpf(0.5)):
            assert solution.density(float(x)) == close(
                mp.exp(x**rest / rest - x) * x**rest / x / time
            )
        reached = [integral(lambda x, t: mp.exp(x - t), top) for top in (1, 4)]
        total = mp.exp(4 - 4**rest / rest) + reached[1]
        assert solve.cycle_maximum(4, **model).value == close(1 / total)
        assert solve.first_exit(1, upper=4, **model).value == close(reached[0] / total)


@pytest.mark.parametrize("load", ["0.9999", "1", "1.0001", "1.05"])
def test_largest_capacity(load):
    solution = solve.workload(rule="partial", arrivals=load, service="exp(1)", capacity=10_000)
    with mp.workdps(80):
        rho = mp.mpf(load) + mp.mpf("1e-30")
        peak = mp.exp((rho - 1) * 10_000)
        empty = (1 - rho) / (1 - rho * peak)
        mean = empty * rho * (1 + peak * ((rho - 1) * 10_000 - 1)) / (1 - rho) ** 2
        assert_solves(solution, [peak * empty, empty, mean])


@pytest.mark.parametrize(
    ("service", "load"),
    [("lomax(alpha=2.05, scale=1.05)", 0.8), ("lognormal(mean=1, scv=20)", 0.5), ("det(1)", 0.99)],
)
def test_pollaczek_khinchine(service, load):
    second = {"lom": 42, "log": 21, "det": 1}[service[:3]]
    solution = solve.workload(rule="none", arrivals=load, service=service)
    assert_solves(solution, [0, 1 - load, load * second / (2 * (1 - load))], 1e-14)


def test_slow_tail_has_an_infinite_mean_workload_but_conserves_work():
    loss, empty, mean = results(
        solve.workload(rule="impatient", arrivals=0.08, service="lomax(1.1, 1)", capacity=5)
    )
    assert mean == math.inf
    assert 1 - empty == close(0.8 * (1 - loss))


@pytest.mark.parametrize(
    "service",
    [
        stats.weibull_min(0.5),
        stats.triang(0.25),
        stats.fisk(3),
        stats.pareto(3),
        stats.randint(1, 4),
    ],
    ids=lambda law: law.dist.name,
)
def test_scipy_laws_conserve_work(service):
    solution = solve.workload(rule="impatient", arrivals=0.7, service=service, capacity=1.75)
    accepted_work = 0.7 * (1 - solution.loss_probability) * service.mean()
    assert 1 - solution.empty_probability == close(accepted_work)


def test_a_second_hump_beyond_a_deep_valley_is_found():
    """For exponential service the log of the density is the integral of the load, less x."""
    arrivals = "Piecewise((0.1, x < 60), (3, x < 100), (0.5, True))"
    solution = solve.workload(rule="none", arrivals=arrivals, service="exp(1)")
    valley, peak = math.exp(-54), math.exp(26)
    time = 10 + (1 - valley) / 0.9 + (peak - valley) / 2 + 2 * peak
    assert solution.empty_probability == close(10 / time)


@pytest.mark.parametrize(
    "window", ["Abs(x - 2.3) < 10^-6", "Abs(exp(x) - exp(2.3)) < 10^-5", "cos(x - 2.3) > 1 - 10^-9"]
)
def test_a_narrow_burst_of_arrivals_is_found(window):
    arrivals = f"Piecewise((10^4, {window}), (1, True))"
    solution = solve.workload(rule="partial", arrivals=arrivals, service="exp(1)", capacity=5)
    assert solution.density(3) / solution.density(2) > 1.01


def test_a_steep_sigmoid_is_nearly_a_step():
    """Its exposure beyond the step equals what it lacks before it."""
    model = {"rule": "partial", "service": "exp(1)", "capacity": 3}
    solution = solve.workload(arrivals="1/(1 + exp(200*(x - 2)))", **model)
    assert solution.density(2.9) / solution.empty_probability == close(math.exp(-0.9))


def test_arrivals_that_cancel_to_zero():
    model = {"rule": "impatient", "service": "det(0.3)", "barrier": "uniform(2, 6)"}
    cancelling = solve.workload(arrivals="4 + 4*cos(2*x)", **model)
    assert results(cancelling) == close(results(solve.workload(arrivals="8*cos(x)^2", **model)))


def test_a_tiny_loss_under_a_rate_that_fades():
    model = {"rule": "impatient", "service": "exp(1)", "capacity": 25}
    fading = solve.workload(arrivals="1 - tanh(x - 2)", **model)
    assert fading.loss_probability > 0
    assert results(fading) == close(results(solve.workload(arrivals="2/(1+exp(2*x-4))", **model)))


def test_a_narrow_barrier_is_nearly_a_capacity():
    model = {"rule": "complete", "arrivals": 0.8, "service": "exp(1)"}
    narrow = solve.workload(barrier="uniform(4.999999, 5.000001)", **model)
    assert results(narrow) == close(results(solve.workload(capacity=5, **model)))


@settings(max_examples=20)
@given(services, loads, shapes, capacities, st.floats(0.02, 0.98))
def test_densities_are_proportional_below_the_barrier(service, load, shape, capacity, where):
    """Theorem 4.1 and Corollary 6.1."""
    model = {"arrivals": f"{load}*({shape.format(x='x')})", "speed": "1 + x", "service": service}
    solutions = [
        solve.workload(rule="partial", capacity=capacity, **model),
        solve.workload(rule="partial", capacity=2 * capacity, **model),
        solve.workload(rule="impatient", capacity=capacity, **model),
    ]
    first, *others = (each.density(where * capacity) / each.empty_probability for each in solutions)
    assert others == close([first, first])


@settings(max_examples=20)
@given(rules, services, loads, shapes, capacities | st.sampled_from(["exp(2)", "uniform(1, 4)"]))
def test_only_the_ratio_of_the_rates_matters(rule, service, load, shape, barrier):
    """Theorem 3.2 and Remark 6.3."""
    model = {"rule": rule, "service": service}
    model["barrier" if isinstance(barrier, str) else "capacity"] = barrier
    factor = shape.format(x="x")
    plain = solve.workload(arrivals=load, **model)
    scaled = solve.workload(arrivals=f"{load}*({factor})", speed=factor, **model)
    assert scaled.loss_probability == close(plain.loss_probability)


@settings(max_examples=20)
@given(services, loads, shapes, capacities)
def test_loss_of_the_mirrored_dam_is_the_cycle_maximum_tail(service, load, shape, level):
    """Lemma 5.2."""
    mirrored = shape.format(x=f"({level} - x)")
    dam = solve.workload(
        rule="partial", arrivals=load, speed=mirrored, service=service, capacity=level
    )
    tail = solve.cycle_maximum(level, arrivals=load, speed=shape.format(x="x"), service=service)
    assert tail.value == close(dam.loss_probability)


@pytest.mark.parametrize("rule", ["partial", "impatient", "complete"])
def test_density_under_a_random_barrier(rule):
    """With exponential service and barrier, the level-crossing equation separates."""
    solution = solve.workload(rule=rule, arrivals=2, service="exp(1)", barrier="exp(mean=2)")
    levels = np.array([0, 0.3, 4, 150])
    within, fits = np.exp(-levels / 2), 2 / 3 if rule == "complete" else 1
    crossings = np.exp(4 * fits * (1 - within) - levels) * (
        1 if rule == "impatient" else fits * within
    )
    assert solution.density(levels) == close(2 * solution.empty_probability * crossings)


@pytest.mark.parametrize("rule", ["partial", "complete"])
def test_a_barrier_that_starts_at_the_size_of_a_job(rule):
    """The chance of a loss then rises from zero at level zero, just where the speed vanishes."""

    def loss(low):
        model = {"arrivals": 1, "speed": "sqrt(x)", "service": "det(1)"}
        return solve.workload(rule=rule, barrier=f"uniform({low}, 4)", **model).loss_probability

    assert loss(1) == pytest.approx(2 * loss(1.00000001) - loss(1.00000002), rel=1e-11, abs=0)


@pytest.mark.parametrize("rule", ["partial", "complete"])
def test_a_capacity_that_equals_the_largest_job(rule):
    def loss(capacity):
        model = {"arrivals": 0.3, "speed": "sqrt(x)", "service": "uniform(1, 2)"}
        return solve.workload(rule=rule, capacity=capacity, **model).loss_probability

    assert loss(2) == pytest.approx(2 * loss(2.00000001) - loss(2.00000002), rel=1e-11, abs=0)


@pytest.mark.parametrize("capacity", [4e-6, 1e-13])
def test_patience_far_shorter_than_a_job(capacity):
    # While the capacity is below one job, a busy cycle admits a geometric number of them.
    admitted = math.exp(0.9 * capacity)
    found = solve.workload(rule="impatient", arrivals=0.9, service="det(1)", capacity=capacity)
    assert found.empty_probability == pytest.approx(1 / (1 + 0.9 * admitted), rel=1e-13)
    assert found.loss_probability == pytest.approx(1 - admitted / (1 + 0.9 * admitted), rel=1e-13)


def test_the_distribution_function_of_an_exponential_dam():
    """With partial rejection, the density of M/M/1 keeps its shape up to the barrier."""
    levels = np.array([-1, 0, 1e-9, 0.7, 5, 6])
    for load in 0.8, 9:
        below = 1 + load * np.expm1((load - 1) * np.clip(levels, 0, 5)) / (load - 1)
        dam = solve.workload(rule="partial", arrivals=load, service="exp(1)", capacity=5)
        assert dam.cdf(levels) == pytest.approx((levels >= 0) * below / below[-1], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "model",
    [
        {"rule": "impatient", "arrivals": "2/(1+x)", "speed": "sqrt(x)", "capacity": 1},
        {"rule": "none", "arrivals": 0.05, "service": "lomax(1.1, 1)"},
    ],
)
def test_the_distribution_function_integrates_the_density(model):
    solved = solve.workload(**{"service": "erlang(2, 1)"} | model)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    low, high = solved.cdf([2, 4])
    assert high - low == pytest.approx(weights @ solved.density(3 + nodes), rel=1e-11)
    assert solved.cdf(0) == pytest.approx(solved.empty_probability, rel=1e-12)
