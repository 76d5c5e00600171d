"""A limit on the time that one step may spend on a user's input."""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from derive.errors import TimeLimitError

if sys.platform == "linux":
    import resource

__all__ = ["limit_memory", "time_limit"]

_MORE_BYTES = 2 << 30
_REPEAT = 0.1  # in case the interruption lands in a destructor, which swallows it


class _Expired(BaseException):
    """Not an `Exception`, so that no library's catch-all holds it up."""


@contextmanager
def time_limit(seconds: float, step: str) -> Iterator[None]:
    """Stop the block after this much processor time, so that a busy machine changes no verdict."""
    has_timer = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )
    try:
        with (_processor_timer if has_timer else _clock_timer)(seconds), _memory_limit():
            yield
    except _Expired:
        raise TimeLimitError(f"{step} reached its time limit of {seconds:g} s") from None
    except MemoryError:
        raise TimeLimitError(f"{step} needed too much memory") from None


@contextmanager
def _memory_limit() -> Iterator[None]:
    previous = limit_memory()
    try:
        yield
    finally:
        if previous is not None:
            resource.setrlimit(resource.RLIMIT_DATA, previous)


def limit_memory() -> tuple[int, int] | None:
    """On Linux, make one huge list fail at once rather than swap. Gives the earlier limits."""
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return None
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    with suppress(OSError):
        used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        if soft == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (used + _MORE_BYTES, hard))
    return soft, hard


@contextmanager
def _processor_timer(seconds: float) -> Iterator[None]:
    def expire(number: int, frame: object) -> None:
        raise _Expired

    handler = signal.signal(signal.SIGPROF, expire)
    outer = signal.setitimer(signal.ITIMER_PROF, seconds, _REPEAT)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, *outer)
        signal.signal(signal.SIGPROF, handler)


@contextmanager
def _clock_timer(seconds: float) -> Iterator[None]:
    """On Windows and off the main thread, where there are no timer signals."""
    arguments = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(_Expired)
    timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, arguments)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
