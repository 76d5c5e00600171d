"""`lossq audit`."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import click
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from derive.cli.group import json_option
from derive.cli.printing import note, print_json
from derive.cli.terminal import console, progress
from derive.cli.verdicts import details, outcome_json, styled, tally
from derive.engine.citations import Citation
from derive.engine.claim import Claim, Outcome
from derive.engine.language.display.statement_text import statement_text
from derive.engine.prove.statements import Statement, Verdict
from derive.jobs.audit import TableCell, audit, audit_tables
from derive.papers.berger_whitt_1992.recompute import DEVIATIONS
from derive.papers.berger_whitt_1992.tables import METHODS, QUANTITIES, TITLES
from derive.simulate.numba_loops import is_compiled
from derive.sources import PAPERS

__all__ = ["command"]

_COPY = (
    "Each fault is in the machine-read copy that was checked. It may be the scan's, and not the "
    "authors'."
)
_HEADINGS = ("r", "λ", "C", "c_λ²", "Quantity", "Method", "Printed", "Computed")
_UNEXPECTED = "bold red"
_VERDICT_WIDTH = max(map(len, Verdict)) + 1


@click.command()
@click.argument("paper", required=False)
@click.option("--tables", is_flag=True, help="Recompute the cells of Berger and Whitt's tables.")
@json_option
def command(paper: str | None, tables: bool, as_json: bool) -> int:
    """Judge every statement of the papers, or of one PAPER such as whitt-2004.

    The exit status is 0 if every verdict is the recorded one, and 1 otherwise.
    """
    return _tables(paper, as_json) if tables else _ledger(paper, as_json)


def _ledger(paper: str | None, as_json: bool) -> int:
    with progress() as shown:
        outcomes = audit(paper, progress=shown)
    if as_json:
        print_json([_claim_json(claim, outcome) for claim, outcome in outcomes.items()])
    else:
        papers = list(dict.fromkeys(_source(claim).paper for claim in outcomes))
        for key in papers:
            _print_paper(key, {c: each for c, each in outcomes.items() if _source(c).paper == key})
        if len(papers) != 1:
            console().print(f"In all, {_summary(outcomes)}")
    return 0 if all(claim.stands(outcome) for claim, outcome in outcomes.items()) else 1


def _source(claim: Claim) -> Citation:
    assert claim.source is not None
    return claim.source


def _is_slip(claim: Claim) -> bool:
    return claim.correction is not None and claim.correction.slip


def _printed(claim: Claim) -> list[str]:
    """What a false claim says in the copy."""
    if claim.correction is None or claim.statements is None:
        return []
    if claim.correction.printed:
        return [claim.text(claim.correction.printed)]
    return [
        statement_text(each, claim.notation.text, latex=False)
        + (f"  if {claim.text(each.case)}" if each.case else "")
        for each in claim.statements()
        if isinstance(each, Statement)
    ]


def _claim_json(claim: Claim, outcome: Outcome) -> dict[str, object]:
    source = _source(claim)
    record = {"paper": source.paper, "place": source.place, **outcome_json(claim, outcome)}
    if claim.correction:
        record["printed"] = _printed(claim)
    return {**record, "as_recorded": claim.stands(outcome)}


def _print_paper(key: str, outcomes: Mapping[Claim, Outcome]) -> None:
    out, paper = console(), PAPERS[key]
    out.print(f"{paper.citation}: {paper.title}\n", style="bold")
    for claim, outcome in outcomes.items():
        row = Table.grid(Column(width=_VERDICT_WIDTH), Column(overflow="fold"))
        row.add_row(styled(outcome.printed.verdict), _statement(claim, outcome))
        out.print(row)
    faults = [claim for claim, outcome in outcomes.items() if outcome.printed.witness]
    for heading, slips in (("Faults that change a result", False), ("Slips of notation", True)):
        if chosen := [claim for claim in faults if _is_slip(claim) == slips]:
            out.print(f"\n{heading}", style="bold")
            for claim in chosen:
                _print_fault(claim, outcomes[claim])
    if faults:
        out.print(f"\n{_COPY}")
    out.print(f"\n{paper.citation}, {_summary(outcomes)}\n")


def _statement(claim: Claim, outcome: Outcome) -> Text:
    """Its place, its title and how it was judged. A fault's details come after the list."""
    title = claim.text(claim.title).rstrip(".")
    text = Text.assemble((_source(claim).place, "bold"), f": {title}.")
    if outcome.printed.witness:
        text.append(" A slip: see below." if _is_slip(claim) else " See below.", "dim")
    else:
        how = [claim.text(outcome.printed.reason), claim.text(claim.note)]
        for part in filter(None, dict.fromkeys(how)):
            text.append(f" {part[0].upper()}{part[1:].rstrip('.')}.", "dim")
    if not claim.stands(outcome):
        recorded = f", corrected and {claim.correction.recorded}" if claim.correction else ""
        text.append(f" UNEXPECTED: recorded as {claim.recorded}{recorded}.", _UNEXPECTED)
    return text


def _print_fault(claim: Claim, outcome: Outcome) -> None:
    out = console()
    out.print(
        Text.assemble("\n  ", (_source(claim).place, "yellow"), ": ", claim.text(claim.title))
    )
    lines = details(claim, outcome)
    if claim.correction and not claim.correction.printed:
        lines = ["Printed:", *(f"  {line}" for line in _printed(claim)), *lines]
    for line in lines:
        indent = 4 + len(line) - len(line.lstrip())
        out.print(Padding(line.lstrip(), (0, 0, 0, indent), expand=False))


def _summary(outcomes: Mapping[Claim, Outcome]) -> str:
    slips = sum(_is_slip(c) and bool(outcome.printed.witness) for c, outcome in outcomes.items())
    changed = sum(not claim.stands(outcome) for claim, outcome in outcomes.items())
    among = f" Slips among the refuted: {slips}." if slips else ""
    return f"{tally(outcomes)}.{among} {_as_recorded(changed)}"


def _as_recorded(changed: int) -> str:
    return f"Verdicts NOT as recorded: {changed}." if changed else "Every verdict is as recorded."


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
        out.print(f"\n{_COPY}\n")
    for simulated, kind, rule in (
        (False, "computed", "one unit of the last printed digit"),
        (True, "simulated", f"{DEVIATIONS} standard errors of a run as long as the paper's"),
    ):
        if verdicts := [each.verdict for each in cells if each.cell.is_simulated == simulated]:
            agree = verdicts.count("agrees")
            out.print(f"{agree} of the {len(verdicts)} {kind} cells agree within {rule}.")
    out.print(_as_recorded(sum(not each.stands for each in cells)))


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
        verdict.append(" UNEXPECTED", _UNEXPECTED)
    return (
        *(cell.columns[name] for name in ("r", "lam", "C", "scv_job")),
        QUANTITIES[cell.quantity],
        METHODS[cell.method],
        cell.printed,
        f"{each.computed:#.{3 if cell.is_simulated else 5}g}",
        verdict,
    )
