"""The life of a worker process: it answers one request after another, until its parent goes."""

import faulthandler
import gc
import multiprocessing
import multiprocessing.connection
import operator
import os
import pickle
import shutil
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, NoReturn

from derive.system.errors import LossqError
from derive.system.garbage import collect_seldom
from derive.system.workers import limits
from derive.system.workers.messages import pack

__all__ = [
    "OUTPUT",
    "Reply",
    "Surroundings",
    "adopt",
    "begin_step",
    "is_worker",
    "serve_forked",
    "serve_spawned",
]

#: The file in a worker's folder that takes whatever it prints.
OUTPUT = "output"

_handler: Callable[[Any], object] | None = None
_pipe: Connection | None = None
# The parent's streams stay alive here, or their unwritten text would be written twice.
_inherited_streams: list[object] = []


class Surroundings(NamedTuple):
    """What a caller may change between two tasks, and a warm worker must follow."""

    folder: str | None
    path: list[str]
    environment: dict[str, str]
    start_method: str | None

    @classmethod
    def here(cls) -> "Surroundings":
        folder = None
        with suppress(OSError):  # it may have been deleted
            folder = os.getcwd()
        start_method = multiprocessing.get_start_method(allow_none=True)
        return cls(folder, list(sys.path), dict(os.environ), start_method)

    def enter(self) -> None:
        if self.folder is not None:
            with suppress(OSError):
                os.chdir(self.folder)
        sys.path[:] = self.path
        os.environ.clear()
        os.environ.update(self.environment)
        multiprocessing.set_start_method(self.start_method, force=True)


class Reply(NamedTuple):
    result: Any
    error: BaseException | None
    seconds: float

    def value(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.result


def is_worker() -> bool:
    return _handler is not None


def adopt(handler: Callable[[Any], object]) -> None:
    """Give every later request to this function."""
    global _handler
    _handler = handler


def begin_step(step: str) -> None:
    """Inside a limited task: start its limit afresh, and name what is done from here on."""
    if _pipe is not None and limits.allowance.renew():
        _pipe.send(step)


def serve_spawned(pipe: int, lifeline: int, folder: str) -> NoReturn:
    if sys.platform == "win32":
        connect = multiprocessing.connection.PipeConnection
    else:
        connect = Connection
        os.set_inheritable(pipe, False)
        os.set_inheritable(lifeline, False)
    ends = connect(pipe), connect(lifeline, writable=False)
    _prepare(ends[1], folder, operator.call)
    _serve(*ends, folder)


def serve_forked(
    pipe: Connection, lifeline: Connection, folder: str, handler: Callable[[Any], object] | None
) -> NoReturn:
    """A `handler` is the caller's own, and finds the process as the caller left it."""
    try:
        gc.freeze()  # or the collector would copy every inherited page, and run its destructors
        _prepare(lifeline, folder, handler or operator.call)
        _part_dummies()
        if handler is not None:
            _serve(pipe, lifeline, folder)
        _release_files(kept={0, 1, 2, pipe.fileno(), lifeline.fileno()})
        # A new thread is outside the caller's thread-local blocks, such as a test of Hypothesis.
        thread = threading.Thread(target=_serve, args=(pipe, lifeline, folder))
        thread.start()
        thread.join()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


def _prepare(lifeline: Connection, folder: str, handler: Callable[[Any], object]) -> None:
    adopt(handler)
    collect_seldom()
    limits.prepare(lifeline)
    output = os.path.join(folder, OUTPUT) if folder else os.devnull
    with open(os.devnull, "rb") as nothing, open(output, "ab") as printed:
        os.dup2(nothing.fileno(), 0)
        os.dup2(printed.fileno(), 1)
        os.dup2(printed.fileno(), 2)
    _inherited_streams.extend([sys.stdout, sys.stderr])
    sys.stdout = sys.stderr = os.fdopen(
        2, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False
    )
    faulthandler.enable()
    tempfile.tempdir = folder or None  # so that a killed task leaves no files


def _part_dummies() -> None:
    """SymPy numbers its dummy symbols in turn, so parent and child would make equal ones."""
    if sympy := sys.modules.get("sympy"):
        sympy.Dummy._base_dummy_index += os.getpid() * 10**10


def _release_files(kept: set[int]) -> None:
    """Or a warm worker would hold the caller's pipes, locks and ports open.

    The numbers stay taken, since inherited objects still refer to them.
    """
    with suppress(OSError), open(os.devnull, "rb") as nothing:
        inherited = {int(name) for name in os.listdir("/dev/fd")} - kept - {nothing.fileno()}
        for number in inherited:
            os.dup2(nothing.fileno(), number, inheritable=False)


def _serve(pipe: Connection, lifeline: Connection, folder: str) -> NoReturn:
    global _pipe
    _pipe = pipe
    try:
        while True:
            surroundings, seconds, request = pipe.recv()
            if surroundings is not None:
                surroundings.enter()
            with limits.parent_watched(lifeline):
                reply = _answer(request, seconds)
            sys.stderr.flush()
            pipe.send_bytes(reply)
    except (EOFError, ConnectionError):  # the parent was killed, and cannot tidy up
        shutil.rmtree(folder, ignore_errors=True)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _answer(request: bytes, seconds: float) -> bytes:
    assert _handler is not None
    started = limits.allowance.used()
    try:
        argument = pickle.loads(request)
        started = limits.allowance.used()  # the imports that it needed are not the task's work
        with limits.limited(seconds):
            result = _handler(argument)
        return pack(Reply(result, None, limits.allowance.used() - started))
    except BaseException as error:
        return pack(Reply(None, _portable(error), limits.allowance.used() - started))


def _portable(error: BaseException) -> BaseException:
    """The error with its traceback as a note, or a stand-in if it cannot be copied."""
    story = "In a worker process:\n" + "".join(traceback.format_exception(error)).rstrip()
    try:
        copy: BaseException = pickle.loads(pack(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, LossqError):
        copy.__notes__ = [story]
    return copy
