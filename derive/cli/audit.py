"""`lossq audit`."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import click
from rich.table import Table
from rich.text import Text

from derive import catalogue
from derive.cli.certificates import certificates_option, require_place, write_certificates
from derive.cli.group import json_option
from derive.cli.ledger import UNEXPECTED, as_recorded, print_ledger
from derive.cli.printing import note, print_json
from derive.cli.terminal import console, progress
from derive.engine.claim import Claim, Outcome
from derive.jobs.audit import TableCell, audit, audit_tables
from derive.papers.berger_whitt_1992.recompute import DEVIATIONS
from derive.papers.berger_whitt_1992.tables import METHODS, QUANTITIES, TITLES
from derive.publish.errata import COPY
from derive.publish.verdict_rows import verdict_row
from derive.simulate.numba_loops import is_compiled
from derive.system.errors import InputError

__all__ = ["command"]

_HEADINGS = ("r", "λ", "C", "c_λ²", "Quantity", "Method", "Printed", "Computed")


@click.command()
@click.argument("paper", required=False)
@click.option("--errata", "only_errata", is_flag=True, help="Print only the faults, by cause.")
@click.option("--full", is_flag=True, help="Print every statement that was checked, whole.")
@click.option("--tables", is_flag=True, help="Recompute the cells of Berger and Whitt's tables.")
@certificates_option
@json_option
def command(
    paper: str | None,
    only_errata: bool,
    full: bool,
    tables: bool,
    certificates: Path | None,
    as_json: bool,
) -> int:
    """Judge every statement of the papers, or of one PAPER such as whitt-2004.

    The papers are berger-whitt-1992, bekker-2004, zwart-2003, whitt-2004 and szczotka-1992, and the
    start of a name will do. The exit status is 0 if every verdict is the recorded one, even that of
    a known fault, and 1 otherwise.

    A row shows up to three statements, and shortens a long one. "Both sides come to" means that the
    derived side is exactly what the paper prints. With --json, --errata gives the refuted rows.
    """
    if tables and (only_errata or full or certificates):
        raise InputError(
            "--errata, --full and --certificates are for the statements: drop --tables."
        )
    if tables:
        return _tables(paper, as_json)
    if certificates is not None:
        require_place(certificates, None)
    with progress() as shown:
        outcomes = audit(paper, progress=shown)
    if certificates is not None:
        write_certificates(certificates, outcomes, catalogue.claims(), None)
    rows = {
        claim: _row(claim, outcome)
        for claim, outcome in outcomes.items()
        if not only_errata or outcome.printed.witness or not claim.stands(outcome)
    }
    if as_json:
        print_json(list(rows.values()))
    else:
        print_ledger(outcomes, rows, only_errata=only_errata, abridged=not full)
    return 0 if all(claim.stands(outcome) for claim, outcome in outcomes.items()) else 1


def _row(claim: Claim, outcome: Outcome) -> dict[str, object]:
    assert claim.source is not None
    return {
        "paper": claim.source.paper,
        "place": claim.source.place,
        **verdict_row(claim, outcome),
        "as_recorded": claim.stands(outcome),
    }


def _tables(paper: str | None, as_json: bool) -> int:
    simulated = is_compiled()
    with progress() as shown:
        cells = audit_tables(paper, simulated=simulated, progress=shown)
    if not simulated:
        note("the simulated cells are left out, since they need Numba: pip install numba.")
    if as_json:
        print_json([_cell_json(each) for each in cells])
    else:
        _print_tables(cells)
    return 0 if all(each.stands for each in cells) else 1


def _cell_json(each: TableCell) -> dict[str, object]:
    return {
        **each.cell.columns,
        "computed": each.computed,
        "verdict": each.verdict,
        "tolerance": each.tolerance,
        "as_recorded": each.stands,
    }


def _print_tables(cells: Sequence[TableCell]) -> None:
    out = console()
    for table, group in groupby(cells, lambda each: each.cell.table):
        out.print(f"Table {table}. {TITLES[table]}\n", style="bold")
        _print_cells((*_HEADINGS, ""), [_cell_row(each) for each in group])
        out.print()
    if differing := [each for each in cells if each.verdict == "differs"]:
        out.print("The cells that differ\n", style="bold")
        rows = [(str(each.cell.table), *_cell_row(each)[:-1]) for each in differing]
        _print_cells(("Table", *_HEADINGS), rows)
        out.print(f"\n{COPY}\n")
    for simulated, kind, rule in (
        (False, "computed", "one unit of the last printed digit"),
        (True, "simulated", f"{DEVIATIONS} standard errors of a run as long as the paper's"),
    ):
        if verdicts := [each.verdict for each in cells if each.cell.is_simulated == simulated]:
            agree = verdicts.count("agrees")
            out.print(f"{agree} of the {len(verdicts)} {kind} cells agree within {rule}.")
    out.print(as_recorded(sum(not each.stands for each in cells)))


def _print_cells(headings: Sequence[str], rows: Sequence[Sequence[str | Text]]) -> None:
    """Set close, to fit 80 columns. Words may wrap, but a number is never split."""
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        is_words = heading in ("Quantity", "Method", "")
        table.add_column(heading, justify="left" if is_words else "right", no_wrap=not is_words)
    for row in rows:
        table.add_row(*row)
    console().print(table)


def _cell_row(each: TableCell) -> tuple[str | Text, ...]:
    cell = each.cell
    verdict = Text(each.verdict, "green" if each.verdict == "agrees" else "yellow")
    if not each.stands:
        verdict.append(" UNEXPECTED", UNEXPECTED)
    return (
        *(cell.columns[name] for name in ("r", "lam", "C", "scv_job")),
        QUANTITIES[cell.quantity],
        METHODS[cell.method],
        cell.printed,
        f"{each.computed:#.{3 if cell.is_simulated else 5}g}",
        verdict,
    )
