"""Tables and progress, through Rich. Text is never read as markup.

Each part of Rich is imported where it is used, so that `show` starts quickly.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from derive.system.workers import Progress

__all__ = ["BULLET", "console", "print_lines", "print_table", "progress"]

BULLET = "·"
_NARROWEST, _UNLIMITED = 20, 10_000


def console() -> Console:
    """Output to a pipe is not wrapped, so that one row stays one line."""
    width = None if sys.stdout.isatty() else _UNLIMITED
    return Console(width=width, markup=False, highlight=False, emoji=False)


def print_lines(lines: Iterable[str | Text], indent: int, label: Text | None = None) -> None:
    """A line that wraps stays under its first word. `label` stands in the first line's indent."""
    out = console()
    wrapped = []
    for line in lines:
        text = line if isinstance(line, Text) else Text(line)
        hang = len(text) - len(text.plain.lstrip(f" {BULLET}"))
        margin = Text.assemble(label or "", " " * (indent - len(label or "")), text[:hang])
        for part in text[hang:].wrap(out, max(out.width - indent - hang, _NARROWEST)):
            part.rstrip()
            wrapped.append(Text.assemble(margin, part))
            margin, label = Text(" " * (indent + hang)), None
    if wrapped:
        out.print(Text("\n").join(wrapped), soft_wrap=True)


def print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str | Text]], right: Sequence[int] = ()
) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        justify = "right" if index in right else "left"
        table.add_column(heading, justify=justify, no_wrap=index == 0, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*row)
    console().print(table)


@contextmanager
def progress() -> Iterator["Progress"]:
    """Bars on a terminal and a line for each stage elsewhere, on standard error."""
    if not sys.stderr.isatty():
        yield _announce
        return
    from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn
    from rich.progress import Progress as ProgressBars

    columns = TextColumn("{task.description:24}"), BarColumn(), MofNCompleteColumn()
    # No refresh thread: workers are forked only while there is no other.
    with ProgressBars(*columns, console=Console(stderr=True), auto_refresh=False) as bars:
        stages: dict[str, TaskID] = {}

        def advance(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=total)
            bars.update(stages[stage], completed=done, refresh=True)

        yield advance


def _announce(stage: str, done: int, total: int) -> None:
    if done == 0 < total:
        print(f"{stage} ({total}) ...", file=sys.stderr, flush=True)
