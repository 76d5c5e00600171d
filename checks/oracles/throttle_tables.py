"""The quantities of Berger and Whitt's tables, each from the definition of its model.

A stream of jobs is a pair of matrices: rates of phase changes without a job, and with one.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from checks.oracles.chain import Queue
from checks.oracles.diffusion import ReflectedBrownianMotion


def _stationary(moves):
    """State reduction without a subtraction, of chances or of rates."""
    moves = np.array(moves, float)
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    law = np.ones(len(moves))
    for state in range(1, len(moves)):
        law[state] = law[:state] @ moves[:state, state]
    return law / law.sum()


def _h2(rate, scv):
    first = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
    chances = np.array([first, 1 - first])
    speeds = 2 * rate * chances
    return -np.diag(speeds), np.outer(speeds, chances)


def _jobs_on_the_bank(family, rate, scv, capacity):
    """The generator of (tokens, phase) between two tokens, and each state's rate of losing jobs."""
    levels = capacity + 1
    if family == "h2":
        quiet, job = _h2(rate, scv)
        down = np.eye(levels, k=-1)
        down[0, 0] = 1
        generator = np.kron(np.eye(levels), quiet) + np.kron(down, job)
        return generator, np.kron(np.eye(levels)[0], job.sum(axis=1))
    size = (scv + 1) / 2
    more = 1 - 1 / size
    landing = np.zeros((levels, levels))
    for held in range(levels):
        landing[held, 1:held] = [more ** (held - left - 1) / size for left in range(1, held)]
        landing[held, 0] = more ** max(held - 1, 0)
    return rate / size * (landing - np.eye(levels)), rate * more ** np.arange(levels)


def _over(generator, time):
    """`exp(generator * time)` and its integral, by uniformization: every term is positive."""
    speed = -generator.diagonal().min()
    jump = np.eye(len(generator)) + generator / speed
    weights = [math.exp(-speed * time)]
    while weights[-1] > 1e-60:
        weights.append(weights[-1] * speed * time / len(weights))
    power, end, integral = np.eye(len(jump)), 0.0, 0.0
    for count, weight in enumerate(weights):
        end, integral = end + weight * power, integral + sum(weights[count + 1 :]) / speed * power
        power = power @ jump
    return end, integral


@cache
def token_bank(refill, arrivals, scv, capacity, family):
    generator, losing = _jobs_on_the_bank(family, float(arrivals), float(scv), capacity)
    end, integral = _over(generator, 1 / float(refill))
    phases = len(generator) // (capacity + 1)
    level, states = np.arange(len(generator)) // phases, np.arange(len(generator))
    refilled = np.where(level < capacity, states + phases, states)
    moves = end[refilled]
    law = _stationary(moves)
    full = law[level == capacity].sum()
    found = {
        "mean_tokens": law @ level,
        "token_overflow_rate": full * float(refill),
        "job_overflow_rate": law @ integral[refilled] @ losing * float(refill),
    }
    if phases == 1:
        # The mean square of a return time, from the mean wait for the state in equilibrium.
        # That wait is the total mass of a chain that restarts whenever it gets there.
        restarting = np.vstack([moves[:-1], np.append(law[:-1], 0) / law[:-1].sum()])
        cycle = _stationary(restarting)
        wait = law[:-1].sum() * cycle[:-1].sum() / cycle[-1]
        found["token_overflow_scv"] = full * (2 * wait + 1) - 1
    return found


def leaky_bucket_loss(refill, arrivals, capacity):
    """The M/D/1 queue as it is left by each departure."""
    load = float(arrivals / refill)
    counts = [math.exp(-load) * load**n / math.factorial(n) for n in range(80)]
    moves, lost = np.zeros((capacity, capacity)), np.zeros(capacity)
    for left in range(capacity):
        for n, chance in enumerate(counts):
            wanting = max(left, 1) - 1 + n
            moves[left, min(wanting, capacity - 1)] += chance
            lost[left] += chance * max(wanting - capacity + 1, 0)
    per_service = _stationary(moves) @ lost
    return per_service / (1 + per_service)


@cache
def erlang_queue(refill, arrivals, capacity):
    """E2/E2/1: tokens come at rate `refill`, and are served at rate `arrivals`."""
    states = [(n, a, s) for n in range(capacity + 1) for a in (0, 1) for s in (0, 1) if n or not s]
    rates = np.zeros((len(states), len(states)))
    for row, (n, a, s) in zip(rates, states, strict=True):
        row[states.index((min(n + a, capacity), 1 - a, s))] += 2 * refill
        if n:
            row[states.index((n - s, a, 1 - s))] += 2 * arrivals
    law, (held, coming, _) = _stationary(rates), np.array(states).T
    return {
        "mean_tokens": law @ held,
        "token_overflow_rate": 2 * refill * law[(held == capacity) & (coming == 1)].sum(),
        "job_overflow_rate": arrivals * law[held == 0].sum(),
    }


def poisson(refill, arrivals, capacity, quantity):
    queue = Queue(refill / arrivals, capacity)
    if quantity == "overflow_scv":
        moments = queue.job_interoverflow
        return moments.second / moments.mean**2 - 1
    law = queue.stationary_law
    rates = {"token_overflow_rate": refill * law[-1], "job_overflow_rate": arrivals * law[0]}
    return queue.mean if quantity == "mean_tokens" else rates[quantity]


