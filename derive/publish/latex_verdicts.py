"""The sections of the LaTeX document on claims: the errata, and each verdict with its evidence."""

from collections.abc import Iterator, Mapping, Sequence

from derive.engine.claim import Claim, Outcome
from derive.engine.emit.latex import gathered
from derive.engine.findings import Cause, Severity
from derive.engine.language.display.line_breaking import fitted
from derive.engine.language.display.markup import escape, prose_to_latex
from derive.engine.prove.statements import Judgement, Verdict
from derive.engine.prove.verdicts import METHODS
from derive.publish.counts import SCOPES, VERDICTS, tally
from derive.publish.errata import COPY, errata, errata_summary
from derive.publish.latex_findings import statement_rows, witness_sentence
from derive.publish.statement_wording import Math, Sentence, checked_groups, is_own, scope_prose
from derive.sources import PAPERS

__all__ = ["MACROS", "errata_sections", "paper_verdicts", "unsourced_claims", "verdict_entry"]

MACROS = r"""\newcommand{\verdict}[3]{\par\medskip\noindent\hangindent=7em
  \makebox[7em][l]{\footnotesize#1}\textbf{#2}: #3\par\nopagebreak}
\newenvironment{evidence}[2]{\begin{list}{}{\leftmargin=#1 \topsep=1pt \partopsep=0pt
  \itemsep=0pt \parsep=2pt}#2\raggedright\lineskip=3pt \lineskiplimit=3pt}{\end{list}}"""
#: A line of evidence, in widths of a digit.
_EVIDENCE_LINE = 75.0


def unsourced_claims(entries: Mapping[Claim, str]) -> list[str]:
    """A user's claims, or the catalogue's laws."""
    claims = [claim for claim in entries if claim.source is None]
    if not claims:
        return []
    title = "Claims" if is_own(claims[0]) else "Laws that join the models"
    return [rf"\section{{{title}}}", *(entries[claim] for claim in claims)]


def paper_verdicts(
    outcomes: Mapping[Claim, Outcome], entries: Mapping[Claim, str]
) -> Iterator[str]:
    papers: dict[str, dict[Claim, Outcome]] = {}
    for claim, outcome in outcomes.items():
        if claim.source:
            papers.setdefault(claim.source.paper, {})[claim] = outcome
    if not papers:
        return
    yield r"\section{Verdicts on the printed statements}"
    verdicts = "; ".join(rf"\emph{{{name}}} {meaning}" for name, meaning in VERDICTS.items())
    scopes = "; ".join(rf"\emph{{{name}}} if {meaning}" for name, meaning in SCOPES.items())
    yield (
        f"A claim is {verdicts}. Its scope is {scopes}. Under each are the statements that were "
        r"checked, and their domain. A side that would fill several lines is shown as $(\dots)$; "
        r"\texttt{lossq audit -{}-full} prints it."
    )
    yield "These are the methods of proof."
    yield from (rf"\noindent\emph{{{name}}}: {escape(how)}." for name, how in METHODS.items())
    for paper, claims in papers.items():
        yield rf"\subsection{{{escape(PAPERS[paper].citation)}}}"
        yield f"{tally(claims)}."
        yield from (entries[claim] for claim in claims)


def verdict_entry(claim: Claim, outcome: Outcome) -> str:
    """One claim, with its verdict and its evidence."""
    verdict = outcome.printed.verdict
    if is_own(claim):
        lines = [rf"\subsection*{{{escape(claim.name)}: {verdict}}}"]
        if claim.title != claim.name:
            lines.append(escape(claim.title))
        return "\n".join([*lines, _evidence(claim, outcome.printed)])
    label = f"{verdict}, {claim.coverage.scope}"
    if verdict is Verdict.REFUTED:
        label = rf"\textbf{{{verdict}}}"
    title = claim.latex(claim.title.rstrip("."))
    place = claim.source.place if claim.source else claim.name
    head = rf"\verdict{{{label}}}{{{escape(place)}}}{{{title}.}}"
    return f"{head}\n{_evidence(claim, outcome.printed)}"


