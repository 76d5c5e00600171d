"""`lossq check`."""

from pathlib import Path

import click
from rich.text import Text

from derive import catalogue
from derive.cli.certificates import certificates_option, require_place, write_certificates
from derive.cli.group import json_option
from derive.cli.options import assignments, file_option, names_argument, time_limit_option
from derive.cli.printing import note, print_json
from derive.cli.terminal import console, print_table, progress
from derive.cli.verdicts import print_evidence, print_verdict
from derive.engine.accuracy.properties import Report
from derive.engine.accuracy.trials import Trial
from derive.engine.claim import Claim
from derive.engine.emit.targets import RUNNABLE
from derive.engine.floats.promise import RELATIVE
from derive.engine.prove.statements import Verdict
from derive.jobs.against import CALL_SECONDS, check_against, reference_named, usual_tolerance
from derive.jobs.check import Results, check
from derive.jobs.isolated_functions import import_function
from derive.jobs.measuring import EXAMPLES
from derive.jobs.solved_references import DEFAULT_TOLERANCE
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile
from derive.publish.counts import tally
from derive.publish.verdict_rows import verdict_row
from derive.system.errors import InputError
from derive.system.numerals import parse_number, to_double

__all__ = ["command"]


@click.command()
@names_argument
@click.option(
    "--examples", default=EXAMPLES, show_default=True, help="Inputs drawn for each formula."
)
@click.option("--seed", default=0, show_default=True, help="The same seed draws the same inputs.")
@click.option("--target", help=f"The code to test: {', '.join(RUNNABLE)} (default python).")
@file_option
@click.option("--against", metavar="MODULE:FUNCTION", help="Test this function of yours instead.")
@click.option(
    "--service",
    metavar="LAW",
    help="With --against, NAME may be md1k.MEASURE, or mg1k.MEASURE with this service time.",
)
@click.option(
    "--tolerance",
    metavar="X",
    help=f"Its allowed relative error (default {RELATIVE}; {DEFAULT_TOLERANCE} for md1k and mg1k).",
)
@click.option(
    "--range",
    "ranges",
    metavar="NAME=LOW:HIGH",
    multiple=True,
    help="Test it only here. Repeat for each parameter.",
)
@time_limit_option(None, ", or each call of your function (default 2)")
@certificates_option
@json_option
def command(
    names: tuple[str, ...],
    examples: int,
    seed: int,
    target: str | None,
    file: FormulaFile | None,
    against: str | None,
    service: str | None,
    tolerance: str | None,
    ranges: tuple[str, ...],
    time_limit: float | None,
    certificates: Path | None,
    as_json: bool,
) -> int:
    """Prove the claims, and property-test the generated code, or yours, against mpmath.

    --target builds C with `gcc -std=c99 -Wall -Wextra -Werror -O2`, and Rust with
    `rustc --edition=2021 -D warnings -O`. The others run in `node`, in `Rscript` with warnings as
    errors, and in `octave-cli`.

    --against also takes path/file.py:FUNCTION. Your function gets its arguments in order: floats,
    and an int for an integer. It runs in a process of its own, and what it prints goes to standard
    error. An end of a --range may be left out, and NAME="(0, 1)" is an open one.
    """
    source = file.path if file else None
    if certificates is not None:
        if against is not None:
            raise InputError("--certificates is for claims, which --against does not judge.")
        require_place(certificates, source)
    if against is None:
        if tolerance or ranges or service:
            raise InputError(
                "--service, --tolerance and --range are for your own function: add --against."
            )
        with progress() as shown:
            results = check(
                *names,
                file=file,
                examples=examples,
                seed=seed,
                target=target or "python",
                time_limit=CLAIM_SECONDS if time_limit is None else time_limit,
                progress=shown,
            )
        kept = sum(report.passed for report in results.formulas.values())
        summary = f"{kept} of {len(results.formulas)} formulas keep the accuracy promise"
    else:
        if len(names) != 1 or target:
            raise InputError(
                "--against takes one formula and no --target, as in "
                "`lossq check mm1c.mean --against mypackage.queues:mean`."
            )
        formula = reference_named(names[0], service, file)
        text = tolerance or repr(usual_tolerance(formula))
        allowed = to_double("tolerance", text, parse_number("tolerance", text))
        report = check_against(
            formula,
            import_function(against),
            label=against,
            ranges=assignments(ranges, "name=low:high", "Write --range rho=0.1:10."),
            tolerance=allowed,
            examples=examples,
            seed=seed,
            time_limit=CALL_SECONDS if time_limit is None else time_limit,
        )
        results = Results({report.name: report}, {})
        verb = "matches" if report.passed else "does not match"
        summary = f"{against} {verb} {report.name} to a relative {allowed:g}"
    for text in results.notes:
        note(text)
    besides = {}
    if certificates is not None:
        everything: list[Claim] = (
            list(file.claims.values()) if file else catalogue.claims_and_laws()
        )
        record = write_certificates(certificates, results.claims, everything, source)
        besides["certificates"] = record
    if as_json:
        formulas = {name: _report_json(each) for name, each in results.formulas.items()}
        claims = {claim.name: verdict_row(claim, each) for claim, each in results.claims.items()}
        print_json({"passed": results.passed, "formulas": formulas, "claims": claims, **besides})
    else:
        brief = not names and file is None
        _print_verdicts(results, brief)
        _print_reports(list(results.formulas.values()), brief)
        _print_summary(results, f"{summary} (seed {seed}).")
    return 0 if results.passed else 1


