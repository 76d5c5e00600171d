"""A count of the work done, which bounds a search. By the clock, its result would depend on the
machine. A unit is a few tenths of a millisecond."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["budget", "is_late", "spend", "spent"]


class _Meter(threading.local):
    spent = 0
    limit = math.inf


_METER = _Meter()


def spend(units: int) -> None:
    _METER.spent += units


def spent() -> int:
    return _METER.spent


def is_late(more: int = 0) -> bool:
    """Is the budget used up, or would it be by so much `more`?"""
    return _METER.spent + more >= _METER.limit


@contextmanager
def budget(units: float) -> Iterator[None]:
    """It is apart from any budget around it."""
    outer = _METER.spent, _METER.limit
    _METER.spent, _METER.limit = 0, units
    try:
        yield
    finally:
        _METER.spent, _METER.limit = outer
