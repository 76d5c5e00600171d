"""The LaTeX document: derivations, heavy-traffic expansions, verdicts and errata."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp

from derive.derivation.chain_heavy_traffic import NOTATION as SCALED
from derive.derivation.chain_heavy_traffic import HeavyTraffic
from derive.derivation.volterra import constant_rates
from derive.derivation.volterra.heavy_traffic_limits import scaled
from derive.engine.claim import Claim, Outcome
from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.latex import LINE, display, formula_latex
from derive.engine.formula import Equation, Formula, Model, Step
from derive.engine.language.display.markup import escape, prose_to_latex
from derive.publish.latex_verdicts import (
    MACROS,
    errata_sections,
    paper_verdicts,
    unsourced_claims,
    verdict_entry,
)
from derive.sources import WORKS

__all__ = ["assembled_document", "formula_sections", "latex_document"]

_Parts = dict[sp.Symbol, sp.Expr]

# Only packages from a basic TeX installation, and nothing that needs a second run.
_OPENING = r"""\documentclass[11pt]{article}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{amsmath}
\allowdisplaybreaks
\clubpenalty=9000 \widowpenalty=9000 \displaywidowpenalty=10000
\addtolength{\jot}{2pt}
\renewcommand{\arraystretch}{1.35}
\emergencystretch=0.25\linewidth
\date{}"""
_CATALOGUE = r"""\title{Finite-buffer queues:\\ formulas, derivations and verdicts}
\author{The lossq catalogue}
\begin{document}
\maketitle

\noindent
Each numbered formula below is solved from its model's equations, or is built from others that are,
which it then calls by name. Where a formula reads $0/0$, the value given is its exact
limit. The printed formulas of the papers play no part in the derivations; they are
compared with the results at the end.

% The contents appear from the second run on.
\makeatletter
\setcounter{tocdepth}{1}
\renewcommand{\l@section}{\@dottedtocline{1}{0em}{2em}}
\IfFileExists{\jobname.toc}{\tableofcontents}{\@starttoc{toc}}
\makeatother"""
# The room that an equation's number takes.
_NUMBER = 5.0
_OWN = r"""\title{Formulas and verdicts}
\author{}
\begin{document}
\maketitle"""


def formula_sections(models: Sequence[Model], expansions: Sequence[HeavyTraffic]) -> list[str]:
    """The part of the document that needs no verdict."""
    shown: set[Step] = set()
    return [
        *(part for model in models for part in _model(model, shown)),
        *_heavy_traffic(expansions),
        *_workload_limits(models),
    ]


def latex_document(
    models: Sequence[Model], expansions: Sequence[HeavyTraffic], outcomes: Mapping[Claim, Outcome]
) -> str:
    sections = formula_sections(models, expansions)
    return assembled_document(
        models, sections, outcomes, map(verdict_entry, outcomes, outcomes.values())
    )


def assembled_document(
    models: Sequence[Model],
    sections: Sequence[str],
    outcomes: Mapping[Claim, Outcome],
    entries: Iterable[str],
) -> str:
    """The catalogue's document, or a user's if no formula has a source.

    Its slow parts come ready: `formula_sections`, and the `verdict_entry` of each claim in order.
    """
    by_claim = dict(zip(outcomes, entries, strict=True))
    opening = _CATALOGUE if any(map(_is_published, models)) else _OWN
    parts = [
        f"% {NOTICE}\n{_OPENING}\n{MACROS}\n{opening}",
        *sections,
        *errata_sections(outcomes),
        *paper_verdicts(outcomes, by_claim),
        *unsourced_claims(by_claim),
        *_references(outcomes),
        r"\end{document}",
    ]
    return "\n\n".join(parts) + "\n"


def _is_published(model: Model) -> bool:
    return bool(model.theory) or any(formula.source for formula in model.formulas)


def _own_model(model: Model, shown: set[Step]) -> Iterator[str]:
    """A user's words are text, however long: none goes into a heading but a name."""
    yield rf"\section{{{escape(model.name)}}}"
    if model.description:
        yield escape(model.description)
    defined: dict[Formula, _Parts] = {}
    for formula in model.formulas:
        domain = "; ".join(
            rf"${formula.notation.latex(each.symbol)}$ is {escape(each.rule)}"
            for each in formula.domain
        )
        lines = [rf"\subsection{{{escape(formula.name)}}}"]
        if formula.title != formula.name:
            lines.append(escape(formula.title))
        lines += [*_new_steps(formula, shown), _numbered(formula, defined)]
        if domain:
            lines.append(f"Here {domain}.")
        if assumed := formula.assumptions_latex():
            lines.append(f"It assumes ${assumed}$.")
        yield "\n".join(lines)


def _code_name(formula: Formula) -> str:
    name = escape(formula.name).replace(".", r".\allowbreak ")
    return rf"\texttt{{{name}}}"


def _numbered(formula: Formula, defined: dict[Formula, _Parts]) -> str:
    """A model's formulas share named parts, so each refers to an earlier one that has most."""
    parts = formula.abbreviations
    shared = {other: _shared_parts(parts, its) for other, its in defined.items()}
    defined[formula] = parts
    first, known = max(shared.items(), key=lambda each: len(each[1]), default=(formula, []))
    if len(known) < 2:
        known = []
    body = formula_latex(formula, LINE - _NUMBER, "," if known else ".", known)
    equation = f"\\begin{{equation}}\n{body}\n\\end{{equation}}"
    if not known:
        return equation
    *names, last = (f"${formula.notation.latex(each)}$" for each in known)
    return f"{equation}\nwhere {', '.join(names)} and {last} are as in {_code_name(first)}."


