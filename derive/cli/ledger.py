"""The text of `lossq audit`: each paper's rows, the errata, and the counts."""

from collections.abc import Mapping

from rich.text import Text

from derive.cli.terminal import console, print_lines
from derive.cli.verdicts import Row, evidence_lines, fault_lines, styled
from derive.engine.claim import Claim, Outcome
from derive.engine.findings import Cause, Severity
from derive.engine.language.display.markup import prose_to_text
from derive.engine.prove.statements import Verdict
from derive.publish.counts import tally
from derive.publish.errata import COPY, Section, errata, errata_summary
from derive.sources import PAPERS

__all__ = ["UNEXPECTED", "as_recorded", "print_ledger"]

#: The style of a verdict that is not the recorded one.
UNEXPECTED = "bold red"
_VERDICT_WIDTH = max(map(len, Verdict)) + 1


def print_ledger(
    outcomes: Mapping[Claim, Outcome],
    rows: Mapping[Claim, Row],
    *,
    only_errata: bool,
    abridged: bool,
) -> None:
    papers: dict[str, dict[Claim, Outcome]] = {}
    for claim, outcome in outcomes.items():
        assert claim.source is not None
        papers.setdefault(claim.source.paper, {})[claim] = outcome
    for key, claims in papers.items():
        listed = [c for c in claims if not only_errata or not c.stands(outcomes[c])]
        if listed:
            console().print(f"{PAPERS[key].citation}: {PAPERS[key].title}\n", style="bold")
            for claim in listed:
                _print_row(claim, rows[claim], abridged)
            console().print()
    sections = errata(outcomes)
    for section in sections:
        _print_section(section, rows)
    _print_counts(papers, outcomes, sections)


def _print_row(claim: Claim, row: Row, abridged: bool) -> None:
    """A known fault's witness and correction come later, with its cause."""
    title = Text.assemble((row["place"], "bold"), f": {row['title'].rstrip('.')}.")
    if "cause" in row:
        title.append(f" See the errata: {row['cause']} ({row['severity']}).", "yellow")
    elif "counterexample" in row:
        title.append(f" {row['counterexample']}")
    if not row["as_recorded"]:
        corrected = f", corrected and {claim.correction.recorded}" if claim.correction else ""
        title.append(f" UNEXPECTED: recorded as {claim.recorded}{corrected}.", UNEXPECTED)
    lines = [title, *evidence_lines(row, abridged=abridged)]
    print_lines(lines, _VERDICT_WIDTH, label=styled(row["verdict"]))


def _print_section(section: Section, rows: Mapping[Claim, Row]) -> None:
    out = console()
    out.print(section.heading, style="bold")
    out.print(f"{section.meaning}\n")
    for cause, claims in section.causes.items():
        print_lines([_cause_heading(cause, claims), prose_to_text(cause.account)], 2)
        for claim in claims:
            row = rows[claim]
            print_lines([Text.assemble((row["place"], "bold"), f": {row['title']}")], 4)
            print_lines(fault_lines(row), 6)
        out.print()


def _cause_heading(cause: Cause, claims: list[Claim]) -> Text:
    source = claims[0].source
    assert source is not None
    title = f"{source.work.citation}: {prose_to_text(cause.title)}"
    return Text.assemble((title, "yellow"), (f" [{cause.id}]", "dim"))


def _print_counts(
    papers: Mapping[str, Mapping[Claim, Outcome]],
    outcomes: Mapping[Claim, Outcome],
    sections: list[Section],
) -> None:
    """The last lines are those that stay on the screen, so the gravest faults are named again."""
    out = console()
    for key, claims in papers.items():
        out.print(f"{PAPERS[key].citation}, {tally(claims)}.")
    if len(papers) != 1:
        out.print(f"In all, {tally(outcomes)}.")
    if sections:
        out.print(f"\n{errata_summary(sections)}")
        if sections[0].severity is Severity.RESULT:
            out.print("These change a result:")
            print_lines([_cause_heading(*each) for each in sections[0].causes.items()], 2)
        out.print(f"{COPY}\n")
    out.print(as_recorded(sum(not claim.stands(outcome) for claim, outcome in outcomes.items())))


def as_recorded(changed: int) -> str:
    return f"Verdicts NOT as recorded: {changed}." if changed else "Every verdict is as recorded."
