"""Known values, bad input and limits of the queue and throttle solvers."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from derive.laws.distributions import arrival_process, distribution
from derive.solve.chains.throttles import leaky_bucket, token_bank
from derive.solve.queues.choice import queue
from derive.system.errors import InputError


def close(true, tolerance=1e-12):
    return pytest.approx(true, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("arrivals", "service", "capacity", "blocking"),
    [
        ("exp(mean=1.25)", "exp(mean=1)", 10, 0.023492857579905605662),
        ("exp(mean=1.25)", "det(1)", 157, 1.1199825613894759698e-30),
        ("exp(mean=1.25)", "h2(mean=1, scv=4)", 40, 0.0052399761898126326705),
        ("exp(mean=1.25)", "uniform(0, 2)", 30, 1.0518760484974068832e-5),
        ("exp(mean=1.25)", "lomax(alpha=2.5, scale=1.5)", 1000, 3.4303718864000283686e-5),
        ("det(1.25)", "exp(mean=1)", 145, 1.2534726586901286493e-30),
        ("h2(mean=5, scv=4)", "exp(mean=4)", 60, 0.00052361405753253117467),
        ("lomax(alpha=1.5, scale=0.5)", "exp(mean=1)", 100, 0.10379140297746129154),
        (0.5, "det(1)", 50, 6.0502688172495938e-28),
        (0.5, "det(1)", 200, 8.5625584962615117e-110),
        (0.5, "exp(1)", 10, 1 / 2047),
        (0.1, "lomax(alpha=1.1, scale=1)", 1, 1 / 2),
    ],
)
def test_reference_queues(arrivals, service, capacity, blocking):
    assert queue(arrivals, service, capacity).blocking_probability == close(blocking)


def test_reference_limiters():
    assert leaky_bucket(1, 1, 1000).loss_probability == close(5.000833472e-4, 1e-9)
    assert leaky_bucket(1, 0.9, 10).loss_probability == close(0.01663174783, 1e-9)
    assert token_bank(1, 0.9, 10).loss_probability == close(0.01480766811, 1e-9)
    assert token_bank(1, 0.9, 10, 10).loss_probability == close(0.0859121116, 1e-9)


def test_arguments_may_be_text_numbers_or_objects():
    plain = token_bank(2, "batch(rate=1.5, scv=3)", 10, 2)
    batches = arrival_process("batch(3/2, 3)", "arrivals")
    assert token_bank(distribution("det(0.5)"), batches, "1e1", np.int64(2)) == plain
    assert queue(Fraction(1, 2), stats.expon(), 10.0) == queue("1/2", "exp(rate=1)", "10")
    assert {type(value) for value in vars(plain).values()} == {float, np.ndarray}


@pytest.mark.parametrize(
    ("foreign", "own"),
    [
        (stats.chi2(1), "gamma(0.5, 1)"),
        (stats.beta(1, 1, scale=2), "uniform(0, 2)"),
        (stats.genpareto(0.5, scale=0.5), "lomax(2, 1)"),
        (stats.randint(1, 2), "det(1)"),
    ],
)
def test_scipy_laws_are_integrated_like_our_own(foreign, own):
    for rate in 0.01, 1, 30:
        assert queue(rate, foreign, 40).probabilities == close(queue(rate, own, 40).probabilities)


def test_the_unit_of_time_changes_only_the_rates():
    slow, fast = token_bank(1, "h2(1.25, 4)", 20, 3), token_bank(1e20, "h2(1.25e-20, 4)", 20, 3)
    assert fast.token_overflow_scv == close(slow.token_overflow_scv)
    assert fast.job_overflow_rate == close(1e20 * slow.job_overflow_rate)


@pytest.mark.parametrize("service", ["det(1)", "erlang(2, 1)", "h2(1, 4)"])
@pytest.mark.parametrize("arrivals", ["exp({})", "erlang(3, {})", "h2({}, 4)"])
def test_extreme_loads(arrivals, service):
    swamped = queue(arrivals.format("1e-30"), service, 40)
    assert (swamped.blocking_probability, swamped.mean_in_system) == (1, 40)
    idle = queue(arrivals.format("1e30"), service, 40)
    assert (idle.blocking_probability, idle.mean_in_system) == (0, close(1e-30))


def test_an_overflow_that_never_happens_keeps_the_limit_of_its_scv():
    bank = token_bank(1, 2, 2000)
    assert (bank.loss_probability, bank.token_overflow_rate) == (close(0.5), 0)
    assert bank.token_overflow_scv == close(token_bank(1, 2, 100).token_overflow_scv)
    assert token_bank(1, 1e9, 5).token_overflow_scv == close(1)
    assert math.isnan(token_bank(1, 1e9, 5, 3).token_overflow_scv)


def test_a_large_tick_in_overload():
    bank = token_bank(1000, 1500, 1300, 1000)
    assert bank.loss_probability == close(1 / 3)
    assert 0 < bank.token_overflow_rate < 1e-50
    assert 1 < bank.token_overflow_scv < 10


@pytest.mark.parametrize(
    ("solver", "arguments", "message"),
    [
        (queue, ("det(1)", "uniform(0, 2)", 5), "has no exact solver"),
        (queue, ("erlang(2, 1)", "lomax(2, 1)", 5), "has no exact solver"),
        (queue, (1, "lomax(1, 1)", 5), "service=.* has an infinite mean"),
        (queue, (1, "batch(1, 2)", 5), "stream of arrivals"),
        (queue, (0, "det(1)", 5), "arrivals='0' must be positive"),
        *((queue, (1, "det(1)", bad), "capacity=") for bad in (0, 2.5, "ten", True, math.nan)),
        (queue, (1, "det(1)", 10**7), "from 1 to 1,000,000"),
        (queue, (1, "lomax(2, 1)", 10**6), "work or memory"),
        (queue, ("h2(1, 1000)", "h2(1, 1000)", 10**5), "work or memory"),
        (queue, ("erlang(101, 1)", "det(1)", 5), "101 phases"),
        (token_bank, (1, "uniform(0, 2)", 5), "has no exact solver"),
        (token_bank, (1, 1, 5, 0), "tokens_per_tick='0'"),
        (token_bank, (1, "erlang(20, 1)", 10**6), "work or memory"),
        (leaky_bucket, (1, "det(1)", 5), "refill=.* has no exact solver"),
        (leaky_bucket, (-1, 1, 5), "refill='-1' must be positive"),
    ],
)
def test_refusals(solver, arguments, message):
    with pytest.raises(InputError, match=message):
        solver(*arguments)


def test_platforms_whose_long_double_is_a_double():
    calls = [
        "queue(0.5, 'det(1)', 360).blocking_probability",
        "queue(2, 'lomax(2.5, 1.5)', 900).mean_in_system",
        "queue(1e4, 'det(1)', 50).mean_in_system",
        "token_bank(1, 2, 2000).token_overflow_scv",
        "token_bank(1, 'h2(0.2, 4)', 600, 2).token_overflow_scv",
        "leaky_bucket(1, 'batch(3, 2)', 1500).loss_probability",
        "queue('det(0.34)', 'exp(1)', 300, servers=3).blocking_probability",
        "queue('0.99999', 'exp(1)', 10**6).blocking_probability",
    ]
    script = (
        "import numpy, scipy.special, sys\n"
        "plain = numpy.longdouble\n"
        "numpy.longdouble = numpy.float64\n"
        "import derive.solve.chains.long_doubles\n"
        "numpy.longdouble = plain\n"
        "from derive.solve.queues.choice import queue\n"
        "from derive.solve.chains.throttles import leaky_bucket, token_bank\n"
        f"print({', '.join(calls)})\n"
        "for arrivals, servers in (0.99999, 1), ('det(rate=1.99999)', 2):\n"
        "    service = 'exp(1)' if servers > 1 else 'det(1)'\n"
        "    try: queue(arrivals, service, 10**5, servers=servers)\n"
        "    except derive.solve.PrecisionError as error: print(error, file=sys.stderr)\n"
    )
    run = subprocess.run([sys.executable, "-Werror", "-c", script], capture_output=True, text=True)
    assert ["long double is too short" in line for line in run.stderr.splitlines()] == [True, True]
    power = math.exp(10**6 * math.log1p(-1e-5))
    assert float(run.stdout.split()[-1]) == close(1e-5 * power / (1 - 0.99999 * power))
    assert list(map(float, run.stdout.split())) == close([eval(call) for call in calls])
