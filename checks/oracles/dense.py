"""Queues and throttles as dense chains, in enough decimal digits that subtraction is harmless.

Jobs drain a bank by a generator on (tokens, phase). What an interval does to the bank is a
function of that matrix, and every result comes from Gaussian elimination and conservation.
A law is a tuple of its family and its parameters, such as `("erlang", 2, "0.9")`.
"""

from decimal import Decimal, getcontext, localcontext
from fractions import Fraction
from functools import wraps

import mpmath
import numpy as np


def text(law):
    """The law as lossq reads it."""
    return f"{law[0]}({', '.join(map(str, law[1:]))})"


def number(value):
    value = Fraction(value)
    return Decimal(value.numerator) / value.denominator


def mean(law):
    family, *given = law[0], *map(number, law[1:])
    if family == "uniform":
        return sum(given) / 2
    if family == "lomax":
        return given[1] / (given[0] - 1)
    return 1 / given[0] if family == "batch" else given[family in ("erlang", "gamma")]


def second_moment(law):
    family, *given = law[0], *map(number, law[1:])
    if family == "uniform":
        return (given[0] ** 2 + given[0] * given[1] + given[1] ** 2) / 3
    if family == "lomax":
        return 2 * mean(law) * given[1] / (given[0] - 2) if given[0] > 2 else Decimal("inf")
    if family in ("erlang", "gamma"):
        return mean(law) ** 2 * (1 + 1 / given[0])
    return mean(law) ** 2 * (1 + {"det": 0, "exp": 1}.get(family, given[-1]))


def in_digits(solver):
    @wraps(solver)
    def solve(*arguments, digits=60):
        with localcontext(prec=digits), mpmath.workdps(digits):
            return {key: np.array(x, float) for key, x in solver(*arguments).items()}

    return solve


@in_digits
def token_bank(refill, jobs, capacity, tokens=1):
    """`refill` is the law of the time for one token."""
    drain = Drain(jobs, capacity, speed=tokens)
    moved, timed, spent = drain.during(refill)
    level, size, tick = drain.level, drain.size, mean(refill)
    refilled = zeros(len(level))
    for state, held in enumerate(level):
        refilled[state, min(held + tokens, capacity) * size + state % size] = Decimal(1)
    after = stationary(moved @ refilled)
    before = after @ moved
    spilled = np.maximum(level + tokens - capacity, 0)
    overflow_rate = before @ spilled / (tokens * tick)
    job_overflow_rate = 1 / mean(jobs) - 1 / tick + overflow_rate

    # The first two moments of the time to the next overflow, from each state after a tick.
    scv = second_moment(refill)
    if scv.is_finite():
        quiet = refilled * (spilled == 0)[:, None]
        taboo = identity(len(level)) - moved @ quiet
        first = solve(taboo, np.full(len(level), tick))
        second = solve(taboo, second_moment(refill) + 2 * (timed @ (quiet @ first)))
        start = (before * (spilled > 0)) @ refilled / (before @ spilled)
        scv = start @ second / (start @ first) ** 2 - 1
    return {
        "loss_probability": job_overflow_rate * mean(jobs),
        "job_overflow_rate": job_overflow_rate,
        "token_overflow_rate": overflow_rate,
        "mean_tokens": before @ level,
        "token_overflow_scv": scv,
        "probabilities": drain.by_level(before),
        "over_time": drain.by_level(after @ spent) / tick,
    }


@in_digits
def queue(jobs, service, capacity):
    """The chain of the free places as each service starts, for Markovian arrivals."""
    drain = Drain(jobs, capacity)
    moved, _, spent = drain.during(service)
    size, states = drain.size, len(drain.level)
    busy, idle = slice(0, states - size), slice(states - size, states)
    waiting = solve(-drain.generator[idle, idle], identity(size))
    restart = np.vstack([identity(states - size)[size:], waiting @ drain.generator[idle, busy]])
    starts = stationary(moved[busy, busy] @ restart)
    emptied = (starts @ moved[busy, busy])[-size:]
    times = drain.by_level(starts @ spent[busy])[::-1]
    times[0] = (emptied @ waiting).sum()
    law = times / times.sum()
    return {
        "blocking_probability": 1 - mean(jobs) / times.sum(),
        "mean_in_system": law @ np.arange(capacity + 1),
        "empty_probability": law[0],
        "probabilities": law,
    }


def exponential_queue(arrivals, service_mean, capacity, digits=60):
    """GI/M/1/K, by the chain of the customers that each arrival finds."""
    found = token_bank(arrivals, ("exp", service_mean), capacity, digits=digits)
    return {
        "blocking_probability": found["probabilities"][-1],
        "mean_in_system": found["over_time"] @ np.arange(capacity + 1),
        "empty_probability": found["over_time"][0],
        "probabilities": found["over_time"],
    }


