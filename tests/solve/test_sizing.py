"""The search for the least capacity, and its translation for real limiters."""

import math
import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.solve import workload
from derive.solve.chains import work_budget
from derive.solve.chains.queues import QueueModel
from derive.solve.chains.throttles import BankModel, leaky_bucket, token_bank
from derive.solve.queues.choice import queue
from derive.solve.sizing.least_capacity import loss_curve, size
from derive.solve.sizing.limiter_settings import configure, traffic_assumption
from derive.system.errors import InputError


@pytest.mark.parametrize(
    ("model", "loss", "options", "capacity"),
    [
        ("token-bank", 1e-6, {"refill": 1.1, "arrivals": 1}, 62),
        ("token-bank", "1e-6", {"refill": "1.1", "arrivals": "batch(rate=1, scv=2)"}, 125),
        ("leaky-bucket", 1e-3, {"refill": 1, "arrivals": 0.9}, 23),
        ("leaky-bucket", 0.9, {"refill": 1, "arrivals": 2}, 1),
        ("queue", 0.1, {"arrivals": 1, "service": "exp(1)"}, 9),
        ("queue", 1e-4, {"arrivals": 1, "service": "exp(1)"}, 9999),
        ("queue", "1/2047", {"arrivals": 0.5, "service": "exp(1)"}, 10),
    ],
)
def test_known_capacities(model, loss, options, capacity):
    sized = size(model, loss, **options)
    assert sized.capacity == capacity
    assert sized.loss_probability <= float(Fraction(loss))


@pytest.mark.parametrize(
    ("model", "loss", "options"),
    [
        ("queue", 1e-200, {"arrivals": 0.9, "service": "det(1)"}),
        ("queue", 1e-4, {"arrivals": 0.8, "service": "lomax(2.5, 1.5)"}),
        ("queue", 1e-9, {"arrivals": "uniform(0, 3)", "service": "exp(1)"}),
        ("leaky-bucket", 0.500001, {"refill": 1, "arrivals": "h2(0.5, 4)"}),
        ("token-bank", 1e-6, {"refill": 110, "arrivals": 100, "tokens_per_tick": 110}),
        ("token-bank", 1e-6, {"refill": 100, "arrivals": 10, "tokens_per_tick": 100}),
    ],
)
def test_the_capacity_is_the_least(model, loss, options):
    solver = {"queue": queue, "leaky-bucket": leaky_bucket, "token-bank": token_bank}[model]
    sized = size(model, loss, **options)
    enough, short = (
        next(iter(vars(solver(**options, capacity=sized.capacity - fewer)).values()))
        for fewer in (0, 1)
    )
    assert enough <= loss < short
    assert sized.loss_probability == pytest.approx(enough, rel=1e-12, abs=0)


def test_a_workload_capacity_is_real():
    # With partial rejection, M/M/1 loses (1 - rho) / (exp((1 - rho) K) - rho).
    sized = size("workload", 1e-6, rule="partial", arrivals=0.8, service="exp(1)")
    assert sized.capacity == pytest.approx(5 * math.log(0.2e6 + 0.8), rel=1e-10)
    assert sized.loss_probability <= 1e-6


@pytest.mark.parametrize("loss", [0.6, 1e-8])
def test_a_workload_with_rates_that_vary(loss):
    options = {"rule": "complete", "arrivals": "2/(1+x)", "service": "erlang(2, 1)"}
    sized = size("workload", loss, **options)
    assert workload(**options, capacity=sized.capacity).loss_probability <= loss
    assert loss_curve("workload", [sized.capacity * (1 - 1e-9)], **options)[0] > loss


def test_a_workload_whose_loss_jumps():
    assert size("workload", 0.6, rule="complete", arrivals=0.1, service="det(3)").capacity == 3


@pytest.mark.parametrize(
    ("model", "loss", "options", "message"),
    [
        ("leaky-bucket", 1e-3, {"refill": 1, "arrivals": 2}, "half .* lost at any capacity"),
        ("token-bank", 0.5, {"refill": 1, "arrivals": 2}, "half .* lost at any capacity"),
        ("queue", 0.1, {"arrivals": 1.25, "service": "det(1)"}, "service rate, 1, .* 20%"),
        ("token-bank", 1e-9, {"refill": 1, "arrivals": "h2(1, 4)"}, "falls too slowly"),
        ("queue", 0, {"arrivals": 1, "service": "det(1)"}, "loss='0' is out of range"),
        ("queue", 1, {"arrivals": 1, "service": "det(1)"}, "loss='1' is out of range"),
        ("queue", 0.1, {"arivals": 1, "service": "det(1)"}, "Did you mean arrivals"),
        ("queue", 0.1, {"arrivals": 1}, "service is missing"),
        ("token_bank", 0.1, {}, "Did you mean token-bank"),
        ("workload", 0.1, {"rule": "impatient", "arrivals": 2, "service": "exp(1)"}, "at 0.5 "),
        ("workload", 0.6, {"rule": "impatient", "arrivals": 1, "service": "det(1)"}, "every"),
    ],
)
def test_refusals(model, loss, options, message):
    with pytest.raises(InputError, match=message):
        size(model, loss, **options)


