"""How a worker ends itself: when its task is out of time, and when its parent is gone.

Where it can, it leaves that to the kernel, which needs no help from Python and so also stops a long
call into a compiled library. Elsewhere a thread keeps watch.
"""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

if sys.platform != "win32":
    import fcntl
    import resource

__all__ = [
    "HAS_TIMER",
    "OUT_OF_TIME",
    "allowance",
    "limited",
    "parent_watched",
    "prepare",
]

HAS_TIMER = hasattr(signal, "setitimer")
#: The exit status of a worker that was out of time. Without a timer, any unusual one serves.
OUT_OF_TIME = -signal.SIGPROF if HAS_TIMER else 155

_MORE_BYTES = 2 << 30
_HAS_HANGUP_SIGNAL = sys.platform == "linux"  # only there does SIGIO end a process by default
_WATCH_SECONDS = 0.05
_AT_ONCE = 1e-6  # a timer of 0 would be switched off


class _Allowance:
    """The processor time of the running task, with that of the workers that it starts."""

    def __init__(self) -> None:
        self.granted = self.due = math.inf
        self.delegated = 0.0

    def used(self) -> float:
        return time.process_time() + self.delegated

    def left(self) -> float:
        return max(self.due - self.used(), _AT_ONCE)

    def grant(self, seconds: float) -> None:
        self.granted, self.due = seconds, self.used() + seconds
        self._set_timer()

    def renew(self) -> bool:
        """Grant the same time again, if there is a limit."""
        self.grant(self.granted)
        return self.granted < math.inf

    def charge(self, seconds: float) -> None:
        """Count the time of another worker. Outside a limited task this does nothing."""
        if self.due < math.inf:
            self.delegated += seconds
            if self.used() >= self.due:
                _end_out_of_time()
            self._set_timer()

    def _set_timer(self) -> None:
        if HAS_TIMER:
            signal.setitimer(signal.ITIMER_PROF, self.left() if self.due < math.inf else 0)


allowance = _Allowance()


def _end_out_of_time() -> None:
    if HAS_TIMER:
        signal.raise_signal(signal.SIGPROF)
    os._exit(OUT_OF_TIME)


def prepare(lifeline: Connection) -> None:
    """Undo what came from the parent. Nothing is sent on `lifeline`: it closes with the parent."""
    allowance.grant(math.inf)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    if sys.platform != "win32":
        os.setpgid(0, 0)  # so that whatever a task starts is stopped with it
        signal.set_wakeup_fd(-1)
        needed = (signal.SIGPROF, signal.SIGIO, signal.SIGTERM, signal.SIGCHLD)
        for number in needed:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, needed)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if not (HAS_TIMER and _HAS_HANGUP_SIGNAL):
        threading.Thread(target=_keep_watch, args=(lifeline,), daemon=True).start()


def _keep_watch(lifeline: Connection) -> None:
    with suppress(OSError):  # Windows reports a closed pipe in this way
        while not lifeline.poll(_WATCH_SECONDS):
            if allowance.used() >= allowance.due:
                _end_out_of_time()
    os._exit(1)


@contextmanager
def parent_watched(lifeline: Connection) -> Iterator[None]:
    """End the worker's whole group if the parent goes. An idle worker notices that by itself."""
    if sys.platform != "linux" or not _HAS_HANGUP_SIGNAL:
        yield
        return
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    if lifeline.poll():  # it went just now
        signal.raise_signal(signal.SIGIO)
    try:
        yield
    finally:
        fcntl.fcntl(lifeline, fcntl.F_SETFL, 0)


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    """End this process after so much processor time. Its memory is limited along with its time."""
    if seconds == math.inf:
        yield
        return
    with _memory_limited():
        allowance.grant(seconds)
        try:
            yield
        finally:
            allowance.grant(math.inf)


@contextmanager
def _memory_limited() -> Iterator[None]:
    """On Linux, make one huge list fail at once rather than swap."""
    if sys.platform != "linux":
        yield
        return
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    with suppress(OSError):  # /proc may be missing
        _, _, _, _, _, data_pages, _ = Path("/proc/self/statm").read_text().split()
        most = int(data_pages) * resource.getpagesize() + _MORE_BYTES
        if soft == resource.RLIM_INFINITY or most < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (most, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