class Drain:
    def __init__(self, jobs, capacity, speed=1):
        self.capacity = capacity
        batch = (number(jobs[2]) + 1) / 2 if jobs[0] == "batch" else Decimal(1)
        start, within = phase_type(("exp", mean(jobs) * batch) if jobs[0] == "batch" else jobs)
        within = within * speed
        arrival = np.outer(-within.sum(axis=1), start)
        self.size, self.fastest = len(start), max(-within.diagonal())
        self.level = np.repeat(np.arange(capacity + 1), self.size).astype(object)
        taken = zeros(capacity + 1)
        for held in range(capacity + 1):
            left = Decimal(1)
            for count in range(1, held):
                taken[held, held - count] = left / batch
                left -= left / batch
            taken[held, 0] = left
        self.generator = np.kron(identity(capacity + 1), within) + np.kron(taken, arrival)

    def by_level(self, law):
        return law.reshape(-1, self.size).sum(axis=1)

    def during(self, law):
        """With Q the generator, the means of exp(QT), T exp(QT), and the integral of exp(Qt)."""
        unit = identity(len(self.level))
        if self.size > 1 and law[0] != "det":
            moved = timed = spent = 0
            for chance, stages, rate in erlang_mixture(law):
                stage, power = solve(unit - self.generator / rate, unit), unit
                for _ in range(stages):
                    power = power @ stage
                    spent = spent + chance / rate * power
                moved = moved + chance * power
                timed = timed + chance * stages / rate * (power @ stage)
            return moved, timed, spent

        # Uniformization. With one phase, the bank is empty after `capacity` events.
        rate, events = self.fastest, self.capacity
        if self.size > 1:
            while poisson(
                law, rate, events
            ).adjusted() > -getcontext().prec or events < rate * mean(law):
                events += 8
        chances = np.array([poisson(law, rate, count) for count in range(events + 1)])
        weights = np.array(
            [
                chances[:-1],
                chances[1:] * np.arange(1, events + 1) / rate,
                (1 - np.cumsum(chances[:-1])) / rate,
            ]
        )
        rest = [1, mean(law), mean(law)] - weights.sum(axis=1)
        step, power, totals = unit + self.generator / rate, unit, 0
        for column in weights.T:
            totals = totals + column[:, None, None] * power
            following = zeros(len(unit))
            for source, target in zip(*np.nonzero(step), strict=True):
                following[:, target] += power[:, source] * step[source, target]
            power = following
        return totals + rest[:, None, None] * power


def erlang_mixture(law):
    """The chance, the stages and the rate of each branch."""
    if law[0] == "h2":
        scv = number(law[2])
        chance = (1 + ((scv - 1) / (scv + 1)).sqrt()) / 2
        return [(each, 1, 2 * each / mean(law)) for each in (chance, 1 - chance)]
    stages = law[1] if law[0] == "erlang" else 1
    return [(Decimal(1), stages, stages / mean(law))]


def phase_type(law):
    branches = erlang_mixture(law)
    size = sum(stages for _, stages, _ in branches)
    start, within, first = zeros(size)[0], zeros(size), 0
    for chance, stages, rate in branches:
        start[first] = chance
        for phase in range(first, first + stages):
            within[phase, phase] = -rate
            within[phase, phase + 1 : first + stages][:1] = rate
        first += stages
    return start, within


def poisson(law, rate, count):
    """The chance of `count` Poisson events during an interval of this law."""
    x, k = mpmath.mpf(str(rate)), count
    family, *given = law[0], *(mpmath.mpf(str(number(each))) for each in law[1:])

    def term(events):
        return mpmath.exp(-events) * events**k / mpmath.factorial(k)

    def negative_binomial(shape, speed):
        odds = x / mpmath.mpf(str(speed))
        return mpmath.rf(shape, k) / mpmath.factorial(k) * odds**k / (1 + odds) ** (shape + k)

    if family == "det":
        chance = term(x * given[0])
    elif family == "uniform":
        low, high = x * given[0], x * given[1]
        chance = mpmath.gammainc(k + 1, low, high, regularized=True) / (high - low)
    elif family == "gamma":
        chance = negative_binomial(given[0], given[0] / given[1])
    elif family == "lomax":
        alpha, scale = given[0], x * given[1]
        chance = alpha * scale**k * mpmath.hyperu(k + 1, k + 1 - alpha, scale)
    elif family == "lognormal":
        # The trapezoid rule converges geometrically on the normal scale.
        sigma = mpmath.sqrt(mpmath.log(1 + given[1]))
        median = x * given[0] / mpmath.sqrt(1 + given[1])
        step = 2 / ((1 + sigma * mpmath.sqrt(1 + k / 10)) * mpmath.mp.dps)
        reach = int(mpmath.sqrt(5 * mpmath.mp.dps) / step)
        scores = (step * n for n in range(-reach, reach + 1))
        chance = step * mpmath.fsum(
            mpmath.npdf(z) * term(median * mpmath.exp(sigma * z)) for z in scores
        )
    else:
        chance = mpmath.fsum(
            mpmath.mpf(str(weight)) * negative_binomial(stages, speed)
            for weight, stages, speed in erlang_mixture(law)
        )
    return Decimal(str(chance))


def zeros(size):
    return np.full((size, size), Decimal(0))


def identity(size):
    return zeros(size) + np.eye(size, dtype=int).astype(object)


def solve(matrix, right):
    """Gauss-Jordan elimination with partial pivoting."""
    size = len(matrix)
    rows = np.column_stack([matrix, right])
    for column in range(size):
        best = column + np.argmax(np.abs(rows[column:, column]))
        rows[[column, best]] = rows[[best, column]]
        pivot = rows[column, column:] / rows[column, column]
        rows[:, column:] -= np.outer(rows[:, column], pivot)
        rows[column, column:] = pivot
    return rows[:, size:].reshape(np.shape(right))


def stationary(chain):
    balance = chain.T - identity(len(chain))
    balance[0] = Decimal(1)
    return solve(balance, identity(len(chain))[0])