def _report_json(report: Report) -> dict[str, object]:
    def outcome(trial: Trial) -> dict[str, object]:
        return {"got": trial.got, "expected": float(trial.expected)}

    failures = [
        {
            "fault": fault,
            "points": count,
            "input": dict(zip(report.parameters, trial.inputs, strict=True)),
            **outcome(trial),
        }
        for fault, count, trial in report.failures
    ]
    return {
        "passed": report.passed,
        "worst_ulp": report.worst.ulp,
        "worst_input": report.worst_input,
        "worst_scaled_ulp": report.worst_scaled_ulp,
        **outcome(report.worst),
        "points": report.points,
        "ill_conditioned": report.excused,
        "skipped": report.skipped,
        "failures": failures,
    }


def _print_verdicts(results: Results, brief: bool) -> None:
    """Every claim of a user's; of the papers', the surprises and, unless `brief`, the errata."""
    own = {}
    for claim, outcome in results.claims.items():
        is_erratum = outcome.printed.verdict is Verdict.REFUTED and not brief
        if claim.source is None:
            own[claim.name] = verdict_row(claim, outcome)
        elif is_erratum or not claim.stands(outcome):
            print_verdict(claim.name, verdict_row(claim, outcome))
            if not claim.stands(outcome):
                console().print(f"    UNEXPECTED; recorded: {claim.recorded}", style="bold red")
            print()
    for name, row in own.items():
        print_verdict(name, row, evidence=False)
    if own:
        print()
        print_evidence(own)
        print()


def _print_reports(reports: list[Report], brief: bool) -> None:
    """A row for each formula, or if `brief` for each model."""
    groups: dict[str, list[Report]] = {}
    for report in reports:
        model, _, _ = report.name.partition(".")
        groups.setdefault(model if brief else report.name, []).append(report)
    rows = []
    for name, group in groups.items():
        passed = all(each.passed for each in group)
        rows.append(
            (
                name,
                str(sum(each.points for each in group)),
                f"{max(each.worst.ulp for each in group):.3g}",
                f"{max(each.worst_scaled_ulp for each in group):.3g}" if passed else "",
                Text("passed", "green") if passed else Text("FAILED", "bold red"),
            )
        )
    if rows:
        headings = ("Model" if brief else "Formula", "Points", "Worst ULP", "ULP / condition", "")
        print_table(headings, rows, right=(1, 2, 3))
        print()
    for report in reports:
        if not report.passed:
            console().print(f"{report.describe()}\n")
        if report.excused and not brief:
            note(
                f"{report.name} is itself ill-conditioned at {report.excused} of the points, where "
                "the bound was multiplied by its condition number."
            )


def _print_summary(results: Results, formulas: str) -> None:
    changed = sum(not claim.stands(outcome) for claim, outcome in results.claims.items())
    if any(claim.source for claim in results.claims):
        verdicts = f"{changed} not as recorded" if changed else "all as recorded"
        console().print(f"{tally(results.claims)}; {verdicts} (see `lossq audit`).")
    elif results.claims:
        console().print(f"{tally(results.claims)}.")
    if results.formulas:
        console().print(formulas)
