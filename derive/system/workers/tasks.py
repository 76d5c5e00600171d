"""Run one task under a limit, or many on every core.

A task and its result are pickled, and only the result comes back. A task must carry all that it
needs, since its worker may have been spawned, or forked long ago. An exception is raised again in
the caller, and an unexpected one has the worker's traceback as a note.
"""

import os
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from derive.system.errors import TimeLimitError
from derive.system.workers.serving import is_worker
from derive.system.workers.worker import OutOfTimeError, Worker, forks

__all__ = ["Notes", "Progress", "run_all", "run_limited", "silent", "stop_workers"]

_K = TypeVar("_K")
_T = TypeVar("_T")

#: Told the stage, how many of its tasks are done, and how many there are.
Progress = Callable[[str, int, int], None]
#: Told what a user should know, although nothing failed.
Notes = Callable[[str], None]

_MOST_WARM = 4
_WARM: deque[Worker] = deque()  # safe for threads to share


def silent(*report: object) -> None:
    """Show no progress, or no notes."""


def stop_workers() -> None:
    """End the workers that wait for a task. The next task starts a new one."""
    while worker := _warm_worker():
        worker.stop()


def _warm_worker() -> Worker | None:
    with suppress(IndexError):
        while not (worker := _WARM.pop()).is_idle:
            worker.stop()
        return worker
    return None


def _keep_warm(worker: Worker) -> None:
    if worker.is_idle and len(_WARM) < _MOST_WARM:
        _WARM.append(worker)
    else:
        worker.stop()


def run_limited(task: Callable[[], _T], seconds: float, step: str) -> _T:
    """The task's result, or a `TimeLimitError` that names the `step`.

    The limit is on processor time, so that a busy machine changes no verdict. A task may set
    limits of its own, and the time spent under them counts towards this one.
    """
    worker = _warm_worker() or Worker()
    try:
        worker.send(task, seconds)
        reply = worker.receive()
        if isinstance(reply.error, MemoryError):
            raise reply.error
    except BaseException as error:
        worker.stop()
        step = worker.step or step
        if isinstance(error, OutOfTimeError):
            raise TimeLimitError(f"{step} reached its time limit of {seconds:g} s") from None
        if isinstance(error, MemoryError):
            raise TimeLimitError(f"{step} needed too much memory") from None
        raise
    _keep_warm(worker)
    result: _T = reply.value()
    return result


def _cores() -> int:
    if is_worker():  # its neighbours have the other cores
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_all(
    stage: str,
    tasks: Mapping[_K, Callable[[], _T]],
    progress: Progress = silent,
    *,
    processes: str = "shared",
) -> dict[_K, _T]:
    """The tasks' results, in their order.

    Each worker takes a run of neighbouring tasks, so put together those that share cached work.
    """
    results: dict[_K, _T] = {}

    def record(key: _K, result: _T) -> None:
        results[key] = result
        progress(stage, len(results), len(tasks))

    if tasks:
        progress(stage, 0, len(tasks))
    count = min(_cores(), len(tasks))
    if count > 1 and processes != "this":
        _share_out(tasks, count, record)
    else:
        for key, task in tasks.items():
            record(key, task())
    return {key: results[key] for key in tasks}


def _share_out(
    tasks: Mapping[_K, Callable[[], _T]], count: int, record: Callable[[_K, _T], None]
) -> None:
    # Two workers share each run of tasks, and meet somewhere in its middle.
    keys, pairs = list(tasks), (count + 1) // 2
    runs = [
        deque(keys[k * len(keys) // pairs : (k + 1) * len(keys) // pairs]) for k in range(pairs)
    ]
    workers: list[Worker] = []
    busy: dict[Any, tuple[int, _K]] = {}

    def assign(index: int) -> None:
        if run := runs[index // 2] or max(runs, key=len):
            key = run.pop() if index % 2 else run.popleft()
            workers[index].send(tasks[key])
            busy[workers[index].pipe] = index, key

    try:
        for _ in range(count):
            # A new fork costs little, and inherits what has been cached here since the last one.
            workers.append(Worker() if forks() else _warm_worker() or Worker())
        for index in range(count):
            assign(index)
        while busy:
            for pipe in wait(list(busy)):
                index, key = busy.pop(pipe)
                result = workers[index].receive().value()
                assign(index)
                record(key, result)
    except BaseException:
        for worker in workers:
            worker.stop()
        raise
    for worker in workers:
        if worker.is_forked:
            worker.stop()
        else:
            _keep_warm(worker)
