"""Limits on the time and memory that one step may spend on a user's input."""

import ctypes
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType

from derive.system.errors import TimeLimitError

if sys.platform == "linux":
    import resource

__all__ = ["limit_memory", "time_limit"]

_MORE_BYTES = 2 << 30
_TICK = 0.01
_REPEAT = 0.25  # a destructor or a catch-all may swallow the interruption


class _Expired(BaseException):
    """Not an `Exception`, so that no library's catch-all holds it up."""


class _Open(threading.local):
    def __init__(self) -> None:
        self.limits: list[_Limit] = []  # the outermost first


_OPEN = _Open()


def time_limit(seconds: float, step: str) -> AbstractContextManager[None]:
    """Stop the block after this much processor time, so that a busy machine changes no verdict."""
    return _Limit(seconds, step)


class _Limit:
    """A class, so that all the work of entering and leaving is under a frame of this module."""

    def __init__(self, seconds: float, step: str) -> None:
        self.seconds, self.step = seconds, step
        self.expired = False

    def __enter__(self) -> None:
        self.due = time.process_time() + self.seconds
        self.delicate = _delicate_frames(sys._getframe(1))
        limits = _OPEN.limits
        with ExitStack() as stack:
            if not limits:
                has_signal = hasattr(signal, "setitimer") and _in_main_thread()
                stack.enter_context(_memory_limit())
                stack.enter_context(_silent_when_swallowed())
                stack.enter_context((_signal_ticks if has_signal else _thread_ticks)(limits))
            limits.append(self)
            stack.callback(limits.pop)
            self.undo = stack.pop_all()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.undo.close()
        if isinstance(error, _Expired) and not any(each.expired for each in _OPEN.limits):
            message = f"{self.step} reached its time limit of {self.seconds:g} s"
            raise TimeLimitError(message) from None
        if isinstance(error, MemoryError):
            raise TimeLimitError(f"{self.step} needed too much memory") from None

    def strikes(self, frame: FrameType | None) -> bool:
        now = time.process_time()
        if now < self.due or _delicate_frames(frame) > self.delicate:
            return False
        self.expired, self.due = True, now + _REPEAT
        return True


def _delicate_frames(frame: FrameType | None) -> int:
    """How many of the running calls must not be cut short: imports, and this module's own."""
    count = 0
    while frame is not None:
        count += frame.f_code.co_filename in (__file__, "<frozen importlib._bootstrap>")
        frame = frame.f_back
    return count


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _signal_ticks(limits: list[_Limit]) -> Iterator[None]:
    """A signal also stops a long multiplication of integers, which another thread cannot."""

    def tick(number: int, frame: FrameType | None) -> None:
        if any(each.strikes(frame) for each in limits):
            raise _Expired

    handler = signal.signal(signal.SIGPROF, tick)
    timer = signal.setitimer(signal.ITIMER_PROF, _TICK, _TICK)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, *timer)
        signal.signal(signal.SIGPROF, handler)


@contextmanager
def _thread_ticks(limits: list[_Limit]) -> Iterator[None]:
    """On Windows and off the main thread, where there are no timer signals."""
    watched, done = threading.get_ident(), threading.Event()

    def watch() -> None:
        while not done.wait(_TICK):
            if any(each.strikes(sys._current_frames().get(watched)) for each in limits):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(watched), ctypes.py_object(_Expired)
                )

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


@contextmanager
def _silent_when_swallowed() -> Iterator[None]:
    """Python prints what is raised in a destructor or in a callback of the garbage collector."""
    report: Callable[[sys.UnraisableHookArgs], object] = sys.unraisablehook

    def hook(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is not _Expired:
            report(unraisable)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        if sys.unraisablehook is hook:  # or else another thread's limit has wrapped it
            sys.unraisablehook = report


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
    if sys.platform != "linux" or not _in_main_thread():
        return None
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    with suppress(OSError):
        used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        if soft == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (used + _MORE_BYTES, hard))
    return soft, hard
