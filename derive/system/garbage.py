"""The garbage collector of a process that is lossq's own."""

import gc

__all__ = ["collect_seldom"]

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's default is 700


def collect_seldom() -> None:
    """SymPy makes millions of objects and few cycles. A library call must not do this."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
