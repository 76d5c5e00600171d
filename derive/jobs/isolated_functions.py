"""Someone else's function, which may print, exit, crash, or loop up to a capacity of 1e15."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from derive.engine.accuracy.properties import SLOW
from derive.engine.accuracy.trials import Implementation, NoResultError
from derive.engine.formula import Formula
from derive.engine.language.display.markup import one_line
from derive.system.errors import InputError, WorkerDiedError, quoted, unknown_name
from derive.system.workers import travels_by_name
from derive.system.workers.messages import copying_module
from derive.system.workers.worker import OutOfTimeError, Worker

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
    travels_by_name(function, import_function, path)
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
        with warnings.catch_warnings(action="ignore"):
            value = function(*arguments)
            if isinstance(value, str | bytes | complex) or value is None:
                return f"TypeError: it returned {value!r:.60}, not a real number"
            return float(value.item() if hasattr(value, "item") else value)
    except (Exception, SystemExit) as error:
        return _described(error)


def _started(function: Callable[..., Any]) -> Worker:
    """A worker that holds the function.

    A spawned one imports it. If that fails, as it may for a module that pytest loaded, it is sent
    the function's code. Pickling and importing run the owner's code, which may raise anything.
    """
    handler = partial(_outcome, function)
    with suppress(Exception):
        return Worker(handler)
    try:
        with copying_module(function):
            return Worker(handler)
    except OSError:
        raise
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to another process ({_described(error)}): define it at "
            "the top of a module that can be imported."
        ) from None


class _Caller:
    """Makes the calls in a worker, and replaces one that hangs or dies."""

    def __init__(self, function: Callable[..., Any], seconds: float) -> None:
        self.function, self.seconds = function, seconds
        self.worker = _started(function)

    def call(self, arguments: list[float]) -> float | str:
        if not self.worker.is_idle:
            self.worker.stop()
            self.worker = _started(self.function)
        try:
            self.worker.send(arguments, self.seconds)
            reply = self.worker.receive(idle_seconds=self.seconds)
        except OutOfTimeError:
            return f"{SLOW}: no result in {self.seconds:g} s; narrow the ranges, or allow longer"
        except MemoryError:
            return "MemoryError: it needed too much memory"
        except WorkerDiedError as error:
            return f"Crash: the process ended with status {error.status}"
        outcome: float | str = reply.value()
        return outcome


@contextmanager
def isolated(
    function: Callable[..., Any], kinds: Sequence[type], seconds: float
) -> Iterator[Implementation]:
    """The function in a process of its own. A call may compute, or wait, for so many seconds."""
    caller = _Caller(function, seconds)

    def call(*point: float) -> float:
        outcome = caller.call([kind(value) for kind, value in zip(kinds, point, strict=True)])
        if isinstance(outcome, str):
            raise NoResultError(outcome)
        return outcome

    try:
        yield call
    finally:
        caller.worker.stop()
