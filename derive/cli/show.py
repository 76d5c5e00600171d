"""`lossq show`."""

from collections.abc import Mapping

import click
from rich.padding import Padding
from rich.text import Text

from derive.cli.group import json_option
from derive.cli.options import file_option
from derive.cli.printing import print_json
from derive.cli.terminal import console
from derive.cli.verdicts import details, outcome_json, styled
from derive.engine.claim import Claim, Outcome
from derive.engine.emit.python.files import index_entry
from derive.engine.formula import Formula, Step
from derive.engine.language.display.markup import one_line, prose_to_text
from derive.engine.language.display.statement_text import number_text
from derive.engine.prove.statements import Judgement, Verdict
from derive.jobs.selection import one_formula, select
from derive.jobs.userfile import FormulaFile
from derive.system.numerals import exact_text

__all__ = ["command", "print_formula", "print_verdict"]


@click.command()
@click.argument("name")
@file_option
@json_option
def command(name: str, file: FormulaFile | None, as_json: bool) -> None:
    """Show a formula, its domain, its derivation step by step, and its claims."""
    if file is not None and name in file.claims and name not in file.formulas:
        _print_claim(file.claims[name], as_json)
        return
    formula = one_formula(name, file)
    print_formula(formula, {each: each.judge() for each in select([name], file).claims}, as_json)


def _print_claim(claim: Claim, as_json: bool) -> None:
    outcome = claim.judge()
    if as_json:
        print_json({"name": claim.name, **outcome_json(claim, outcome)})
    else:
        print_verdict(claim, outcome, 0)


def print_verdict(claim: Claim, outcome: Outcome, indent: int) -> None:
    """A user's claim that is not proved also gets its reason."""
    verdict = outcome.printed.verdict
    _lines([Text.assemble(styled(verdict), f"  {claim.heading}")], indent)
    lines = details(claim, outcome) if claim.source else _why_not_proved(outcome.printed)
    _lines(lines, indent + 6 if indent else 4)


def _why_not_proved(judgement: Judgement) -> list[str]:
    """The witness is spelled so that it can be pasted into `lossq eval --digits`."""
    lines = [one_line(judgement.reason)] * (judgement.verdict is not Verdict.PROVED)
    if witness := judgement.witness:
        point = ", ".join(f"{s} = {exact_text(value)}" for s, value in witness.point.items())
        sides = f"left {number_text(witness.left)}, right {number_text(witness.right)}"
        lines.insert(0, f"at {point}: " * bool(point) + sides.replace("oo", "inf"))
    return [f"{line[0].upper()}{line[1:]}." for line in lines]


def print_formula(formula: Formula, outcomes: Mapping[Claim, Outcome], as_json: bool) -> None:
    steps = [(prose_to_text(step.text), _equations(step, formula)) for step in formula.steps]
    if as_json:
        print_json({
            **index_entry(formula),
            "expression": str(formula.expression),
            "steps": [{"text": text, "equations": equations} for text, equations in steps],
            "claims": {claim.name: outcome_json(claim, each) for claim, each in outcomes.items()},
        })  # fmt: skip
        return
    _heading(": ".join(dict.fromkeys([formula.name, one_line(formula.title)])), first=True)
    _lines(["", *_statement(formula)])
    if formula.source:
        _lines(["", f"Source: {formula.source}"])
    _heading("Domain")
    for parameter in formula.domain:
        label = formula.notation.text(parameter.symbol)
        alias = f" ({label})" if label != parameter.name else ""
        meaning = f"; {one_line(parameter.meaning)}" if parameter.meaning else ""
        _lines([f"{parameter.name}{alias}: {parameter.rule}{meaning}"])
    if steps:
        _heading("Derivation")
    for number, (text, equations) in enumerate(steps, 1):
        _lines([f"{number}. {text}"])
        _lines(equations, 8)
    if outcomes:
        _heading("Claims")
    for claim, outcome in outcomes.items():
        print_verdict(claim, outcome, 2)


def _statement(formula: Formula) -> list[str]:
    write = formula.notation.text if formula.steps else formula.notation.code
    cases = [
        f"{write(formula.symbol)} = {write(case.value)}" + (f"    if {when}" if when else "")
        for case, when in zip(formula.cases, formula.conditions(write, "≠"), strict=True)
    ]
    where = [
        f"with {write(name)} = {write(value)}" for name, value in formula.abbreviations.items()
    ]
    return [*reversed(cases), *where]


def _equations(step: Step, formula: Formula) -> list[str]:
    notation = formula.notation
    return [
        " = ".join(notation.text(notation.tidy(side)) for side in equation.sides)
        + (f"    for {equation.when}" if equation.when else "")
        for equation in step.equations
    ]


def _heading(text: str, first: bool = False) -> None:
    console().print(text if first else f"\n{text}", style="bold")


def _lines(lines: list[str] | list[Text], indent: int = 2) -> None:
    for line in lines:
        console().print(Padding(line, (0, 0, 0, indent), expand=False) if line else "")
