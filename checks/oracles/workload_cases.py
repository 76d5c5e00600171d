"""Hard workload models, each as lossq's options and again as functions for the oracle.

The oracle takes minutes on them, so its answers are stored. To rebuild the file, run

    python -m checks.oracles.workload_cases
"""

import json
from pathlib import Path

import mpmath as mp

from .workload import collocate, fixed_barrier

STORED = Path(__file__).with_suffix(".json")
DIGITS = 45
ORDERS = (32, 44)
HALF = mp.mpf(0.5)


def _gamma_half(t):
    return mp.erfc(mp.sqrt(t / 2))


def _erlang(t):
    return (1 + 2 * t) * mp.exp(-2 * t)


def _unit(t):
    return int(t < 1)


def _uniform(t):
    return min(1, max(0, 1 + HALF - t))


def _lognormal(t):
    sigma = mp.sqrt(mp.log(3))
    return mp.ncdf(-mp.log(t) / sigma - sigma / 2)


def _one(x):
    return 1


def _fixed(rule, rates, service, tail, capacity, edges, corners=()):
    options = {"rule": rule, "service": service, "capacity": capacity}
    return _case(options, rates, *fixed_barrier(rule, tail, mp.mpf(capacity)), edges, corners)


def _case(options, rates, crossing, loss, edges, corners=()):
    arrivals, speed = rates
    options = {**options, "arrivals": arrivals[0], "speed": speed[0]}
    return options, (crossing, loss, arrivals[1], speed[1], edges, corners)


def _gamma_half_fits(x, y):
    """P(x - y < B <= U - y) for an exponential U of mean 2: the tilted law is gamma too."""
    return mp.exp(-y / 2) / mp.sqrt(2) * mp.erfc(mp.sqrt(x - y))


def _barrier(z):
    """The tail of uniform(1, 3.5)."""
    return min(1, max(0, (3 + HALF - z) / (2 + HALF)))


def _erlang_beyond(x, y):
    """E[P(B > U - y); U > x] for the same barrier."""
    near, far = max(x, 1) - y, 3 + HALF - y
    return ((1 + near) * mp.exp(-2 * near) - (1 + far) * mp.exp(-2 * far)) / (2 + HALF)


UNIT = ("1", _one)
DOUBLE = ("2", lambda x: 2)
SHY = ("2/(1+x)", lambda x: 2 / (1 + x))
ROOT = ("sqrt(x)", mp.sqrt)
STEP = ("Piecewise((1/2, x <= 1.25), (2, True))", lambda x: HALF if x <= 1.25 else 2)
FADING = ("Max(0, 3 - 1.5*x)", lambda x: max(0, 3 - 3 * x / 2))
CUSP = ("1/2 + sqrt(Abs(x - 1))", lambda x: HALF + mp.sqrt(abs(x - 1)))
GAMMA, ERLANG, BOUNDED = "gamma(shape=0.5, mean=1)", "erlang(k=2, mean=1)", "uniform(1, 3.5)"

CASES = {
    "singular density": _fixed("complete", (SHY, UNIT), GAMMA, _gamma_half, 3, [0, 3]),
    "singular density and speed": _fixed("partial", (UNIT, ROOT), GAMMA, _gamma_half, 3, [0, 3]),
    "singular density, jump, overload": _fixed(
        "complete", (DOUBLE, STEP), GAMMA, _gamma_half, 2.5, [0, 1.25, 2.5]
    ),
    "deterministic, singular speed": _fixed(
        "complete", (UNIT, ROOT), "det(1)", _unit, 2.5, [0, 1, 1.5, 2, 2.5], [1]
    ),
    "deterministic, jump, impatient": _fixed(
        "impatient", (SHY, STEP), "det(1)", _unit, 2, [0, 1, 1.25, 2, 2.25, 3], [1]
    ),
    "uniform, arrivals that stop": _fixed(
        "complete",
        (FADING, UNIT),
        "uniform(0.5, 1.5)",
        _uniform,
        3,
        [0, 0.5, 1, 1.5, 2, 2.5, 3],
        [HALF, 3 * HALF],
    ),
    "cusp": _fixed("complete", (CUSP, UNIT), ERLANG, _erlang, 3, [0, 1, 3]),
    "lognormal": _fixed(
        "complete", (SHY, UNIT), "lognormal(mean=1, scv=2)", _lognormal, 1, [0, 0.1, 0.9, 1]
    ),
    "random complete, singular density": _case(
        {"rule": "complete", "service": GAMMA, "barrier": "exp(mean=2)"},
        (DOUBLE, UNIT),
        _gamma_half_fits,
        lambda y: 1 - _gamma_half_fits(y, y),
        [0, 2, 7, 18, 44],
    ),
    "random complete, deterministic": _case(
        {"rule": "complete", "service": "det(1)", "barrier": BOUNDED},
        (DOUBLE, UNIT),
        lambda x, y: _unit(x - y) * _barrier(y + 1),
        lambda y: 1 - _barrier(y + 1),
        [0, 1, 2, 2.5, 3, 3.5],
        [1],
    ),
    "random complete, singular speed": _case(
        {"rule": "complete", "service": ERLANG, "barrier": BOUNDED},
        (SHY, ROOT),
        lambda x, y: _erlang(x - y) * _barrier(x) - _erlang_beyond(x, y),
        lambda y: 1 - _barrier(y) + _erlang_beyond(y, y),
        [0, 1, 3.5],
    ),
    "random partial": _case(
        {"rule": "partial", "service": ERLANG, "barrier": BOUNDED},
        (DOUBLE, STEP),
        lambda x, y: _erlang(x - y) * _barrier(x),
        lambda y: 1 - _barrier(y) + _erlang_beyond(y, y),
        [0, 1, 1.25, 3.5],
    ),
    "random impatient, singular barrier": _case(
        {"rule": "impatient", "service": ERLANG, "barrier": GAMMA},
        (DOUBLE, UNIT),
        lambda x, y: _erlang(x - y) * _gamma_half(y),
        lambda y: 1 - _gamma_half(y),
        [0, 2, 6, 13, 26],
    ),
}


def reference(name, order):
    with mp.workdps(DIGITS):
        return collocate(*CASES[name][1], order=order)


def _record(name):
    coarse, fine = (reference(name, order) for order in ORDERS)
    error = max(abs((one - other) / other) for one, other in zip(coarse, fine, strict=True))
    print(name, mp.nstr(error, 2), flush=True)
    return {"values": [mp.nstr(each, 20) for each in fine], "error": float(mp.nstr(error, 2))}


if __name__ == "__main__":
    STORED.write_text(json.dumps({name: _record(name) for name in CASES}, indent=2) + "\n")
