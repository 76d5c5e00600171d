"""Verdicts as text, from the rows of `publish.verdict_rows`. It needs no SymPy."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from derive.cli.terminal import BULLET, console, print_lines
from derive.publish.counts import scope_words, sentence

__all__ = [
    "Row",
    "evidence_lines",
    "fault_lines",
    "print_evidence",
    "print_verdict",
    "styled",
]

Row = Mapping[str, Any]

_STYLES = {"proved": "green", "refuted": "yellow", "undecided": "bold red"}
#: How many of a paper's statements an abridged row shows, and how many characters of each.
_MOST_STATEMENTS, _MOST_CHARACTERS = 3, 180


def styled(verdict: str) -> Text:
    return Text(verdict, style=_STYLES.get(verdict, ""))


def print_verdict(name: str, row: Row, indent: int = 0, *, evidence: bool = True) -> None:
    """The verdict, why a claim is not proved, and then the evidence."""
    is_papers = "source" in row
    print_lines([Text.assemble(styled(row["verdict"]), "  ", _heading(name, row))], indent)
    lines: list[str | Text] = []
    if "corrected" in row:
        lines.append(f"Cause ({row['severity']}): {sentence(row['cause_title'])}")
        lines += fault_lines(row)
    elif row["witness"] is not None:
        lines.append(row["counterexample"])
    if not is_papers and row["verdict"] != "proved":
        lines.append(sentence(row["reason"]))
    if evidence:
        lines += evidence_lines(row, abridged=is_papers)
    print_lines(lines, indent + 4)


def print_evidence(rows: Mapping[str, Row]) -> None:
    """For claims whose verdicts were listed without it."""
    console().print("What was checked", style="bold")
    for name, row in rows.items():
        print_lines([name], 2)
        print_lines(evidence_lines(row, abridged="source" in row), 4)


def _heading(name: str, row: Row) -> str:
    where = row.get("source", name)
    return where if row["title"] in ("", where) else f"{where}: {row['title']}"


def fault_lines(row: Row) -> list[str]:
    """The printed form of a paper's false statement, the witness and the corrected form."""
    lines = _labelled("Printed:", row["printed"])
    lines += [row[key] for key in ("counterexample", "note") if key in row]
    corrected = row["corrected"]
    label = f"Corrected, and {corrected['verdict']} ({row['scope']}):"
    return lines + _labelled(label, corrected["form"])


def _labelled(label: str, lines: list[str]) -> list[str]:
    if len(lines) == 1:
        return [f"{label} {lines[0]}"]
    return [label, *(f"  {line}" for line in lines)]


def evidence_lines(row: Row, *, abridged: bool) -> list[Text]:
    """The scope, what is cited, the method, and each statement with its domain."""
    if row["verdict"] == "cited":
        return [Text(f"Scope: given, on the paper's own word. {row['note']}", "dim")]
    covers, is_corrected = row.get("covers", ""), "corrected" in row
    sentences = [scope_words(row["scope"], covers, row["cites"], is_corrected=is_corrected)]
    if row["verdict"] == "proved":
        method = row["reason"] if abridged else row.get("method", row["reason"])
        sentences.append(f"Method: {method}")
    if "note" in row and not is_corrected:
        sentences.append(row["note"])
    lines = [" ".join(map(sentence, sentences)), *_bullets(row["statements"], abridged)]
    if is_corrected and not abridged:
        lines += ["Corrected:", *_bullets(row["corrected"]["statements"], abridged)]
    return [Text(line, "dim") for line in lines]


def _bullets(statements: list[str], abridged: bool) -> list[str]:
    if not abridged:
        return [f"  {BULLET} {each}" for each in statements]
    lines = [f"  {BULLET} {_clipped(each)}" for each in statements[:_MOST_STATEMENTS]]
    if left_out := statements[_MOST_STATEMENTS:]:
        lines.append(f"  {BULLET} and {len(left_out)} more, which --json lists")
    return lines


def _clipped(statement: str) -> str:
    """The middle gives way, so that the right side and the domain still show."""
    if len(statement) <= _MOST_CHARACTERS:
        return statement
    start = statement[: _MOST_CHARACTERS // 3].rpartition(" ")[0]
    end = statement[-2 * _MOST_CHARACTERS // 3 :].partition(" ")[2]
    return f"{start} […] {end}"
