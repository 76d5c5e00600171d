"""What a process that is lossq's own keeps in memory."""

import atexit
import gc
import os

__all__ = ["collect_seldom", "remember_expressions", "stop_collecting"]

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's default is 700
_EXPRESSIONS_KEPT = 50_000  # SymPy's default is 1000


def collect_seldom() -> None:
    """SymPy makes millions of objects and few cycles. A library call must not do this."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # a last collection would spend seconds on freeing SymPy's caches


def stop_collecting() -> None:
    """For a job of known size that keeps nearly all that it makes, in caches."""
    gc.disable()


def remember_expressions() -> None:
    """SymPy builds an expression anew once it has forgotten it. It reads this as it is imported."""
    os.environ.setdefault("SYMPY_CACHE_SIZE", str(_EXPRESSIONS_KEPT))
