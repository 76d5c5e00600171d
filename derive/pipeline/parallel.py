"""Run independent tasks on every core, each in a forked process that inherits the derivations."""

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Mapping
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from derive.errors import LossqError

__all__ = ["Notes", "Progress", "run_all", "silent"]

_K = TypeVar("_K")
_T = TypeVar("_T")

#: Told the stage, how many of its tasks are done, and how many there are.
Progress = Callable[[str, int, int], None]
#: Told what a user should know, although nothing failed.
Notes = Callable[[str], None]


def silent(*report: object) -> None:
    """Show no progress, or no notes."""


def _cores() -> int:
    is_worker = multiprocessing.current_process().daemon  # which may have no children
    if is_worker or "fork" not in multiprocessing.get_all_start_methods():
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_all(
    stage: str,
    tasks: Mapping[_K, Callable[[], _T]],
    progress: Progress = silent,
    *,
    fork: bool = True,
) -> dict[_K, _T]:
    """The tasks' results, in their order. Without `fork`, their caches stay in this process."""
    results: dict[_K, _T] = {}
    if tasks:
        progress(stage, 0, len(tasks))
    if not fork or _cores() == 1 or len(tasks) == 1:
        for key, task in tasks.items():
            results[key] = task()
            progress(stage, len(results), len(tasks))
        return results
    waiting = list(tasks)
    running: dict[Any, tuple[_K, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < _cores():
                key = waiting.pop(0)
                pipe, process = _start(tasks[key])
                running[pipe] = key, process
            for ready in wait(list(running)):
                key, process = running[ready]
                results[key] = _receive(ready, stage)
                del running[ready]
                process.join()
                progress(stage, len(results), len(tasks))
    finally:
        for pipe, (_, process) in running.items():
            process.kill()
            process.join()
            pipe.close()
    return {key: results[key] for key in tasks}


def _start(task: Callable[[], object]) -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(task, reader, writer), daemon=True)
    process.start()
    writer.close()
    return reader, process


def _work(task: Callable[[], object], reader: Connection, writer: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    reader.close()
    try:
        outcome: tuple[bool, object] = (True, task())
    except LossqError as error:
        outcome = (False, error)
    except Exception:
        outcome = (False, RuntimeError(traceback.format_exc()))
    try:
        writer.send(outcome)
    except BrokenPipeError:  # the parent was killed
        return


def _receive(pipe: Any, stage: str) -> Any:
    with pipe:
        try:
            succeeded, value = pipe.recv()
        except EOFError:
            raise LossqError(f"a worker process died while {stage.lower()}.") from None
    if not succeeded:
        raise value
    return value
