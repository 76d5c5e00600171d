"""`lossq check`."""

import tempfile
from collections.abc import Sequence

import click
from hypothesis.configuration import set_hypothesis_home_dir
from rich.text import Text

from derive.accuracy.properties import Report
from derive.cli.group import json_option
from derive.cli.printing import print_json
from derive.cli.terminal import console, print_table, progress
from derive.cli.verdicts import details, outcome_json, styled, tally
from derive.display.markup import prose_to_text
from derive.pipeline.check import Results, check
from derive.prove.statements import Verdict

__all__ = ["command"]


@click.command()
@click.argument("names", metavar="[NAME...]", nargs=-1)
@click.option("--examples", default=300, show_default=True, help="Inputs drawn for each formula.")
@click.option("--seed", default=0, show_default=True, help="The same seed draws the same inputs.")
@click.option("--target", default="python", show_default=True, help="The generated code to test.")
@json_option
def command(names: Sequence[str], examples: int, seed: int, target: str, as_json: bool) -> int:
    """Prove the claims, and property-test the generated code against mpmath."""
    with tempfile.TemporaryDirectory() as scratch, progress() as shown:
        set_hypothesis_home_dir(scratch)  # or it leaves a cache in the working folder
        results = check(*names, examples=examples, seed=seed, target=target, progress=shown)
    if as_json:
        print_json({
            "passed": results.passed,
            "formulas": {name: _report_json(each) for name, each in results.formulas.items()},
            "claims": {c.name: outcome_json(c, outcome) for c, outcome in results.claims.items()},
        })  # fmt: skip
    else:
        _print(results, seed)
    return 0 if results.passed else 1


def _report_json(report: Report) -> dict[str, object]:
    return {
        "passed": report.passed,
        "worst_ulp": report.worst.ulp,
        "worst_input": report.worst_input,
        "worst_scaled_ulp": report.worst_scaled_ulp,
        "got": report.worst.got,
        "expected": float(report.worst.expected),
        "points": report.points,
    }


def _print(results: Results, seed: int) -> None:
    out, reports = console(), results.formulas.values()
    for claim, outcome in results.claims.items():
        verdict = outcome.printed.verdict
        if verdict not in (Verdict.PROVED, Verdict.CITED) or not claim.stands(outcome):
            surprise = "" if claim.stands(outcome) else f" (UNEXPECTED; recorded: {claim.recorded})"
            title = f"{surprise}  {claim.source}: {prose_to_text(claim.title)}"
            out.print(Text.assemble(styled(verdict), title))
            for line in details(claim, outcome):
                out.print(f"    {line}")
            out.print()
    rows = [
        (
            each.name,
            str(each.points),
            f"{each.worst.ulp:.3g}",
            f"{each.worst_scaled_ulp:.3g}",
            Text("passed", "green") if each.passed else Text("FAILED", "bold red"),
        )
        for each in reports
    ]
    print_table(("Formula", "Points", "Worst ULP", "ULP / condition", ""), rows, right=(1, 2, 3))
    for report in reports:
        if not report.passed:
            out.print(f"\n{report.describe()}")
    changed = sum(not claim.stands(outcome) for claim, outcome in results.claims.items())
    verdicts = f"{changed} not as recorded" if changed else "all as recorded"
    kept = sum(report.passed for report in reports)
    out.print(f"\n{tally(results.claims)}; {verdicts}.")
    out.print(f"{kept} of {len(reports)} formulas keep the accuracy promise (seed {seed}).")
