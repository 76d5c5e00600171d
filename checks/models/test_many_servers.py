"""M/M/c/K, Erlang, Engset and the usual measures of M/M/1/C, against chains in exact rationals."""

import math
from fractions import Fraction

import mpmath
import pytest

import lossq
from checks.oracles import chain, keeps_promise
from derive import catalogue
from derive.engine.prove.statements import Verdict
from derive.models import engset, erlang, mm1c, mmck
from derive.papers import queue_laws

QUEUES = [
    (erlangs, servers, capacity)
    for servers, capacity in ((1, 1), (1, 9), (3, 3), (3, 4), (4, 17))
    for erlangs in (1e-30, 1e-9, 0.75, servers, servers * (1 + 2**-40), 9.5, 1e30)
] + [(180, 200, 200), (30, 32, 120)]


@pytest.mark.parametrize(("erlangs", "servers", "capacity"), QUEUES)
def test_every_measure_of_many_servers(erlangs, servers, capacity):
    true = chain.many_servers(Fraction(erlangs), servers, capacity)
    assert set(true) == set(lossq.mmck.__all__) - {"probability"}
    for name, value in true.items():
        assert keeps_promise(getattr(lossq.mmck, name)(erlangs, servers, capacity), value), name
        if servers == 1 and name in lossq.mm1c.__all__:
            assert keeps_promise(getattr(lossq.mm1c, name)(erlangs, capacity), value), name
    if servers == capacity:
        assert keeps_promise(lossq.erlang.b(erlangs, servers), true["blocking_probability"])


def test_the_law_of_many_servers():
    law = chain.BirthDeath(lambda n: Fraction(7, 2), lambda n: min(n, 3), 8).stationary_law
    for n, probability in enumerate(law):
        assert keeps_promise(lossq.mmck.probability(3.5, 3, 8, n), probability)


def test_a_long_waiting_room_costs_no_steps_and_tends_to_erlang_c():
    assert lossq.mmck.delay_probability(10, 14, 1e15) == pytest.approx(
        lossq.erlang.c(10, 14), 1e-14
    )
    assert lossq.mmck.blocking_probability(20, 14, 1e15) == pytest.approx(0.3, 1e-14)


@pytest.mark.parametrize(
    ("computed", "true"),
    [
        (lambda: lossq.erlang.b(6, 25), 4.5432714943132558e-9),
        (lambda: lossq.erlang.b(180, 200), 0.010324995204982297),
        (lambda: lossq.erlang.b(5, 0), 1),
        (lambda: lossq.erlang.c(10, 14), 0.17413193359504984),
        (lambda: lossq.erlang.service_level(10, 14, 1 / 9), 0.88835001917946688),
        (lambda: lossq.mm1c.mean_waiting(0.75, 7), 1.3878083933870284),
        (lambda: lossq.mm1c.response_time(0.75, 7) / 4, 0.73041839825315207),
        (lambda: lossq.mm1c.mean_waiting(1e-9, 10), 1.000000001e-18),
    ],
)
def test_questions_that_people_ask(computed, true):
    assert computed() == pytest.approx(true, rel=1e-14, abs=0)


def test_the_service_level_keeps_its_digits_when_nearly_everyone_waits():
    erlangs = 1 - 2**-40  # with one server, the wait exceeds t with the chance a exp((a - 1) t)
    with mpmath.workdps(40):
        true = 1 - erlangs * mpmath.exp(mpmath.mpf(erlangs - 1) / 2)
    assert lossq.erlang.service_level(erlangs, 1, 0.5) == pytest.approx(true, rel=1e-14, abs=0)


@pytest.mark.parametrize("rate", [1e-30, 0.2, 1e30])
@pytest.mark.parametrize(("sources", "servers"), [(20, 6), (5, 5), (1, 1), (10**15, 3)])
def test_engset(rate, sources, servers):
    true = chain.BirthDeath(lambda n: (sources - n) * Fraction(rate), Fraction, servers).measures
    for name in lossq.engset.__all__:
        assert keeps_promise(getattr(lossq.engset, name)(rate, sources, servers), true[name])


def test_engset_with_spare_servers_is_never_full():
    assert lossq.engset.full_probability(2, 3, 4) == lossq.engset.blocking_probability(2, 3, 4) == 0
    assert engset.full_probability(2, 3, 4) == engset.blocking_probability(2, 3, 4) == 0


@pytest.mark.parametrize("beta", [0.25, 1, 3])
def test_the_staffing_limits_are_near_a_large_system(beta):
    root = 400
    erlangs, servers = root**2, root**2 + beta * root
    near = {"rel": (1 + beta**3) / root}
    assert lossq.erlang.b_limit(beta) == pytest.approx(
        root * lossq.erlang.b(erlangs, servers), **near
    )
    assert lossq.erlang.c_limit(beta) == pytest.approx(lossq.erlang.c(erlangs, servers), **near)
    assert lossq.erlang.b_limit(0) == pytest.approx(math.sqrt(2 / math.pi), rel=1e-15)


@pytest.mark.parametrize(
    "model", [mm1c.QUEUE, mmck.QUEUE, erlang.LINES, erlang.QUEUE, engset.LINES]
)
def test_the_catalogues_rates_pass_the_checks_of_a_users(model):
    assert model.check() is None


@pytest.mark.parametrize("law", catalogue.laws(), ids=lambda law: law.name)
def test_each_law_stands_and_only_a_staffing_limit_is_merely_checked(law):
    assert law.stands(law.judge())
    assert (law.recorded is Verdict.CHECKED) == law.name.endswith("-limit")


def test_a_wrong_staffing_limit_is_refuted(monkeypatch):
    monkeypatch.setattr(queue_laws.erlang, "c_limit", erlang.b_limit)
    (comparison,) = queue_laws.delay_limit()
    assert comparison.witness() is not None