def _evidence(claim: Claim, judgement: Judgement) -> str:
    remarks = [prose_to_latex(scope_prose(claim))]
    if claim.correction:
        remarks.append(f"See the errata: {prose_to_latex(claim.correction.cause.title)}.")
    elif judgement.witness:
        remarks.append(_sentence(witness_sentence(judgement.witness, claim)))
    elif judgement.verdict is Verdict.PROVED:
        # The papers' rows name their methods, which are spelled out once above them.
        method = (is_own(claim) and judgement.method) or judgement.reason
        remarks.append(f"Method: {claim.latex(method)}.")
    elif judgement.verdict is Verdict.UNDECIDED:
        remarks.append(f"Reason: {claim.latex(judgement.reason)}.")
    if not claim.correction:
        remarks.append(claim.latex(claim.note))
    items = [" ".join(filter(None, remarks))]
    for group in checked_groups(claim, judgement):
        lines = [rf"\hangindent=2em\quad {_sentence(each, True)}" for each in group.statements]
        if group.domain:
            lines[0] = f"{_sentence(group.domain)}:\\par\\nopagebreak\n{lines[0]}"
        items += lines
    lines = [rf"\item {each}" for each in items]
    # A paper has hundreds of rows, so they are set small, beside their verdicts.
    layout = "{0pt}{}" if is_own(claim) else r"{7em}{\footnotesize}"
    return "\n".join([rf"\begin{{evidence}}{layout}", *lines, r"\end{evidence}"])


def _sentence(parts: Sentence, displayed: bool = False) -> str:
    def math(latex: str) -> str:
        return rf"$\displaystyle {fitted(latex, _EVIDENCE_LINE)}$" if displayed else f"${latex}$"

    return "".join(math(part) if isinstance(part, Math) else escape(part) for part in parts)


def errata_sections(outcomes: Mapping[Claim, Outcome]) -> Iterator[str]:
    sections = errata(outcomes)
    if not sections:
        return
    yield r"\section{Errata}"
    yield f"{errata_summary(sections)} {COPY}"
    for section in sections:
        yield rf"\subsection{{{section.heading}}}"
        yield section.meaning
        if section.severity is Severity.RESULT:
            # These are what a reader came for, so all are told before any evidence.
            yield from (_account(cause, claims) for cause, claims in section.causes.items())
            yield r"\subsubsection*{The evidence for these}"
            for claims in section.causes.values():
                yield from (_erratum(claim, outcomes[claim]) for claim in claims)
        else:
            for cause, claims in section.causes.items():
                yield _account(cause, claims)
                yield from (_erratum(claim, outcomes[claim]) for claim in claims)


def _account(cause: Cause, claims: Sequence[Claim]) -> str:
    assert claims[0].source is not None
    title = f"{escape(claims[0].source.work.citation)}: {prose_to_latex(cause.title)}"
    return rf"\subsubsection*{{\boldmath {title}}}" + f"\n{prose_to_latex(cause.account)}"


def _erratum(claim: Claim, outcome: Outcome) -> str:
    printed, corrected = outcome
    correction = claim.correction
    assert correction is not None
    assert corrected is not None
    assert printed.witness is not None
    label = f"Corrected, and {corrected.verdict} ({claim.coverage.scope}):"
    title = prose_to_latex(claim.title.rstrip("."))
    lines = [
        r"{\small\begin{list}{}{\leftmargin=1.5em \topsep=3pt}",
        rf"\item \textbf{{{escape(str(claim.source))}.}} {title}.",
        _form("Printed:", correction.printed, printed, claim),
        _sentence(witness_sentence(printed.witness, claim)),
        prose_to_latex(claim.note),
        _form(label, correction.corrected, corrected, claim),
        r"\end{list}}",
    ]
    return "\n".join(filter(None, lines))


def _form(label: str, prose: str, judgement: Judgement, claim: Claim) -> str:
    """A statement in its own words if it has any, and otherwise as a display."""
    if prose:
        return rf"\par\emph{{{label}}} {prose_to_latex(prose.rstrip('.'))}."
    shown = gathered(statement_rows(judgement, claim))
    return f"\\par\\emph{{{label}}}\n{shown}" if shown else ""
