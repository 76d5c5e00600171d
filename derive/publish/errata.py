"""The refuted statements of the papers, grouped by cause and ordered by severity."""

from collections.abc import Mapping
from typing import NamedTuple

from derive.engine.claim import Claim, Outcome
from derive.engine.findings import Cause, Severity
from derive.publish.counts import plural

__all__ = ["COPY", "Section", "errata", "errata_summary"]

COPY = "The copies that were checked are machine-read, so even a fault may be the scan's."

#: The heading of each section, what belongs in it, and what one of its causes is called.
_WORDS = {
    Severity.RESULT: (
        "Faults that change a result",
        "A theorem, an algorithm or a conjecture does not hold as it is stated.",
        "changed result",
    ),
    Severity.MISPRINT: (
        "Misprints",
        "A formula or a symbol is misprinted, and the paper goes on with the right one.",
        "misprint",
    ),
    Severity.NUMBER: (
        "Numbers",
        "A worked number differs from its recomputed value.",
        "wrong number",
    ),
    Severity.STEP: (
        "Steps and remarks",
        "A step of a proof or a side remark fails, and the results stand.",
        "failed step",
    ),
    Severity.SCAN: (
        "Set apart",
        "These are probably the scan's, or hold on a fair reading. They are not counted among the "
        "papers' faults.",
        "reading",
    ),
}


class Section(NamedTuple):
    """The causes of one severity, each with the refuted claims that it explains."""

    severity: Severity
    heading: str
    meaning: str
    noun: str
    causes: dict[Cause, list[Claim]]

    @property
    def is_counted(self) -> bool:
        return self.severity is not Severity.SCAN


def errata(outcomes: Mapping[Claim, Outcome]) -> list[Section]:
    """The gravest first. A section with no cause is left out."""
    sections = {severity: Section(severity, *_WORDS[severity], {}) for severity in Severity}
    for claim, outcome in outcomes.items():
        if claim.correction and outcome.printed.witness:
            cause = claim.correction.cause
            sections[cause.severity].causes.setdefault(cause, []).append(claim)
    return [section for section in sections.values() if section.causes]


def errata_summary(sections: list[Section]) -> str:
    """Such as "3 faults in 5 rows: 1 changed result, 2 misprints." Each cause counts once."""
    counted = [section for section in sections if section.is_counted]
    apart = [section for section in sections if not section.is_counted]
    text = "No fault."
    if counted:
        faults = plural(sum(len(section.causes) for section in counted), "fault")
        kinds = ", ".join(plural(len(section.causes), section.noun) for section in counted)
        text = f"{faults} in {_rows(counted)}: {kinds}."
    return f"{text} Set apart, and not counted: {_rows(apart)}." if apart else text


def _rows(sections: list[Section]) -> str:
    return plural(sum(len(claims) for each in sections for claims in each.causes.values()), "row")
