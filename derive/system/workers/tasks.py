"""Run one task under a limit, or many on every core.

A task and its result are pickled, and only the result comes back. A task must carry all that it
needs, since its worker may have been spawned, or forked long ago. An exception is raised again in
the caller, and an unexpected one has the worker's traceback as a note.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from multiprocessing.connection import wait
from typing import Any, Generic, TypeVar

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
_EARLY_BATCH = 8  # tasks: enough to outlast a step of the preparation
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
    prepare: Iterable[object] = (),
    early: Sequence[_K] = (),
) -> dict[_K, _T]:
    """The tasks' results, in their order.

    Each worker takes a run of neighbouring tasks, so put together those that share cached work.
    Iterating `prepare` fills caches that most tasks need. Where workers can inherit them, that is
    done once, here. Meanwhile the other cores take some of the `early` tasks, the last first.
    """
    results: dict[_K, _T] = {}

    def record(key: _K, result: _T) -> None:
        results[key] = result
        progress(stage, len(results), len(tasks))

    if tasks:
        progress(stage, 0, len(tasks))
    count = min(_cores(), len(tasks))
    if count > 1:
        _Crew(tasks, count, record).run(prepare, early)
    else:
        for key, task in tasks.items():
            record(key, task())
    return {key: results[key] for key in tasks}


class _Crew(Generic[_K, _T]):
    """A worker for each seat. Two seats share a run of tasks, which they take from its two ends."""

    def __init__(
        self, tasks: Mapping[_K, Callable[[], _T]], seats: int, record: Callable[[_K, _T], None]
    ) -> None:
        self.tasks, self.seats, self.record = tasks, seats, record
        self.workers: dict[int, Worker] = {}
        self.busy: dict[Any, tuple[int, list[_K]]] = {}  # by pipe: the seat, and its tasks
        self.runs: list[deque[_K]] = []
        self.started: set[_K] = set()

    def run(self, prepare: Iterable[object], early: Sequence[_K]) -> None:
        try:
            if forks():
                self._prepare(prepare, list(early))
            self._finish()
        except BaseException:
            for worker in self.workers.values():
                worker.stop()
            raise
        for worker in self.workers.values():
            if worker.is_forked:
                worker.stop()
            else:
                _keep_warm(worker)

    def _prepare(self, steps: Iterable[object], early: list[_K]) -> None:
        for _ in steps:
            for pipe in wait(list(self.busy), timeout=0):
                self._record(*self._received(pipe)[1:])
            for seat in set(range(1, self.seats)) - {seat for seat, _ in self.busy.values()}:
                self._start(seat, early[-_EARLY_BATCH:])
                del early[-_EARLY_BATCH:]

    def _finish(self) -> None:
        waiting = [key for key in self.tasks if key not in self.started]
        self.runs = [deque(keys) for keys in _parts(waiting, math.ceil(self.seats / 2))]
        unprepared = {seat for seat, _ in self.busy.values()}
        for seat in set(range(self.seats)) - unprepared:
            if seat in self.workers:
                self.workers.pop(seat).stop()
            self._start(seat, self._next(seat))
        while self.busy:
            for pipe in wait(list(self.busy)):
                seat, keys, results = self._received(pipe)
                if seat in unprepared:
                    unprepared.remove(seat)
                    self.workers.pop(seat).stop()
                self._start(seat, self._next(seat))
                self._record(keys, results)

    def _received(self, pipe: Any) -> tuple[int, list[_K], list[_T]]:
        seat, keys = self.busy.pop(pipe)
        return seat, keys, self.workers[seat].receive().value()

    def _record(self, keys: list[_K], results: list[_T]) -> None:
        for key, result in zip(keys, results, strict=True):
            self.record(key, result)

    def _next(self, seat: int) -> list[_K]:
        """One task from the seat's own run, or else from the longest. None when all are taken."""
        run = self.runs[seat // 2] or max(self.runs, key=len)
        if not run:
            return []
        return [run.pop() if seat % 2 else run.popleft()]

    def _start(self, seat: int, keys: list[_K]) -> None:
        if not keys:
            return
        if seat not in self.workers:
            # A new fork costs little, and inherits all that has been cached here.
            self.workers[seat] = Worker() if forks() else _warm_worker() or Worker()
        worker = self.workers[seat]
        worker.send(partial(_in_turn, [self.tasks[key] for key in keys]))
        self.busy[worker.pipe] = seat, keys
        self.started.update(keys)


def _parts(keys: Sequence[_K], count: int) -> list[list[_K]]:
    ends = [len(keys) * part // count for part in range(count + 1)]
    return [list(keys[start:end]) for start, end in pairwise(ends)]


def _in_turn(tasks: Sequence[Callable[[], _T]]) -> list[_T]:
    return [task() for task in tasks]
