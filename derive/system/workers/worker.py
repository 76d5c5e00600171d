"""One worker process, as its parent sees it.

`multiprocessing.Process` does not serve: it refuses to start inside a daemonic process, and when it
spawns it runs the caller's script again.
"""

import math
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any

from derive.system.errors import WorkerDiedError
from derive.system.workers import limits, serving
from derive.system.workers.messages import pack

__all__ = ["OutOfTimeError", "Worker", "forks"]

_BOOTSTRAP = (
    "import sys; _, pipe, lifeline, folder, *sys.path[:] = sys.argv; "
    "from derive.system.workers.serving import serve_spawned; "
    "serve_spawned(int(pipe), int(lifeline), folder)"
)
_POLL_SECONDS = 0.05
# Without a timer, nothing inside a worker can stop a compiled call. Its parent does so once the
# wall clock shows this multiple of the limit, after this allowance for starting.
_WALL_FACTOR, _START_SECONDS = 10, 60
# What FLINT and GMP print before they abort.
_NO_MEMORY = ("Unable to allocate memory", "Cannot allocate memory", "Cannot reallocate memory")

_RUNNING: set["Worker"] = set()


class OutOfTimeError(Exception):
    """The worker reached its limit, and is gone."""


def forks(despite_threads: bool = False) -> bool:
    """Would a worker be forked now? A start method that was set for `multiprocessing` decides.

    Otherwise it is so on Linux, unless another thread might hold a lock that the child needs.
    """
    if not hasattr(os, "fork") or "fork" not in multiprocessing.get_all_start_methods():
        return False
    if method := multiprocessing.get_start_method(allow_none=True):
        return method == "fork"
    is_alone = threading.active_count() == 1 or serving.is_worker()
    return sys.platform == "linux" and (is_alone or despite_threads)


class Worker:
    """Calls each request that it is sent, or else passes it to `handler`.

    A forked worker inherits its handler, which then need not be fit to pickle.
    """

    def __init__(self, handler: Callable[[Any], object] | None = None) -> None:
        self.pipe, far_pipe = multiprocessing.Pipe()
        far_lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._folder, self._printed = _new_folder(), 0
        self._surroundings: serving.Surroundings | None = None
        self._spawned: subprocess.Popen[bytes] | None = None
        self._status: int | None = None
        self._seconds, self._sent = math.inf, 0.0
        #: The last step that the running task began, if any.
        self.step = ""
        self.is_forked = forks(despite_threads=handler is not None)
        _RUNNING.add(self)
        with far_pipe, far_lifeline:
            if self.is_forked:
                self.pid = os.fork()
                if self.pid == 0:
                    serving.serve_forked(far_pipe, far_lifeline, self._folder, handler)
            else:
                self._spawned = _spawn(far_pipe, far_lifeline, self._folder)
                self.pid = self._spawned.pid
        # Unlike atexit, this also runs at the end of a process of `multiprocessing`.
        self.stop = Finalize(None, self._stop, exitpriority=0)
        if handler is not None and not self.is_forked:
            self._install(handler)

    def _install(self, handler: Callable[[Any], object]) -> None:
        try:
            self.send(partial(serving.adopt, handler))
            self.receive().value()
        except BaseException:
            self.stop()
            raise

    @property
    def is_idle(self) -> bool:
        """Between requests a worker sends nothing, so anything to read is its end."""
        try:
            return not self.pipe.poll()
        except OSError:
            return False

    def send(self, request: object, seconds: float = math.inf) -> None:
        """Start on a request, for at most so much processor time."""
        packed, here = pack(request), serving.Surroundings.here()
        changed = None if here == self._surroundings else here
        self._surroundings, self._sent, self.step = here, time.monotonic(), ""
        self._seconds = min(seconds, limits.allowance.left())
        with suppress(ConnectionError):  # `receive` will say why
            self.pipe.send((changed, self._seconds, packed))

    def receive(self, idle_seconds: float = math.inf) -> serving.Reply:
        """Wait for the reply. The worker may sleep or block for `idle_seconds` in all.

        A worker that ends first raises `OutOfTimeError`, `MemoryError` or `WorkerDiedError`.
        """
        try:
            reply = self._next_reply(idle_seconds)
        except (EOFError, ConnectionError):
            raise self._cause_of_death() from None
        except BaseException:  # a late reply would be taken for the next one
            self.stop()
            raise
        if printed := self._new_output():
            print(printed, end="", file=sys.stderr)
        limits.allowance.charge(reply.seconds)
        return reply

    def _next_reply(self, idle_seconds: float) -> serving.Reply:
        while True:
            self._wait(idle_seconds)
            message: serving.Reply | str = self.pipe.recv()
            if not isinstance(message, str):
                return message
            self.step, self._sent = message, time.monotonic()

    def _wait(self, idle_seconds: float) -> None:
        wall_seconds = _START_SECONDS + _WALL_FACTOR * self._seconds
        deadline = math.inf if limits.HAS_TIMER else self._sent + wall_seconds
        if idle_seconds == deadline == math.inf:
            return
        while not self.pipe.poll(_POLL_SECONDS):
            if not _wants_processor(self.pid):
                idle_seconds -= _POLL_SECONDS
            if idle_seconds <= 0 or time.monotonic() > deadline:
                raise OutOfTimeError

    def _cause_of_death(self) -> Exception:
        printed = self._new_output()
        self.stop()
        # A caller that ignores SIGCHLD is told no status.
        may_be_late = not self._status and time.monotonic() - self._sent >= self._seconds
        if self._status == limits.OUT_OF_TIME or may_be_late:
            limits.allowance.charge(self._seconds)
            return OutOfTimeError()
        if any(words in printed for words in _NO_MEMORY):
            return MemoryError()
        return WorkerDiedError(self._status, printed)

    def _new_output(self) -> str:
        if not self._folder:
            return ""
        with suppress(OSError), Path(self._folder, serving.OUTPUT).open("rb") as file:
            file.seek(self._printed)
            printed = file.read()
            self._printed += len(printed)
            return printed.decode(errors="replace")
        return ""

    def _stop(self) -> None:
        """A worker that is dying already keeps its own exit status."""
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):  # it may have no group yet
                os.killpg(self.pid, signal.SIGKILL)
        if self._spawned is not None:
            self._spawned.kill()
            self._status = self._spawned.wait()
        else:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self.pid, signal.SIGKILL)
                self._status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        self._disconnect()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _disconnect(self) -> None:
        _RUNNING.discard(self)
        self.pipe.close()
        self._lifeline.close()


def _new_folder() -> str:
    """Empty text if nothing can be written here, which most tasks do not need."""
    try:
        return tempfile.mkdtemp(prefix="lossq-worker-")
    except OSError:
        return ""


def _spawn(pipe: Connection, lifeline: Connection, folder: str) -> "subprocess.Popen[bytes]":
    handles = [pipe.fileno(), lifeline.fileno()]
    command = [sys.executable, "-c", _BOOTSTRAP, *map(str, handles), folder, *map(str, sys.path)]
    if sys.platform == "win32":
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        passed = subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
        return subprocess.Popen(command, startupinfo=passed, creationflags=flags)
    return subprocess.Popen(command, pass_fds=handles, process_group=0)


def _wants_processor(pid: int) -> bool:
    """Is it running, or waiting for its turn? Only Linux tells; elsewhere all waiting counts."""
    try:
        _, _, after_name = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")
    except OSError:
        return False
    return after_name.startswith(b"R")


def _disown_all() -> None:
    """A forked child must neither use its parent's workers nor keep them alive."""
    for worker in list(_RUNNING):
        worker._disconnect()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
