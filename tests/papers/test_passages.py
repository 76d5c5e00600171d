"""The generating functions behind Berger and Whitt's Section 7, against the chain and solvers."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.signal import lfilter

from derive.papers.berger_whitt_1992.embedded import EVEN, Chain, chains
from derive.papers.berger_whitt_1992.leaky_bucket import bucket_blocking, rho_b
from derive.papers.berger_whitt_1992.passages import level_weights, passages, tails, z

TOP = 5


def coefficients(function, chain):
    """The first `TOP`. From a full bank, more than j jobs leave fewer than C - j tokens."""
    more = np.cumsum(chain.moves[-1])[-2::-1]
    series = sum(chance * z**j for j, chance in enumerate(more))
    above, below = (
        [float(each) for each in reversed(sp.Poly(part.subs(tails, series), z).all_coeffs())]
        for part in sp.fraction(sp.cancel(function))
    )
    return lfilter(above, below, np.eye(TOP)[0])


@pytest.mark.parametrize("chain", list(chains(loads=(0.5, 2), capacities=[TOP])), ids=str)
def test_the_series_are_those_of_the_chain(chain):
    steps = [chain.passage(state, state + 1) for state in range(TOP)]
    assert coefficients(passages(), chain) == pytest.approx(steps, rel=1e-8)
    ratios = chain.law[:0:-1] / chain.law[-1]
    assert coefficients(level_weights(), chain) == pytest.approx(ratios, rel=1e-8)


def test_the_law_at_any_time_is_that_of_68():
    for chain in chains(batches=[1]):
        # Jobs come at rate 1, so the time at k is the number of falls from k.
        top = chain.capacity
        below = np.cumsum(chain.moves, axis=1)[:, :-1]
        reached = np.arange(1, top + 1) <= np.arange(1, top + 2)[:, None]
        at_any_time = chain.load * chain.law @ (below * reached)
        assert at_any_time == pytest.approx(chain.load * chain.law[:-1], rel=1e-8)


@pytest.mark.parametrize(
    ("batch", "loads"), [(1, (0.5, 1, 4)), (2, (0.25, 0.49)), (5, (0.05, 0.199)), (20, (0.049,))]
)
def test_a_bucket_loses_no_more_than_a_bank_with_one_token_fewer(batch, loads):
    for chain in chains(batches=[batch], loads=loads, capacities=(2, 3, 6)):
        smaller = replace(chain, capacity=chain.capacity - 1)
        assert chain.bucket().loss_probability < smaller.bank().loss_probability


@pytest.mark.parametrize("load", [0.5, 0.8, 1, 1.25, 5])
def test_with_even_tokens_a_bank_loses_less_than_a_bucket(load):
    for capacity in (1, 2, 3, 10):
        chain = Chain(EVEN, 1, load, capacity)
        assert chain.bank().loss_probability < chain.bucket().loss_probability


def test_the_chain_blocks_as_the_solver_does():
    for chain in chains():
        bank, full = chain.bank(), chain.law[-1]
        assert bank.token_overflow_rate / chain.load == pytest.approx(full, rel=1e-8)
        assert bank.loss_probability == pytest.approx(1 - chain.load * (1 - full), rel=1e-8)


def test_a_bucket_blocks_as_its_cycle_says():
    for chain in chains(batches=[1]):
        top = chain.capacity
        tokens = chain.passage(top - 2, top - 1) if top > 1 else 1
        stated = float(bucket_blocking(sp.Float(tokens)).subs(rho_b, chain.batch_load))
        assert chain.bucket().token_overflow_rate / chain.load == pytest.approx(stated, rel=1e-8)
