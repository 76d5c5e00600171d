"""What `lossq replay` and `lossq size --trace` share: the options of a log, and its report."""

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import click

from derive.cli import model_options
from derive.cli.printing import note
from derive.system.errors import quoted

if TYPE_CHECKING:
    from derive.simulate.trace_replay import Replay
    from derive.traces.trace import Trace
    from derive.traces.trace_files import Progress

__all__ = ["print_notes", "print_worst", "reading_progress", "trace_json", "trace_options"]

_TEXT_OPTIONS = {
    "key": ("FIELD", "One bucket for each value; address is the client of an access log."),
    "cost": ("FIELD", "The tokens that a request takes, or a sum such as A+B."),
    "duration": ("FIELD", "The logged time is the end: subtract this many seconds."),
    "duration_unit": ("UNIT", "Of --duration, if neither its name nor its cells say: ms, us, ..."),
    "column": ("FIELD", "The field of times, which is then taken as it is."),
    "unit": ("UNIT", "Of times that are numbers: s, ms, us, ns, min, h, or a spreadsheet's days."),
    "date_order": ("ORDER", "Of a date such as 01/02/2024: dmy, mdy or ymd."),
    "timezone": ("ZONE", "Of times without an offset, such as UTC or Europe/Paris."),
    "decimal": ("MARK", "The decimal mark: point or comma."),
    "encoding": ("NAME", "The file's encoding, if not Unicode or cp1252."),
}


def trace_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The reader's options, which reach the command as the one argument `layout`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        from derive.traces.layout import Layout

        names = (*_TEXT_OPTIONS, "where", "skip_unreadable")
        layout = Layout(**{name: given.pop(name) for name in names})
        return command(layout=layout, **given)

    where = click.option(
        "--where",
        multiple=True,
        metavar="FIELD=VALUE",
        help="Only these rows; != leaves rows out. Repeat it for more fields or more values.",
    )
    options = [
        click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        for name, (metavar, text) in _TEXT_OPTIONS.items()
    ]
    skip = click.option(
        "--skip-unreadable",
        is_flag=True,
        help="Leave out, and count, rows whose time, duration or cost cannot be read.",
    )
    return model_options.stacked(where, *options, skip)(gathered)


@contextmanager
def reading_progress() -> Iterator["Progress"]:
    """Nothing is drawn, and Rich is not loaded, unless the log is long."""
    with ExitStack() as stack:

        @functools.cache
        def bars() -> "Progress":
            from derive.cli.terminal import progress

            return stack.enter_context(progress())

        yield lambda stage, done, total: bars()(stage, done, total)


def print_notes(result: "Replay", trace: "Trace", as_json: bool) -> None:
    if trace.has_other_fields and not as_json:
        note(f"the arrival times are read from {quoted(result.time_field, 120)}.")
    for warning in result.warnings:
        note(warning)


def trace_json(result: "Replay") -> dict[str, object]:
    document: dict[str, object] = {"time_field": result.time_field, "oversized": result.oversized}
    if result.keys is not None:
        worst = [
            {**each._asdict(), "loss_probability": each.rejected / each.arrivals}
            for each in result.worst
        ]
        document |= {"keys": result.keys, "worst": worst}
    return document | {"warnings": result.warnings}


def print_worst(result: "Replay") -> None:
    if not result.worst:
        return
    names = [
        each.key if each.key.isprintable() and 0 < len(each.key) <= 60 else quoted(each.key)
        for each in result.worst
    ]
    print("\nThe keys that lose most")
    for name, (_, arrivals, rejected) in zip(names, result.worst, strict=True):
        share = f"{rejected:,} of {arrivals:,} ({rejected / arrivals:.3%})"
        print(f"  {name:{max(map(len, names))}}  {share}")
