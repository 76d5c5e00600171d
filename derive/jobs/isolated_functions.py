"""Someone else's function, which may print, exit, crash, or loop up to a capacity of 1e15."""

import inspect
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import partial, reduce
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from derive.engine.accuracy.properties import SLOW
from derive.engine.accuracy.trials import Implementation, NoResultError
from derive.engine.formula import Formula
from derive.engine.language.display.markup import one_line
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.time_limits import limit_memory

__all__ = ["import_function", "isolated", "require_signature"]


def import_function(path: str) -> Callable[..., Any]:
    """`package.module:function`, found as `python -m` would; or `folder/file.py:function`."""
    where, colon, name = path.rpartition(":")
    if not (where and colon and name):
        raise InputError(f"--against {quoted(path)} is not like mypackage.queues:mean.")
    is_file = where.endswith(".py")
    folder, module = (Path(where).parent, Path(where).stem) if is_file else (Path(), where)
    if is_file and not Path(where).is_file():
        raise InputError(f"--against: there is no file {where}.")
    sys.path.insert(0, str(folder.resolve()))
    try:
        with redirect_stdout(sys.stderr):
            loaded: Any = import_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"--against: {quoted(module)} cannot be imported ({_described(error)}): install it, "
            "or run from its folder."
        ) from None
    if is_file and Path(getattr(loaded, "__file__", "") or "").resolve() != Path(where).resolve():
        raise InputError(f"--against: {where} is hidden by another module {module}: rename it.")
    try:
        function: Callable[..., Any] = reduce(getattr, name.split("."), loaded)
    except AttributeError:
        known = [key for key, each in vars(loaded).items() if callable(each) and key[0] != "_"]
        raise unknown_name("function", name, known, f"Name one of those in {module}.") from None
    return function


def require_signature(function: Callable[..., Any], formula: Formula, label: str) -> None:
    names = formula.domain.names
    try:
        inspect.signature(function).bind(*names)
    except ValueError:  # a compiled function may have no signature
        return
    except TypeError:
        raise InputError(
            f"{label} cannot be called with ({', '.join(names)}), the parameters of "
            f"{formula.name}: wrap it in a function that takes them in this order."
        ) from None


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {one_line(str(error))[:200]}"


def _outcome(function: Callable[..., Any], arguments: list[float]) -> float | str:
    """The value, or what went wrong. A warning is no failure here: a NaN will speak for itself."""
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stdout(sys.stderr):
            value = function(*arguments)
            if isinstance(value, str | bytes | complex) or value is None:
                return f"TypeError: it returned {value!r:.60}, not a real number"
            return float(value.item() if hasattr(value, "item") else value)
    except (Exception, SystemExit) as error:
        return _described(error)


def _serve(function: Callable[..., Any], pipe: Connection, other_end: Connection) -> None:
    other_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops it
    os.dup2(2, 1)
    limit_memory()
    try:
        while True:
            pipe.send(_outcome(function, pipe.recv()))
    except (EOFError, BrokenPipeError):
        return


class _Worker:
    """A forked process that makes the calls, and is replaced if it hangs or dies."""

    def __init__(self, function: Callable[..., Any], seconds: float) -> None:
        self.function, self.seconds = function, seconds
        self.running: tuple[BaseProcess, Connection] | None = None

    def call(self, arguments: list[float]) -> float | str:
        if self.running is None:
            context = multiprocessing.get_context("fork")
            ours, theirs = context.Pipe()
            started = context.Process(target=_serve, args=(self.function, theirs, ours))
            started.start()
            theirs.close()
            self.running = started, ours
        process, pipe = self.running
        try:
            pipe.send(arguments)
            if pipe.poll(self.seconds):
                outcome: float | str = pipe.recv()
                return outcome
            problem = f"{SLOW}: no result in {self.seconds:g} s; narrow the ranges, or allow longer"
        except (EOFError, OSError):
            process.join()
            problem = f"Crash: the process ended with status {process.exitcode}"
        self.stop()
        return problem

    def stop(self) -> None:
        if self.running is not None:
            process, pipe = self.running
            self.running = None
            process.kill()
            process.join()
            pipe.close()


@contextmanager
def isolated(
    function: Callable[..., Any], kinds: Sequence[type], seconds: float
) -> Iterator[Implementation]:
    """The function behind a time limit, where processes can be forked."""
    worker = _Worker(function, seconds)
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    run = worker.call if can_fork else partial(_outcome, function)

    def call(*point: float) -> float:
        outcome = run([kind(value) for kind, value in zip(kinds, point, strict=True)])
        if isinstance(outcome, str):
            raise NoResultError(outcome)
        return outcome

    try:
        yield call
    finally:
        worker.stop()
