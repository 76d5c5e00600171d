"""Work in other processes: to use every core, and to stop a task that takes too much.

No signal interrupts a long call into FLINT, so a limit is kept by killing a worker. The caller's
own signal handlers, timers and resource limits are never touched.

Open `tasks` first. It hands work to a `worker`, whose own side is `serving` and `limits`.
`messages` says how things travel between them.
"""

from derive.system.workers.messages import travels_by_name
from derive.system.workers.serving import begin_step
from derive.system.workers.tasks import (
    Notes,
    Progress,
    run_all,
    run_limited,
    silent,
    stop_workers,
)

__all__ = [
    "Notes",
    "Progress",
    "begin_step",
    "run_all",
    "run_limited",
    "silent",
    "stop_workers",
    "travels_by_name",
]
