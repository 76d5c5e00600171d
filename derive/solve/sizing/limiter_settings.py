"""A capacity in the terms of a real rate limiter. Rates are per second."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from derive.laws.distributions import Batch, DistributionLike, arrival_process, distribution
from derive.laws.exact_numbers import Number, as_given, exact_number
from derive.laws.stations import is_exponential, rate_of
from derive.solve.chains.counted_streams import is_fixed, stream_text, whole_number
from derive.system.errors import InputError, quoted, unknown_name

__all__ = [
    "NGINX_CLOCK",
    "Configuration",
    "check_limiter",
    "configure",
    "even_rate",
    "traffic_assumption",
]

NGINX_CLOCK = Fraction(1, 1000)
_NGINX_KEYS_IN_A_MEGABYTE = 8000
_NGINX_VARIABLE = re.compile(
    r"remote_user|host|server_name|(request_)?uri|request(_method)?|(http|arg|cookie)_\w+"
)
_NOTICEABLE = Fraction(101, 100)  # a ratio of rates
_LARGEST_CAPACITY = 10**15
_ENVOY_SHORTEST_FILL = Fraction(1, 20)
_ENVOY_MOST_TOKENS = 2**32 - 1


@dataclass(frozen=True)
class Configuration:
    """The setting of a real limiter that has a given capacity and refill."""

    setting: dict[str, int | float | str]
    """The limiter's own option names, and their values."""
    line: str
    """What to paste. For nginx it is two lines, which go in different blocks."""
    notes: tuple[str, ...] = ()
    """Where the limiter differs from the model, as when it cannot express the rate."""


class _Bucket(NamedTuple):
    rate: Fraction
    tokens_per_tick: int | None
    """None for a leaky bucket, which has no timer."""
    capacity: int
    key: str | None
    keys: int


def configure(
    limiter: str,
    model: str,
    *,
    refill: DistributionLike,
    capacity: Number,
    tokens_per_tick: Number = 1,
    key: str | None = "address",
    keys: int = 1,
) -> Configuration:
    """The configuration of `nginx`, `go`, `envoy` or `gcra` that behaves as this model does.

    `key` is what each bucket belongs to: a client's `address`, another field of a log, or None
    for one bucket in all. nginx's zone has room for `keys` of them. A rate that the limiter cannot
    express is rounded up, with a note. Raises `InputError` if it does not follow the model.
    """
    check_limiter(limiter, model)
    rate, size = even_rate(refill, limiter), exact_number(capacity, "capacity")
    if size.denominator != 1 or not 1 <= size <= _LARGEST_CAPACITY:
        raise InputError(
            f"capacity={as_given(capacity, size)} does not fit {limiter}: give a whole number "
            "from 1 to 1e15."
        )
    timer = whole_number(tokens_per_tick, "tokens_per_tick") if model == "token-bank" else None
    return _WRITERS[limiter](_Bucket(rate, timer, int(size), key, keys))


def even_rate(refill: DistributionLike, limiter: str) -> Fraction:
    interval = distribution(refill, "refill", bare="det")
    if not is_fixed(interval):
        raise InputError(
            f"refill={quoted(stream_text(interval))} is random, and {limiter} refills evenly: "
            "give a rate, such as 100."
        )
    return rate_of(interval, "refill")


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


