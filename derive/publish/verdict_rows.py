"""A claim's verdict and its evidence, as plain JSON. The terminal's text is made from it alone."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from derive.engine.claim import Claim, Correction, Outcome
from derive.engine.findings import Severity
from derive.engine.language.display.statement_text import number_text, statement_text
from derive.engine.prove.statements import Statement, Witness
from derive.publish.counts import sentence
from derive.publish.statement_wording import checked_lines
from derive.system.numerals import exact_text

__all__ = ["verdict_row"]


def verdict_row(claim: Claim, outcome: Outcome) -> dict[str, Any]:
    """docs/background/audit.md describes the keys."""
    judgement, coverage = outcome.printed, claim.coverage
    row: dict[str, Any] = {
        "verdict": str(judgement.verdict),
        "witness": None,
        "expected": str(claim.recorded),
        "title": claim.text(claim.title),
        "reason": claim.text(judgement.reason),
        "scope": str(coverage.scope),
        "cites": [claim.text(each) for each in coverage.cites],
        "statements": checked_lines(claim, judgement),
    }
    if claim.source:
        row["source"] = str(claim.source)
    if judgement.method:
        row["method"] = judgement.method
    if coverage.covers:
        row["covers"] = claim.text(coverage.covers)
    if claim.note:
        row["note"] = claim.text(claim.note)
    if judgement.witness:
        row |= _witness_keys(claim, judgement.witness)
    if claim.correction and outcome.corrected:
        row |= _fault_keys(claim, claim.correction, outcome)
    return row


def _witness_keys(claim: Claim, witness: Witness) -> dict[str, Any]:
    return {
        "witness": {symbol.name: _number(value) for symbol, value in witness.point.items()},
        "left": number_text(witness.left),
        "right": number_text(witness.right),
        "counterexample": _counterexample(claim, witness),
    }


def _number(value: sp.Expr) -> int | float | str:
    """A JSON number where that is exact, and otherwise text such as `1/3`."""
    if value.is_Integer:
        return int(value)
    if not value.is_Rational:
        return str(value)
    nearest = float(value)
    is_exact = sp.Rational(nearest) == value and sp.Rational(repr(nearest)) == value
    return nearest if is_exact else exact_text(value)


def _counterexample(claim: Claim, witness: Witness) -> str:
    """A user's point is spelled so that it can be pasted into `lossq eval --digits`."""
    left, right = number_text(witness.left), number_text(witness.right)
    if claim.source:
        values = [f"{claim.notation.text(s)} = {value}" for s, value in witness.point.items()]
        sides = f"printed {right}, true {left}"
    else:
        values = [f"{symbol} = {exact_text(value)}" for symbol, value in witness.point.items()]
        sides = f"left {left}, right {right}".replace("oo", "inf")
    return f"At {', '.join(values)}: {sides}." if values else sentence(sides)


def _fault_keys(claim: Claim, correction: Correction, outcome: Outcome) -> dict[str, Any]:
    assert outcome.corrected is not None
    cause = correction.cause
    return {
        "cause": cause.id,
        "cause_title": claim.text(cause.title),
        "severity": str(cause.severity),
        "slip": cause.severity in (Severity.MISPRINT, Severity.SCAN),
        "printed": _form(claim, correction.printed, outcome.printed.statements),
        "corrected": {
            "form": _form(claim, correction.corrected, outcome.corrected.statements),
            "verdict": str(outcome.corrected.verdict),
            "statements": checked_lines(claim, outcome.corrected),
        },
    }


def _form(claim: Claim, prose: str, statements: Sequence[object]) -> list[str]:
    """A printed or corrected form in its own words if it has any, and otherwise as formulas."""
    if prose:
        return [claim.text(prose)]
    lines = []
    for each in statements:
        if isinstance(each, Statement):
            case = f"  if {claim.text(each.case)}" if each.case else ""
            lines.append(statement_text(each, claim.notation.text, latex=False) + case)
    return lines
