"""`lossq show`. For the catalogue it prints what generated/ records, and never loads SymPy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from derive.cli.group import json_option
from derive.cli.options import file_option, name_argument
from derive.cli.printing import print_json
from derive.cli.terminal import console, print_lines, progress
from derive.cli.verdicts import Row, print_verdict
from derive.system import generated_package

if TYPE_CHECKING:
    from derive.engine.formula import Formula
    from derive.jobs.userfile import FormulaFile

__all__ = ["command", "print_formula"]


@click.command()
@name_argument
@file_option
@json_option
def command(name: str, file: "FormulaFile | None", as_json: bool) -> None:
    """Show a formula, its domain, its derivation step by step, and its claims."""
    if file is None:
        _print_sheet(generated_package.entry(name), *generated_package.sheet(name), as_json)
    else:
        _show_own(name, file, as_json)


def _show_own(name: str, file: "FormulaFile", as_json: bool) -> None:
    from derive.jobs.selection import one_formula, select
    from derive.jobs.stages import judge_all
    from derive.publish.verdict_rows import verdict_row
    from derive.system.workers import silent

    is_claim = name in file.claims and name not in file.formulas
    with progress() as shown:
        formula = None if is_claim else one_formula(name, file, shown)
    claims = [file.claims[name]] if is_claim else select([name], file).claims
    rows = {
        claim.name: verdict_row(claim, each) for claim, each in judge_all(claims, silent).items()
    }
    if formula is not None:
        print_formula(formula, rows, as_json)
    elif as_json:
        print_json({"name": name, **rows[name]})
    else:
        print_verdict(name, rows[name])


def print_formula(formula: "Formula", rows: Mapping[str, Row], as_json: bool) -> None:
    from derive.engine.emit.python.files import index_entry
    from derive.publish.formula_sheet import formula_sheet

    _print_sheet(index_entry(formula), formula_sheet(formula), rows, as_json)


def _print_sheet(
    entry: Mapping[str, Any], sheet: Mapping[str, Any], rows: Mapping[str, Row], as_json: bool
) -> None:
    if as_json:
        derivation = {"expression": sheet["expression"], "steps": sheet["steps"]}
        print_json({**entry, **derivation, "claims": dict(rows)})
        return
    console().print(f"{sheet['heading']}\n", style="bold")
    print_lines(sheet["statement"], 2)
    if entry["source"]:
        print()
        print_lines([f"Source: {entry['source']}"], 2)
    _heading("Domain")
    print_lines(sheet["parameters"], 2)
    if sheet["steps"]:
        _heading("Derivation")
    for number, step in enumerate(sheet["steps"], 1):
        print_lines([f"{number}. {step['text']}"], 2)
        print_lines(step["equations"], 8)
    if rows:
        _heading("Claims")
    for name, row in rows.items():
        print_verdict(name, row, 2)


def _heading(text: str) -> None:
    console().print(f"\n{text}", style="bold")
