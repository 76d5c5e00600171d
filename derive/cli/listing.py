"""`lossq list`."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from derive.cli.group import json_option
from derive.cli.options import file_option
from derive.cli.printing import note, print_json
from derive.system import generated_package
from derive.system.errors import quoted

if TYPE_CHECKING:
    from derive.jobs.userfile import FormulaFile

__all__ = ["command"]

_Row = tuple[str, ...]

_HEADINGS = ("Formula", "Parameters", "What it gives", "Source")


@click.command()
@click.argument("words", metavar="[WORD]...", nargs=-1)
@file_option
@json_option
def command(words: tuple[str, ...], file: "FormulaFile | None", as_json: bool) -> None:
    """List every formula with its parameters and source, or those that have each WORD."""
    if file is not None:
        _list_own(words, file, as_json)
        return
    entries = {each["name"]: each for each in generated_package.index()}
    rows: list[_Row] = [
        (name, ", ".join(each["parameters"]), each["title"], each["source"])
        for name, each in entries.items()
    ]
    rows = _matching(rows, words)
    if as_json:
        print_json([entries[name] for name, *_ in rows])
    else:
        _print_listing(words, rows, [])


def _list_own(words: Sequence[str], file: "FormulaFile", as_json: bool) -> None:
    from derive.engine.emit.python.files import index_entry
    from derive.engine.language.display.markup import one_line
    from derive.jobs.selection import select_formulas

    rows: list[_Row] = [
        (name, ", ".join(each.domain.names), one_line(each.title) if each.title != name else "")
        for name, each in file.formulas.items()
    ]
    rows = _matching(rows, words)
    if as_json:
        formulas = select_formulas([name for name, *_ in rows], file) if rows else []
        print_json([index_entry(each) for each in formulas])
    else:
        claims = [(name, one_line(each.title)) for name, each in file.claims.items()]
        _print_listing(words, rows, _matching(claims, words))


def _matching(rows: Sequence[_Row], words: Sequence[str]) -> list[_Row]:
    """Case and punctuation are ignored, so that M/M/1 finds `mm1c`.

    A single letter, as in Erlang B, must stand alone.
    """

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    def has(text: str, word: str) -> bool:
        if len(word) == 1:
            return word in re.findall(r"\w+", text.casefold())
        return word in letters(text)

    return [row for row in rows if all(has(" ".join(row), letters(word)) for word in words)]


def _print_listing(words: Sequence[str], formulas: list[_Row], claims: list[_Row]) -> None:
    from derive.cli.terminal import console, print_lines, print_table

    widths = [max(map(len, column)) for column in zip(*formulas, strict=True)]
    if sum(widths) + 3 * len(widths) > console().width:  # its columns would be a word wide
        for name, parameters, title, *source in formulas:
            console().print(f"{name}({parameters})", style="bold")
            print_lines([". ".join([title, *source])] if title else [], 4)
    elif formulas:
        print_table(_HEADINGS[: len(widths)], formulas)
    if claims:
        print(end="\n" * bool(formulas))
        print_table(("Claim", "What it says"), claims)
    if not formulas and not claims:
        note(f"nothing matches {quoted(' '.join(words))}: try fewer words, or none.")
