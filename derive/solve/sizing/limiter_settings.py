"""A capacity in the terms of a real rate limiter. Rates are per second."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from derive.laws.distributions import Batch, DistributionLike, arrival_process, distribution
from derive.laws.exact_numbers import Number
from derive.solve.chains.counted_streams import (
    is_exponential,
    is_fixed,
    rate_of,
    stream_text,
    whole_number,
)
from derive.system.errors import InputError, quoted, unknown_name

__all__ = ["LIMITERS", "Configuration", "check_limiter", "configure", "traffic_assumption"]

_ENVOY_SHORTEST_FILL = Fraction(1, 20)
_ENVOY_MOST_TOKENS = 2**32 - 1


@dataclass(frozen=True)
class Configuration:
    setting: dict[str, int | float | str]
    """The limiter's own option names, and their values."""
    line: str
    """What to paste. For nginx it is two lines, which go in different blocks."""
    notes: tuple[str, ...] = ()
    """Where the limiter differs from the model, as when it cannot express the rate."""


class _Refill(NamedTuple):
    rate: Fraction
    tokens_per_tick: int | None
    """None for a leaky bucket, which has no timer."""


def configure(
    limiter: str,
    model: str,
    *,
    refill: DistributionLike,
    capacity: Number,
    tokens_per_tick: Number = 1,
) -> Configuration:
    """The configuration of `nginx`, `go`, `envoy` or `gcra` that behaves as this model does.

    A rate that the limiter cannot express is rounded up, with a note. Raises `InputError` if the
    limiter does not follow the model.
    """
    check_limiter(limiter, model)
    interval = distribution(refill, "refill", bare="det")
    if not is_fixed(interval):
        raise InputError(
            f"refill={quoted(stream_text(interval))} is random, and {limiter} refills evenly: "
            "give a rate, such as 100."
        )
    timer = whole_number(tokens_per_tick, "tokens_per_tick") if model == "token-bank" else None
    supply = _Refill(rate_of(interval, "refill"), timer)
    return _WRITERS[limiter](supply, whole_number(capacity, "capacity"))


def check_limiter(limiter: str, model: str) -> None:
    """Refuse a limiter that does not follow the model, before any time is spent on sizing."""
    if limiter not in LIMITERS:
        raise unknown_name("limiter", str(limiter), LIMITERS)
    if model != "leaky-bucket" and (limiter, model) != ("envoy", "token-bank"):
        older = ", or token-bank for versions before 1.31" if limiter == "envoy" else ""
        raise InputError(
            f"{limiter} is a leaky bucket, so a capacity for {quoted(str(model))} does not fit it: "
            f"size the model leaky-bucket{older}."
        )


def traffic_assumption(arrivals: DistributionLike | Batch) -> str:
    """One sentence on the traffic that a capacity was computed for."""
    jobs = arrival_process(arrivals, "arrivals")
    rate = f"{float(rate_of(jobs, 'arrivals')):.6g}"
    if isinstance(jobs, Batch) and jobs.scv > 1:
        traffic = (
            f"in Poisson batches of geometric size, {float(jobs.mean_size):.6g} on average, "
            f"at a steady total rate of {rate}"
        )
    elif isinstance(jobs, Batch) or is_exponential(jobs):
        traffic = f"one at a time and independently (Poisson), at a steady rate of {rate}"
    else:
        traffic = f"at a steady rate of {rate}, with independent gaps from {stream_text(jobs)}"
    return (
        f"Assumes that requests arrive {traffic}, and are not retried; burstier traffic loses more."
    )


