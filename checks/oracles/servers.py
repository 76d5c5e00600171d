"""Queues with exponential servers of rate 1, from their chains, in enough digits to subtract.

A law is a tuple of its family and its parameters, as in `dense`.
"""

from fractions import Fraction
from math import prod

import mpmath as mp


def real(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def deaths(servers, capacity, patience):
    haste = 1 / real(patience) if patience else 0
    return [min(n, servers) + haste * max(n - servers, 0) for n in range(capacity + 1)]


def summary(law, seen, offered, servers, patience):
    """`seen` is what arrivals find, the last state being the full one."""
    present = mp.fsum(n * p for n, p in enumerate(law))
    busy = mp.fsum(min(n, servers) * p for n, p in enumerate(law))
    admitted = offered * (1 - seen[-1])
    found = {
        "blocking_probability": seen[-1],
        "empty_probability": law[0],
        "mean_in_system": present,
        "mean_waiting": present - busy,
        "throughput": busy,
        "utilization": busy / servers,
        "load": offered / servers,
        "response_time": present / admitted,
        "waiting_time": (present - busy) / admitted,
        "delay_probability": mp.fsum(seen[servers:-1]) / (1 - seen[-1]),
    }
    if patience:
        found["abandon_probability"] = (present - busy) / real(patience) / offered
    return found


def waits(seen, servers, patience, within):
    """Follow one customer down the queue, by the Taylor series of its chain."""
    found = [p / (1 - seen[-1]) for p in seen[:-1]]
    haste = 1 / real(patience) if patience else 0
    term = found[servers:]
    queue, served, order = list(term), mp.fsum(found[:servers]), 0
    while term and max(map(abs, term)) > mp.eps:
        order += 1
        step = real(within) / order
        served += step * servers * term[0]
        moving = [(servers + haste * j) * p for j, p in enumerate(term)]
        term = [
            step * (above - here - haste * p)
            for above, here, p in zip([*moving[1:], 0], moving, term, strict=True)
        ]
        queue = [total + each for total, each in zip(queue, term, strict=True)]
    return {"service_level": served, "late_probability": mp.fsum(queue)}


def markovian(rate, servers, capacity, sources=None, patience=None, within=None, digits=120):
    with mp.workdps(digits):
        births = [real(rate) * (sources - n if sources else 1) for n in range(capacity + 1)]
        weights = [mp.mpf(1)]
        for up, down in zip(births, deaths(servers, capacity, patience)[1:], strict=False):
            weights.append(weights[-1] * up / down)
        total = mp.fsum(weights)
        law = [each / total for each in weights]
        offered = mp.fdot(births, law)
        seen = [up * p / offered for up, p in zip(births, law, strict=True)]
        found = summary(law, seen, offered, servers, patience)
        return floats(found | (waits(seen, servers, patience, within) if within else {}))


def transform(law, s):
    """E[exp(-s A)]."""
    family, *given = law[0], *map(real, law[1:])
    if family == "det":
        return mp.exp(-s * given[0])
    if family == "gamma":
        return (1 + s * given[1] / given[0]) ** -given[0]
    if family == "uniform":
        return (mp.exp(-s * given[0]) - mp.exp(-s * given[1])) / (s * (given[1] - given[0]))
    if family == "batch":
        size = (given[1] + 1) / 2
        return 1 - 1 / size + 1 / size / (1 + s * size / given[0])
    alpha, z = given[0], s * given[1]
    return alpha * z**alpha * mp.exp(z) * mp.gammainc(-alpha, z)


def mean(law):
    family, *given = law[0], *map(real, law[1:])
    if family == "lomax":
        return given[1] / (given[0] - 1)
    if family == "uniform":
        return sum(given) / 2
    return 1 / given[0] if family == "batch" else given[-1]


def renewal(gaps, servers, capacity, patience=None, within=None):
    """Equal rates are moved apart by 1e-20, so that a gap's effect is a divided difference."""
    with mp.workdps(22 * capacity + 150):
        rates = deaths(servers, capacity, patience)
        rates = [rate + n * mp.mpf(10) ** -20 for n, rate in enumerate(rates)]
        values = [mp.mpf(1)] + [transform(gaps, rate) for rate in rates[1:]]
        spent = [mean(gaps)] + [(1 - v) / r for v, r in zip(values[1:], rates[1:], strict=True)]
        chain, times = (after_arrival(rates, each) for each in (values, spent))
        system = chain.T - mp.eye(capacity + 1)
        system[capacity, :] = mp.ones(1, capacity + 1)
        seen = mp.lu_solve(system, mp.matrix([0] * capacity + [1]))
        law = list(times.T * seen / mean(gaps))
        found = summary(law, list(seen), 1 / mean(gaps), servers, patience)
        return floats(found | (waits(list(seen), servers, patience, within) if within else {}))


def after_arrival(rates, values):
    """A function of the generator of deaths, by the number that an arrival finds."""
    top = len(rates) - 1
    differences = {(n, n): value for n, value in enumerate(values)}
    for span in range(1, top + 1):
        for low in range(top + 1 - span):
            high = low + span
            change = differences[high - 1, low] - differences[high, low + 1]
            differences[high, low] = change / (rates[high] - rates[low])
    matrix = mp.zeros(top + 1)
    for found in range(top + 1):
        high = min(found + 1, top)
        for low in range(high + 1):
            matrix[found, low] = prod(rates[low + 1 : high + 1]) * differences[high, low]
    return matrix


def fixed_patience(rate, servers, patience, within):
    """M/M/c+D. The offered wait has the density of Barrer (1957), a piecewise exponential."""
    with mp.workdps(60):
        rate, patience = real(rate), real(patience)
        free = [rate**n / mp.factorial(n) for n in range(servers)]
        start, slope = rate * free[-1], rate - servers
        beyond = start * mp.exp(slope * patience) / servers

        def below(time):
            return start * mp.expm1(slope * time) / slope

        total = mp.fsum(free) + below(patience) + beyond
        waited = mp.quad(lambda x: x * start * mp.exp(slope * x), [0, patience])
        level = (mp.fsum(free) + below(real(within))) / total
        found = {
            "empty_probability": 1 / total,
            "abandon_probability": beyond / total,
            "delay_probability": (below(patience) + beyond) / total,
            "waiting_time": (waited + patience * beyond) / total,
            "service_level": level,
            "late_probability": 1 - level,
        }
        return floats(found)


def md1_wait_beyond(rate, time):
    """Erlang's alternating sum, for a service of length 1."""
    with mp.workdps(300):
        rate, time = real(rate), real(time)
        terms = (
            (rate * (k - time)) ** k / mp.factorial(k) * mp.exp(rate * (time - k))
            for k in range(int(time) + 1)
        )
        return float(1 - (1 - rate) * mp.fsum(terms))


def floats(found):
    return {name: float(value) for name, value in found.items()}