def diffusion(drift, variance, capacity, quantity):
    motion = ReflectedBrownianMotion(Fraction(drift), Fraction(variance), Fraction(capacity))
    names = {"mean_tokens": "mean", "overflow_scv": "lower_scv"}
    names |= {"token_overflow_rate": "upper_rate", "job_overflow_rate": "lower_rate"}
    return getattr(motion, names[quantity])


def refined(refill, arrivals, refill_scv, arrivals_scv, capacity, quantity, by_queue_mean):
    """Section 4.3, or 4.4 with `by_queue_mean`. Of the rates, only the smaller is defined so."""
    if refill > arrivals:
        dual = "token_overflow_rate" if quantity == "job_overflow_rate" else quantity
        value = refined(arrivals, refill, arrivals_scv, refill_scv, capacity, dual, by_queue_mean)
        return capacity - value if quantity == "mean_tokens" else value

    def brownian(tokens, jobs):
        variance = refill * tokens + arrivals * jobs
        if by_queue_mean and refill < arrivals:
            variance = 2 * (arrivals - refill) * _queue_mean(refill / arrivals, tokens, jobs)
        return diffusion(refill - arrivals, variance, capacity, quantity)

    exact = poisson(refill, arrivals, capacity, quantity)
    return exact * brownian(refill_scv, arrivals_scv) / brownian(1, 1)


def _queue_mean(load, coming, serving):
    """Kraemer and Langenbach-Belz's fit, which defines the second refinement."""
    if coming <= 1:
        power = 2 * (1 - load) * (1 - coming) ** 2 / (3 * load * (coming + serving))
    else:
        power = (1 - load) * (coming - 1) / (coming + 4 * serving)
    return load + load**2 * (coming + serving) / (2 * (1 - load)) * math.exp(-power)


def dispersion(refill, arrivals, scv, capacity, stream, lag):
    """The index (94) for D/H2/1/C, with no sampling: Erlang tokens, extrapolated to even ones."""
    stages = np.array([8, 16, 32, 64])
    values = [
        _index(*_events(float(refill), float(arrivals), float(scv), capacity, stream, k), lag)
        for k in stages
    ]
    return np.polyfit(1 / stages, values, len(stages) - 1)[-1]


def _events(refill, arrivals, scv, capacity, stream, stages):
    """The generator of (tokens, stage, phase), and the part of it that is the stream's events."""

    def on(level, stage, phase):
        return sparse.kron(sparse.kron(level, stage), phase, format="csc")

    def only(size, row, column):
        return sparse.coo_array(([1.0], ([row], [column])), shape=(size, size))

    eye, levels = sparse.eye_array, capacity + 1
    quiet, job = _h2(arrivals, scv)
    token = stages * refill * only(stages, stages - 1, 0)
    parts = {
        "kept": on(eye(levels, k=1), token, eye(2)),
        "token_overflow": on(only(levels, capacity, capacity), token, eye(2)),
        "accepted": on(eye(levels, k=-1), eye(stages), job),
        "job_overflow": on(only(levels, 0, 0), eye(stages), job),
        "ageing": on(eye(levels), stages * refill * (eye(stages, k=1) - eye(stages)), eye(2)),
        "waiting": on(eye(levels), eye(stages), quiet),
    }
    return sum(parts.values()), parts[stream]


def _index(generator, events, lag):
    ones = np.ones(generator.shape[0])
    until_event = splu(sparse.csc_array(events - generator))
    nearly_singular = splu(sparse.csc_array(1e-12 * sparse.eye_array(len(ones)) - generator))
    law = nearly_singular.solve(nearly_singular.solve(ones, "T"), "T")
    after_event = law @ events / (law @ events).sum()
    waits, weighted = until_event.solve(ones), until_event.solve(after_event, "T")
    mean = after_event @ waits
    variance = lag * (2 * weighted @ waits - mean**2)
    for apart in range(1, lag):
        waits = until_event.solve(events @ waits)
        variance += 2 * (lag - apart) * (weighted @ waits - mean**2)
    return variance / (lag * mean**2)


def cell(row):
    """The true value for a row of the tables' CSV."""
    refill, arrivals, jobs, tokens = (
        Fraction(row[k]) for k in ("r", "lam", "scv_job", "scv_token")
    )
    capacity, quantity, method = int(row["C"] or 0), row["quantity"], row["method"]
    surplus, variance = max(1 - refill / arrivals, 0), refill * tokens + arrivals * jobs
    match method:
        case "fluid":
            return surplus
        case "token_bank":
            bank = token_bank(refill, arrivals, 1, capacity, "batch")
            return bank["job_overflow_rate"] / arrivals - surplus
        case "leaky_bucket":
            return leaky_bucket_loss(refill, arrivals, capacity) - surplus
        case "exact_e2_queue":
            return erlang_queue(float(refill), float(arrivals), capacity)[quantity]
        case "exact_batch" | "exact_h2":
            return token_bank(refill, arrivals, jobs, capacity, method[6:])[quantity]
        case "mm1c":
            return poisson(refill, arrivals, capacity, quantity)
        case "brownian":
            return diffusion(refill - arrivals, variance, capacity, quantity)
        case "brownian_mm1c" | "brownian_gig1":
            by_mean = method == "brownian_gig1"
            return refined(refill, arrivals, tokens, jobs, capacity, quantity, by_mean)
        case "section6":
            return variance / abs(refill - arrivals)
    stream, _, lag = quantity.partition("_idi_")
    return dispersion(refill, arrivals, jobs, capacity, stream, int(lag))
