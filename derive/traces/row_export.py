"""Writing some rows of a log to a file of their own."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from derive.system.atomic_writes import replacing
from derive.system.fields.source import Block, Field
from derive.system.fields.tables import Table
from derive.traces.trace_files import RequestLog

__all__ = ["write_rows"]

_SPREADSHEETS = {".csv": ",", ".tsv": "\t"}
_FORMULA = re.compile(r"[\t\r]|\s*[=@＝＠]|\s*[-+－＋](?![\d.,:]*(?:[eE][+-]?\d+)?\s*$)")


def write_rows(log: RequestLog, rows: NDArray[np.int32], path: Path) -> None:
    """In the file's order and syntax, and in UTF-8. A name such as `rows.csv` asks for a table."""
    source, wanted = log.source, np.sort(rows)
    delimiter = _SPREADSHEETS.get(path.suffix.lower())
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", "backslashreplace", newline="")
        try:
            if isinstance(source, Table):
                header = [source.sample.headings] if source.header else []
                cells = (source.cells(row) for block in _chosen(log, wanted) for row in block.rows)
                is_own = delimiter is None or source.delimiter == ";"  # that is a *.csv too
                _write_table(text, source.delimiter if is_own else str(delimiter), header, cells)
            elif delimiter is not None:
                fields, skipped = source.fields, len(log.meaning.fields)
                blocks = (block.columns[skipped:] for block in _chosen(log, wanted, *fields))
                cells = (list(row) for block in blocks for row in zip(*block, strict=True))
                _write_table(text, delimiter, [[field.title for field in fields]], cells)
            else:
                _write_lines(text, _chosen(log, wanted))
        finally:
            text.detach()


def _chosen(log: RequestLog, rows: NDArray[np.int32], *further: Field) -> Iterator[Block]:
    start = 0
    for block in log.blocks(*further):
        end = start + len(block.lines)
        keep = np.zeros(end - start, bool)
        keep[rows[np.searchsorted(rows, start) : np.searchsorted(rows, end)] - start] = True
        yield block.only(keep.tolist())
        start = end


def _write_table(
    text: IO[str], delimiter: str, header: list[list[str]], rows: Iterator[list[str]]
) -> None:
    """An apostrophe keeps a spreadsheet from running a cell as a formula."""
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n")
    for part in (header, rows):
        writer.writerows([f"'{c}" if _FORMULA.match(c) else c for c in cells] for cells in part)


def _write_lines(text: IO[str], blocks: Iterator[Block]) -> None:
    heading = ""
    for block in blocks:
        if block.heading != heading:
            heading = block.heading
            text.write(f"{heading}\n")
        text.writelines(f"{row}\n" for row in block.rows)
