"""What solvers and replays alike have to say about the two models of a rate limiter."""

from collections.abc import Iterable

from derive.laws.exact_numbers import Number, exact_number
from derive.system.errors import InputError, quoted, unknown_name

__all__ = ["capped_throughput", "unknown_model"]


def unknown_model(name: str, known: Iterable[str]) -> InputError:
    """People say "token bucket" for either model, so the nearest name would often mislead."""
    if "".join(filter(str.isalpha, name.lower())) not in ("tokenbucket", "bucket"):
        return unknown_name("model", name, known)
    return InputError(
        f"{quoted(name)} is said of two models. Choose leaky-bucket if the tokens come "
        "continuously, as in Go's rate.Limiter, nginx, GCRA and Envoy 1.31 and later. Choose "
        "token-bank if they come on a timer, as in a fixed window and in Envoy before 1.31."
    )


def capped_throughput(capacity: Number, tokens_per_tick: Number) -> tuple[str, ...]:
    """A warning, if a bank cannot hold what one tick brings."""
    room, tick = (
        exact_number(capacity, "capacity"),
        exact_number(tokens_per_tick, "tokens_per_tick"),
    )
    if room >= tick or tick == 1:
        return ()
    return (
        f"a capacity of {room} cannot hold the {tick} tokens of a tick, so the throughput is "
        f"capped at {float(100 * room / tick):.3g}% of the refill rate. Raise the capacity, or "
        "give fewer tokens a tick.",
    )