def test_a_target_beyond_the_limits_says_how_far_the_search_came(monkeypatch):
    monkeypatch.setattr(work_budget, "_MOST_NANOSECONDS", 1e6)
    with pytest.raises(InputError, match=r"at capacity [\d,]+ the loss is still [\d.]+e-05"):
        size("leaky-bucket", 1e-9, refill=1, arrivals=0.9999)


@pytest.mark.parametrize("interval", ["lomax(1.2, 0.2)", "lomax(2.5, 1.5)", "lognormal(1, 4)"])
@pytest.mark.parametrize("arrivals", [0.01, 0.8, 3, "batch(0.5, 3)"])
def test_the_floor_lies_below_the_loss(interval, arrivals):
    for model in QueueModel.read(arrivals, interval), BankModel(interval, arrivals, 3):
        losses = model.losses(300)
        assert all(0 < model.loss_floor(size) <= losses[size - 1] for size in (1, 2, 5, 40, 300))


def test_a_heavy_tail_that_is_out_of_reach_is_refused_without_a_solve(monkeypatch):
    monkeypatch.delattr(QueueModel, "losses")
    with pytest.raises(InputError, match=r"1,000,000 the loss is still 1\.05e-09"):
        size("queue", 1e-9, arrivals=0.8, service="lomax(2.5, 1.5)")


def test_a_curve_keeps_the_order_of_its_capacities():
    losses = loss_curve("queue", [9, "1", 3], arrivals=1, service="exp(1)")
    assert losses == pytest.approx([1 / 10, 1 / 2, 1 / 4])


@pytest.mark.parametrize(
    ("limiter", "setting", "line"),
    [
        ("nginx", {"burst": 22}, "rate=66r/m;\nlimit_req zone=lossq burst=22 nodelay;"),
        ("go", {"burst": 23}, "rate.NewLimiter(1.1, 23)"),
        ("gcra", {"T": 10 / 11, "tau": 20}, "GCRA(T=0.9090909090909091, tau=20)"),
        (
            "envoy",
            {"max_tokens": 23, "tokens_per_fill": 11, "fill_interval": "10s"},
            "token_bucket: {max_tokens: 23, tokens_per_fill: 11, fill_interval: 10s}",
        ),
    ],
)
def test_each_limiter_counts_its_burst_in_its_own_way(limiter, setting, line):
    configured = configure(limiter, "leaky-bucket", refill=1.1, capacity=23)
    assert configured.setting == setting
    assert configured.line.endswith(line)


def test_nginx_takes_no_burst_of_zero():
    line = configure("nginx", "leaky-bucket", refill=5, capacity=1).line
    assert line.endswith("rate=5r/s;\nlimit_req zone=lossq;")


RATES = st.fractions(Fraction(1, 10**6), 10**7, max_denominator=10**9)


@given(RATES)
def test_nginx_gets_a_whole_rate_and_a_note_if_it_differs(rate):
    configured = configure("nginx", "leaky-bucket", refill=rate, capacity=5)
    count, unit = re.search(r"rate=([1-9]\d*)r/([sm]);", configured.line).groups()
    written = Fraction(int(count), 60 if unit == "m" else 1)
    assert 0 <= written - rate < Fraction(1, 60)
    assert (len(configured.notes) == 1) == (Fraction(int(1000 * written), 1000) == rate)


@given(RATES)
def test_envoy_gets_a_valid_interval(rate):
    setting = configure("envoy", "leaky-bucket", refill=rate, capacity=5).setting
    seconds = Fraction(re.fullmatch(r"(\d+(\.\d{1,3})?)s", setting["fill_interval"])[1])
    assert seconds >= Fraction(1, 20)
    assert 0 < setting["tokens_per_fill"] < 2**32
    assert 1 <= setting["tokens_per_fill"] / seconds / rate <= 1.001


def test_an_older_envoy_keeps_the_tick():
    configured = configure("envoy", "token-bank", refill=30, capacity=50, tokens_per_tick=10)
    assert configured.setting == {
        "max_tokens": 50,
        "tokens_per_fill": 10,
        "fill_interval": "0.333s",
    }
    assert "30.03" in configured.notes[0]


@pytest.mark.parametrize(
    ("limiter", "model", "refill", "message"),
    [
        ("ngnix", "leaky-bucket", 1, "Did you mean nginx"),
        ("go", "token-bank", 1, "size the model leaky-bucket"),
        ("envoy", "queue", 1, "before 1.31"),
        ("gcra", "leaky-bucket", "exp(1)", "refills evenly"),
        ("envoy", "token-bank", 100, "at least 5 tokens a tick"),
        ("envoy", "leaky-bucket", 1e12, "beyond what Envoy can express"),
    ],
)
def test_a_limiter_that_does_not_fit_is_refused(limiter, model, refill, message):
    with pytest.raises(InputError, match=message):
        configure(limiter, model, refill=refill, capacity=5)


def test_the_assumption_names_the_traffic():
    assert "(Poisson), at a steady rate of 0.9" in traffic_assumption(0.9)
    assert "2.5 on average" in traffic_assumption("batch(rate=1, scv=4)")
    assert "gaps from h2(2, 4)" in traffic_assumption("h2(2, 4)")