def _nginx(bucket: _Bucket) -> Configuration:
    """It takes whole requests a second or a minute, and keeps whole thousandths a second."""
    per_minute = math.ceil(60 * bucket.rate)
    rate = f"{per_minute // 60}r/s" if per_minute % 60 == 0 else f"{per_minute}r/m"
    kept = Fraction(1000 * per_minute // 60, 1000)
    notes = _rounded_up("nginx", bucket.rate, kept)
    if kept < bucket.rate:
        notes = (
            f"nginx runs {rate} as {_decimal(kept)} a second, which is slower and loses more: "
            f"size for that refill, or write {per_minute + 1}r/m.",
        )
    # burst=0 is an error, and is what leaving it out means.
    burst = f" burst={bucket.capacity - 1} nodelay" if bucket.capacity > 1 else ""
    variable, remark = _nginx_key(bucket.key)
    megabytes = max(10, math.ceil(bucket.keys / _NGINX_KEYS_IN_A_MEGABYTE))
    return Configuration(
        {"burst": bucket.capacity - 1},
        f"limit_req_zone {variable} zone=lossq:{megabytes}m rate={rate};\n"
        f"limit_req zone=lossq{burst};",
        (*notes, remark),
    )


def _nginx_key(key: str | None) -> tuple[str, str]:
    """What the zone is keyed by, and a sentence on that. An empty key would not be limited."""
    if key is None:
        return "everyone", (
            "All requests share one bucket, as they did in the sizing, so the zone's key is a "
            "constant. For a bucket for each client, size with --key address."
        )
    if key == "address":
        remark = "The rates are those of one key of the zone, here one client address."
        return "$binary_remote_addr", remark
    name = re.sub(r"(?i)^(.*\.)?headers?\.|^cs\(", "http_", key)
    name = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    remark = f"The rates are those of one key of the zone, here one value of {quoted(key)}."
    if _NGINX_VARIABLE.fullmatch(name):
        return f"${name}", remark
    variable = f"${name}" if name[:1].isalpha() else "$key"
    return variable, f"{remark} Define {variable} with map, or put the variable that holds it."


def _go(bucket: _Bucket) -> Configuration:
    line = f"limiter := rate.NewLimiter({_decimal(bucket.rate)}, {bucket.capacity})"
    return Configuration({"burst": bucket.capacity}, line)


def _gcra(bucket: _Bucket) -> Configuration:
    gap, tolerance = 1 / bucket.rate, (bucket.capacity - 1) / bucket.rate
    line = f"GCRA(T={_decimal(gap)}, tau={_decimal(tolerance)})"
    return Configuration({"T": float(gap), "tau": float(tolerance)}, line)


def _envoy(bucket: _Bucket) -> Configuration:
    """Its interval is a whole number of milliseconds, and at least 50."""
    if bucket.tokens_per_tick is None:
        tokens, seconds = _whole_ratio(bucket.rate)
        version = "This is for Envoy 1.31 and later, which refill continuously."
    else:
        tokens = bucket.tokens_per_tick
        seconds = Fraction(math.floor(1000 * tokens / bucket.rate), 1000)
        version = "This is for Envoy before 1.31, which refills on a timer."
        if seconds < _ENVOY_SHORTEST_FILL:
            raise InputError(
                f"tokens_per_tick={tokens} at refill={_decimal(bucket.rate)} needs a timer faster "
                "than Envoy's 50 ms: give at least "
                f"{math.ceil(bucket.rate * _ENVOY_SHORTEST_FILL)} tokens a tick."
            )
    if bucket.capacity > _ENVOY_MOST_TOKENS:
        raise InputError(
            f"capacity={bucket.capacity} is beyond Envoy's 4e9 tokens: count in larger units."
        )
    if tokens > _ENVOY_MOST_TOKENS or seconds > 10**9:
        raise InputError(
            f"refill={_decimal(bucket.rate)} is beyond what Envoy can express: "
            "give a rate from 1e-9 to 4e9 a second."
        )
    setting: dict[str, int | float | str] = {
        "max_tokens": bucket.capacity,
        "tokens_per_fill": tokens,
        "fill_interval": f"{_decimal(seconds)}s",
    }
    fields = ", ".join(f"{name}: {value}" for name, value in setting.items())
    notes = (*_rounded_up("Envoy", bucket.rate, tokens / seconds), version)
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
    if given > _NOTICEABLE * wanted:
        ratio = given / wanted
        more = (
            f"about {float(ratio):,.0f} times as many"
            if ratio >= 2
            else f"{float(ratio - 1):.0%} more"
        )
        return (
            f"{limiter} cannot keep a rate of {float(wanted):.6g} a second. The next above is "
            f"{float(given):.6g}, so this setting admits {more} requests and does not enforce "
            "the limit that was asked for.",
        )
    return (
        f"{limiter} cannot express a rate of {float(wanted):.10g} a second. This gives "
        f"{float(given):.10g}, which admits more and still meets the target.",
    )


def _decimal(value: Fraction) -> str:
    return repr(float(value)).removesuffix(".0")


_WRITERS: dict[str, Callable[[_Bucket], Configuration]] = {
    "nginx": _nginx,
    "go": _go,
    "envoy": _envoy,
    "gcra": _gcra,
}
LIMITERS = tuple(_WRITERS)