def _shared_parts(parts: _Parts, others: _Parts) -> list[sp.Symbol]:
    """Those that mean the same in both. A part comes before the parts that it uses."""
    shared: list[sp.Symbol] = []
    differing: list[sp.Symbol] = []
    for name, value in reversed(parts.items()):
        is_same = others.get(name) == value and not value.has(*differing)
        (shared if is_same else differing).insert(0, name)
    return shared


def _aligned(lead: str, rows: Sequence[str]) -> str:
    body = ", \\\\\n".join(rows)
    return f"\\medskip\\noindent {lead}\n\\begin{{align*}}\n{body}.\n\\end{{align*}}"


def _model(model: Model, shown: set[Step]) -> Iterator[str]:
    if not _is_published(model):
        if model.formulas:
            yield from _own_model(model, shown)
        return
    yield rf"\section{{{escape(model.title)}}}"
    yield prose_to_latex(model.description)
    for title, derivation in model.theory.items():
        lines = [rf"\subsection{{{escape(title)}}}"]
        for step in derivation():
            if step not in shown:
                shown.add(step)
                lines.append(prose_to_latex(step.text))
                lines.append(display(step.equations, model.notation))
        yield "\n".join(filter(None, lines))
    defined: dict[Formula, _Parts] = {}
    for formula in model.formulas:
        lines = [rf"\subsection{{{escape(formula.title)}}}", *_new_steps(formula, shown)]
        source = f" [{escape(str(formula.source))}]" if formula.source else ""
        lines.append(f"This gives {_code_name(formula)}{source}:")
        yield "\n".join([*lines, _numbered(formula, defined)])


def _new_steps(formula: Formula, shown: set[Step]) -> list[str]:
    """Those that no earlier formula has shown."""
    steps = [step for step in formula.steps if step not in shown]
    shown.update(steps)
    lines = []
    for step in steps:
        last = step is steps[-1]
        equations = _without_result(step.equations, formula) if last else step.equations
        is_cut_short = step.equations and not equations and step.text[-1].isalnum()
        ending = " as follows." if is_cut_short else ""
        lines += [prose_to_latex(step.text) + ending, display(equations, formula.notation)]
    return [each for each in lines if each]


def _without_result(equations: Sequence[Equation], formula: Formula) -> list[Equation]:
    """The result is about to be displayed with its singular cases, so leave it out here."""
    results = (formula.expression, formula.cases[-1].value)
    trimmed = [Equation(*x.sides[:-1]) if x.sides[-1] in results else x for x in equations]
    return [each for each in trimmed if len(each.sides) > 1]


def _heavy_traffic(expansions: Sequence[HeavyTraffic]) -> Iterator[str]:
    if not expansions:
        return
    yield r"\section{Heavy traffic for M/M/1/C}"
    yield (
        r"Put $\rho = 1 + \mu/\sqrt{n}$ and $C = c\sqrt{n}$ in the M/M/1/C formulas, and let $n$ "
        r"grow. Each scaled quantity is then a series $A_0 + A_1/\sqrt{n} + O(1/n)$. The leading "
        r"terms are the Brownian formulas with $\sigma^2 = 2$, and $A_1$ is the first correction."
    )
    for expansion in expansions:
        formula = expansion.formula
        symbol = formula.notation.latex(formula.symbol).replace("p(n)", r"p(x\sqrt{n})")
        rows = [
            rf"A_{k} &= {SCALED.latex(SCALED.tidy(general))} &"
            rf"& \Bigl({SCALED.latex(SCALED.tidy(level))} \text{{ if }} \mu = 0\Bigr)"
            for k, (general, level) in enumerate(
                zip(expansion.coefficients, expansion.at_zero_drift, strict=True)
            )
        ]
        yield _aligned(rf"For $n^{{{expansion.exponent}}} \, {symbol}$,", rows)


def _workload_limits(models: Sequence[Model]) -> Iterator[str]:
    chosen = [model for model in models if model.notation is constant_rates.NOTATION]
    if chosen:
        yield r"\section{Heavy traffic for the workload}"
        yield (
            r"Put $\rho = 1 + \mu/\sqrt{n}$ and $K = c\sqrt{n}$, and scale a level as $x\sqrt{n}$ "
            r"with $x < c$. The rules share the Brownian limits with $\sigma^2 = 2$, but for the "
            r"loss under complete rejection, which is smaller by the factor $e$."
        )
    for model in chosen:
        rows = []
        for formula in model.formulas:
            _, level, rising = scaled(formula)
            factor = {1: r"\sqrt{n} \, ", 0: "", -1: r"n^{-1/2} \, "}[rising.power]
            symbol = formula.notation.latex(formula.symbol).replace("(x)", r"(x\sqrt{n})")
            general, special = (SCALED.latex(SCALED.tidy(each.limit())) for each in (rising, level))
            rows.append(
                rf"{factor}{symbol} &\to {general} && \Bigl({special} \text{{ if }} \mu = 0\Bigr)"
            )
        yield _aligned(f"{escape(model.title)}:", rows)


def _references(outcomes: Mapping[Claim, Outcome]) -> Iterator[str]:
    """BibTeX's list once it has run, and the same list written out until then."""
    if not any(claim.source for claim in outcomes):
        return
    entries = [
        rf"\noindent\hangindent=2em {escape(' and '.join(paper.authors))} ({paper.year}). "
        rf"{escape(paper.title)}. {escape(paper.venue)}.\par"
        for paper in sorted(WORKS.values(), key=lambda paper: paper.citation)
    ]
    yield r"\nocite{*}\bibliographystyle{plain}\bibliography{lossq}"
    yield "\n".join([r"\IfFileExists{\jobname.bbl}{}{\section*{References}", *entries, "}"])
