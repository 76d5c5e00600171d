"""Run independent tasks on every core, in forked processes that inherit the derivations."""

import gc
import multiprocessing
import os
import signal
import traceback
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Literal, TypeVar

from derive.system.errors import LossqError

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
    processes: Literal["this", "shared", "own"] = "own",
) -> dict[_K, _T]:
    """The tasks' results, in their order.

    A task runs in `this` process, which keeps what it caches; in a worker that it has `shared` with
    its neighbours, which is quickest; or in its `own`, where no other task can affect it.
    """
    results: dict[_K, _T] = {}
    if tasks:
        progress(stage, 0, len(tasks))
    if processes == "this" or _cores() == 1 or len(tasks) == 1:
        for key, task in tasks.items():
            results[key] = task()
            progress(stage, len(results), len(tasks))
        return results
    keys, waiting = list(tasks), deque(range(len(tasks)))
    busy: dict[Any, tuple[_Worker, int]] = {}
    workers: list[_Worker] = []

    def assign(worker: _Worker) -> None:
        # Neighbouring tasks use the same derivations, so workers start from opposite ends.
        index = waiting.pop() if worker.from_the_back else waiting.popleft()
        worker.pipe.send(index)
        busy[worker.pipe] = worker, index

    gc.freeze()  # or each worker's collector would copy every page that it inherits
    try:
        while waiting or busy:
            while waiting and len(busy) < _cores():
                from_the_back = processes == "shared" and len(workers) % 2 == 1
                workers.append(_Worker(list(tasks.values()), workers, from_the_back))
                assign(workers[-1])
            for ready in wait(list(busy)):
                worker, index = busy.pop(ready)
                results[keys[index]] = _receive(ready, stage)
                progress(stage, len(results), len(tasks))
                if processes == "shared" and waiting:
                    assign(worker)
                else:
                    worker.stop()
                    workers.remove(worker)
    finally:
        gc.unfreeze()
        for worker in workers:
            worker.stop(at_once=True)
    return {key: results[key] for key in tasks}


class _Worker:
    def __init__(
        self,
        tasks: Sequence[Callable[[], object]],
        others: Sequence["_Worker"],
        from_the_back: bool,
    ) -> None:
        context = multiprocessing.get_context("fork")
        self.pipe, far_end = context.Pipe()
        self.from_the_back = from_the_back
        inherited = [self.pipe, *(other.pipe for other in others)]
        self._process = context.Process(target=_work, args=(tasks, far_end, inherited), daemon=True)
        self._process.start()
        far_end.close()

    def stop(self, at_once: bool = False) -> None:
        """A worker that sees its pipe close leaves in good order, and removes its files."""
        self.pipe.close()
        if at_once:
            self._process.kill()
        self._process.join()


def _work(
    tasks: Sequence[Callable[[], object]], pipe: Connection, inherited: Sequence[Connection]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    for each in inherited:
        each.close()
    with suppress(EOFError, ConnectionError):  # the parent has no more work, or was killed
        while True:
            task = tasks[pipe.recv()]
            try:
                outcome: tuple[bool, object] = (True, task())
            except LossqError as error:
                outcome = (False, error)
            except Exception:
                outcome = (False, RuntimeError(traceback.format_exc()))
            pipe.send(outcome)


def _receive(pipe: Any, stage: str) -> Any:
    try:
        succeeded, value = pipe.recv()
    except (EOFError, ConnectionError):
        raise LossqError(f"a worker process died while {stage.lower()}.") from None
    if not succeeded:
        raise value
    return value