def _nginx(refill: _Refill, capacity: int) -> Configuration:
    """It takes whole requests a second or a minute, and keeps whole thousandths a second."""
    per_minute = math.ceil(60 * refill.rate)
    rate = f"{per_minute // 60}r/s" if per_minute % 60 == 0 else f"{per_minute}r/m"
    kept = Fraction(1000 * per_minute // 60, 1000)
    notes = _rounded_up("nginx", refill.rate, kept)
    if kept < refill.rate:
        notes = (
            f"nginx runs {rate} as {_decimal(kept)} a second, which is slower and loses more: "
            f"size for that refill, or write {per_minute + 1}r/m.",
        )
    # burst=0 is an error, and is what leaving it out means.
    burst = f" burst={capacity - 1} nodelay" if capacity > 1 else ""
    return Configuration(
        {"burst": capacity - 1},
        f"limit_req_zone $binary_remote_addr zone=lossq:10m rate={rate};\n"
        f"limit_req zone=lossq{burst};",
        (*notes, "The rates are those of one key of the zone, here one client address."),
    )


def _go(refill: _Refill, capacity: int) -> Configuration:
    line = f"limiter := rate.NewLimiter({_decimal(refill.rate)}, {capacity})"
    return Configuration({"burst": capacity}, line)


def _gcra(refill: _Refill, capacity: int) -> Configuration:
    gap, tolerance = 1 / refill.rate, (capacity - 1) / refill.rate
    line = f"GCRA(T={_decimal(gap)}, tau={_decimal(tolerance)})"
    return Configuration({"T": float(gap), "tau": float(tolerance)}, line)


def _envoy(refill: _Refill, capacity: int) -> Configuration:
    """Its interval is a whole number of milliseconds, and at least 50."""
    if refill.tokens_per_tick is None:
        tokens, seconds = _whole_ratio(refill.rate)
        version = "This is for Envoy 1.31 and later, which refill continuously."
    else:
        tokens = refill.tokens_per_tick
        seconds = Fraction(math.floor(1000 * tokens / refill.rate), 1000)
        version = "This is for Envoy before 1.31, which refills on a timer."
        if seconds < _ENVOY_SHORTEST_FILL:
            raise InputError(
                f"tokens_per_tick={tokens} at refill={_decimal(refill.rate)} needs a timer faster "
                "than Envoy's 50 ms: give at least "
                f"{math.ceil(refill.rate * _ENVOY_SHORTEST_FILL)} tokens a tick."
            )
    if tokens > _ENVOY_MOST_TOKENS or seconds > 10**9:
        raise InputError(
            f"refill={_decimal(refill.rate)} is beyond what Envoy can express: "
            "give a rate from 1e-9 to 4e9 a second."
        )
    setting: dict[str, int | float | str] = {
        "max_tokens": capacity,
        "tokens_per_fill": tokens,
        "fill_interval": f"{_decimal(seconds)}s",
    }
    fields = ", ".join(f"{name}: {value}" for name, value in setting.items())
    notes = (*_rounded_up("Envoy", refill.rate, tokens / seconds), version)
    return Configuration(setting, f"token_bucket: {{{fields}}}", notes)


def _whole_ratio(rate: Fraction) -> tuple[int, Fraction]:
    """Tokens and seconds whose ratio is the rate, or at most a millionth above it."""
    if rate.numerator == 1 or (rate.denominator <= 10**6 and rate.numerator <= _ENVOY_MOST_TOKENS):
        return rate.numerator, Fraction(rate.denominator)
    tokens = math.ceil(min(1000 * rate, max(rate, Fraction(10**6))))
    return tokens, Fraction(math.floor(1000 * tokens / rate), 1000)


def _rounded_up(limiter: str, wanted: Fraction, given: Fraction) -> tuple[str, ...]:
    if given <= wanted:
        return ()
    return (
        f"{limiter} cannot express a rate of {float(wanted):.10g} a second. This gives "
        f"{float(given):.10g}, which admits more and still meets the target.",
    )


def _decimal(value: Fraction) -> str:
    return repr(float(value)).removesuffix(".0")


_WRITERS: dict[str, Callable[[_Refill, int], Configuration]] = {
    "nginx": _nginx,
    "go": _go,
    "envoy": _envoy,
    "gcra": _gcra,
}
LIMITERS = tuple(_WRITERS)
