"""How many claims have each verdict and each scope, in words. It needs no SymPy."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from derive.engine.findings import Scope, Severity

if TYPE_CHECKING:
    from derive.engine.claim import Claim, Outcome

__all__ = [
    "SCOPES",
    "VERDICTS",
    "Count",
    "count_verdicts",
    "plural",
    "scope_words",
    "sentence",
    "tally",
]

#: What each verdict and each scope means, to follow its name.
VERDICTS = {
    "proved": "by an exact argument, on the whole domain of the statements",
    "checked": "at listed points, or for finitely many sizes",
    "refuted": "at a witness",
    "undecided": "with neither a proof nor a witness",
    "cited": "as beyond algebra and numerics",
}
SCOPES = {
    Scope.FULL: "the statements say all that the title says",
    Scope.GIVEN: "the title rests on a step that is cited, and not checked",
    Scope.SPECIAL: "the statements cover only a special case or a single step",
}


class Count(NamedTuple):
    """`parts` divides the total, as in "3 full, 1 given, 0 special". It may be empty."""

    verdict: str
    total: int
    parts: str


def count_verdicts(outcomes: "Mapping[Claim, Outcome]") -> list[Count]:
    """A count for each verdict that occurs."""
    counts = []
    for verdict in VERDICTS:
        claims = [claim for claim, found in outcomes.items() if found.printed.verdict == verdict]
        if claims:
            counts.append(Count(verdict, len(claims), _parts(verdict, claims)))
    return counts


def _parts(verdict: str, claims: "list[Claim]") -> str:
    """A user's claim is its own statement, so there is nothing to divide."""
    if all(claim.source is None for claim in claims):
        return ""
    if verdict in ("proved", "checked"):
        scopes = Counter(claim.coverage.scope for claim in claims)
        return ", ".join(f"{scopes[scope]} {scope}" for scope in Scope)
    causes = [claim.correction.cause for claim in claims if claim.correction]
    apart = sum(cause.severity is Severity.SCAN for cause in causes)
    return f"{apart} set apart" if apart else ""


def tally(outcomes: "Mapping[Claim, Outcome]") -> str:
    """Such as `5 claims: 4 proved (2 full, 1 given, 1 special), 1 cited`."""
    listed = [
        f"{total} {verdict} ({parts})" if parts else f"{total} {verdict}"
        for verdict, total, parts in count_verdicts(outcomes)
    ]
    return f"{plural(len(outcomes), 'claim')}: {', '.join(listed) or 'none'}"


def scope_words(scope: str, covers: str, cites: Sequence[str], *, is_corrected: bool) -> str:
    """A claim's scope and what it cites, as sentences."""
    label = "Scope of the correction" if is_corrected else "Scope"
    sentences = [f"{label}: {scope}, only {covers}" if covers else f"{label}: {scope}"]
    if cites:
        sentences.append(f"Cites: {'; '.join(cites)}")
    return " ".join(map(sentence, sentences))


def plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else ""
