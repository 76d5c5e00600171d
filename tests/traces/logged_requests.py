"""A few requests, and the pieces from which their logs are written."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

LOGS = Path(__file__).parents[1] / "data" / "logs"
START = 1_709_294_400_000


class Request(NamedTuple):
    start: int
    """In milliseconds since 1970, as is the duration."""
    took: int
    ip: str

    @property
    def end(self):
        return self.start + self.took

    @property
    def port(self):
        return 40_000 + self.start % 9973


REQUESTS = [
    Request(START + offset, took, f"192.0.2.{client}")
    for offset, took, client in [
        (7, 2900, 1),
        (107, 40, 2),
        (107, 1001, 1),
        (333, 0, 3),
        (1512, 4500, 2),
        (1600, 12, 1),
        (9001, 250, 3),
    ]
]
LINE, AGENT = "GET /items?ids=1,2,3;x=4|5 HTTP/1.1", "Mozilla/5.0 (X11; Linux, like Gecko) a=1"


def at(ms, form, digits=0):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=ms)
    return moment.strftime(form.replace("%f", f"{ms % 1000:03}".ljust(digits, "0")))


def iso(ms, digits=3):
    return at(ms, "%Y-%m-%dT%H:%M:%S.%fZ", digits)


def clf(ms):
    return at(ms, "%d/%b/%Y:%H:%M:%S +0000")


def seconds(ms):
    return f"{ms // 1000}.{ms % 1000:03}"


def combined(r, ms=None):
    return f'{r.ip} - - [{clf(ms or r.end)}] "{LINE}" 200 512 "-" "{AGENT}"'


def written(row, top=""):
    return top + "".join(f"{row(r)}\n" for r in sorted(REQUESTS, key=lambda r: r.end))


def requests(trace):
    """In milliseconds from the first, with their keys."""
    times = [int(each) * trace.step * 1000 for block in trace.steps(1) for each in block]
    keys = [trace.keys.names[k] for k in trace.keys.of_request] if trace.keys else [""] * len(times)
    return sorted(zip(times, keys, strict=True))


def expected(time=lambda r: r.start):
    first = min(map(time, REQUESTS))
    return sorted((time(r) - first, r.ip) for r in REQUESTS)
