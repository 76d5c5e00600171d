"""A claim's outcome, as JSON and as text."""

from collections import Counter
from collections.abc import Mapping

import sympy as sp
from rich.text import Text

from derive.engine.claim import Claim, Outcome
from derive.engine.language.display.markup import prose_to_text
from derive.engine.language.display.statement_text import number_text, statement_text
from derive.engine.prove.statements import Statement, Verdict, Witness
from derive.system.numerals import exact_text

__all__ = ["details", "outcome_json", "styled", "tally"]

_STYLES = {Verdict.PROVED: "green", Verdict.REFUTED: "yellow", Verdict.UNDECIDED: "bold red"}


def styled(verdict: Verdict) -> Text:
    return Text(verdict, style=_STYLES.get(verdict, ""))


def _number(value: sp.Expr) -> int | float | str:
    """A JSON number where that is exact, and otherwise text such as `1/3`."""
    if value.is_Integer:
        return int(value)
    is_short = value.is_Rational and sp.Rational(repr(float(value))) == value == sp.Rational(
        float(value)
    )
    if is_short:
        return float(value)
    return exact_text(value) if value.is_Rational else str(value)


def _corrections(claim: Claim) -> list[str]:
    if claim.correction is None:
        return []
    if claim.correction.corrected:
        return [prose_to_text(claim.correction.corrected)]
    return [
        statement_text(each, claim.notation.text, latex=False)
        + (f"  if {prose_to_text(each.case)}" if each.case else "")
        for each in claim.correction.statements()
        if isinstance(each, Statement)
    ]


def outcome_json(claim: Claim, outcome: Outcome) -> dict[str, object]:
    witness = outcome.printed.witness
    record: dict[str, object] = {
        "verdict": outcome.printed.verdict,
        "witness": witness and {s.name: _number(value) for s, value in witness.point.items()},
        "expected": claim.recorded,
        "title": claim.text(claim.title),
        "reason": claim.text(outcome.printed.reason),
    }
    if claim.note:
        record["note"] = claim.text(claim.note)
    if witness:
        record |= {"left": number_text(witness.left), "right": number_text(witness.right)}
    if outcome.corrected:
        record["corrected"] = {"form": _corrections(claim), "verdict": outcome.corrected.verdict}
        record["slip"] = bool(claim.correction and claim.correction.slip)
    return record


def _witness(claim: Claim, witness: Witness) -> str:
    point = ", ".join(f"{claim.notation.text(s)} = {value}" for s, value in witness.point.items())
    left, right = number_text(witness.left), number_text(witness.right)
    sides = f"printed {right}, true {left}" if claim.source else f"left {left}, right {right}"
    return f"At {point}: {sides}." if point else f"{sides[0].upper()}{sides[1:]}."


def details(claim: Claim, outcome: Outcome) -> list[str]:
    """The witness and the corrected form, if there are any."""
    lines = [_witness(claim, outcome.printed.witness)] if outcome.printed.witness else []
    if outcome.corrected:
        if claim.correction and claim.correction.printed:
            lines.insert(0, f"Printed: {claim.text(claim.correction.printed)}")
        lines += [claim.text(claim.note)] * bool(claim.note)
        lines += [f"Corrected, and {outcome.corrected.verdict}:"]
        lines += [f"  {line}" for line in _corrections(claim)]
    return lines


def tally(outcomes: Mapping[Claim, Outcome]) -> str:
    counts = Counter(outcome.printed.verdict for outcome in outcomes.values())
    listed = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
    return f"{len(outcomes)} claim{'s' * (len(outcomes) != 1)}: {listed or 'none'}"
