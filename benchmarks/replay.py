"""`lossq replay` and `size --trace` on long logs, beside a bare pass of the `csv` module.

Give the number of rows, a million by default, and optionally the names of some forms. A tenth as
many keys occur. Each log is also run at a tenth of its length, to show how the time grows. Times
are CPU times.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

RATE = 2000  # requests a second, a fifth of them from 100 busy keys
BLOCK = 100_000
BARE = "import csv, sys\nfor row in csv.reader(open(sys.argv[1])): pass"
FORMS = {
    "table": ("msec,request_time,remote_addr\n", "{end},{took},{ip}\n"),
    "access": (
        "",
        '{ip} - - [{date} +0000] "GET /a?b=1,2 HTTP/1.1" 200 512 "-" "curl" {end} rt={took}\n',
    ),
    "json": (
        "",
        '{{"ts":{end},"request":{{"remote_ip":"{ip}","uri":"/"}},"duration":{took},"size":200}}\n',
    ),
}


@lru_cache(maxsize=100)
def date(second: int) -> str:
    return time.strftime("%d/%b/%Y:%H:%M:%S", time.gmtime(second))


def lines(row: str, rows: int) -> Iterator[str]:
    """In the order of their ends, so that the arrivals have to be sorted."""
    random, now, keys = np.random.default_rng(0), 1_709_294_400_000.0, rows // 10
    for start in range(0, rows, BLOCK):
        count = min(BLOCK, rows - start)
        ends = now + np.cumsum(random.exponential(1000 / RATE, count))
        now = ends[-1]
        clients = random.permutation(np.arange(start, start + count) % keys)
        is_busy = (random.random(count) < 0.2) & (start >= keys)
        clients[is_busy] = random.integers(0, 100, is_busy.sum())
        columns = (
            ends.astype(int).tolist(),
            random.integers(0, 3000, count).tolist(),
            clients.tolist(),
        )
        for end, took, client in zip(*columns, strict=True):
            ip = f"10.{client >> 16}.{client >> 8 & 255}.{client & 255}"
            yield row.format(
                end=f"{end / 1000:.3f}", took=f"{took / 1000:.3f}", ip=ip, date=date(end // 1000)
            )


def cost(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a Python process."""
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, megabytes


def measure(name: str, rows: int, path: Path) -> None:
    top, row = FORMS[name]
    with path.open("w") as file:
        file.write(top)
        file.writelines(lines(row, rows))
    bare = cost("-c", BARE, path)[0]
    limiter = ("leaky-bucket", "--refill", 5, "--key", "address")
    commands = {"replay": (*limiter, path, "--capacity", 5)}
    if name == "table":
        commands["size"] = (*limiter, "--trace", path, "--loss", "1e-4")
    for command, arguments in commands.items():
        seconds, megabytes = cost("-m", "derive", command, *arguments)
        print(
            f"{name:7}{command:7}{rows:>11,} rows {seconds:6.1f} s, {seconds / bare:4.1f} times "
            f"csv.reader, {megabytes:4.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    longest = int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        for form in sys.argv[2:] or FORMS:
            for length in (longest // 10, longest):
                measure(form, length, Path(folder, "log"))
