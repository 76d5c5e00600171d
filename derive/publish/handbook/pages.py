"""The pages of a site, each as text by its path."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from markupsafe import Markup

from derive.engine.algebra.calls import Call
from derive.engine.claim import Claim
from derive.engine.emit.comments import stated_promise
from derive.engine.emit.latex import equation_latex, formula_clauses
from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Formula, Model, Step
from derive.papers.berger_whitt_1992.recompute import DEVIATIONS
from derive.publish.counts import count_verdicts
from derive.publish.errata import COPY, errata_summary
from derive.publish.handbook import calculator
from derive.publish.handbook.as_typed import naive_label
from derive.publish.handbook.contents import Contents
from derive.publish.handbook.error_plot import error_plot, plot_caption
from derive.publish.handbook.error_sweeps import Sweep, sweeps
from derive.publish.handbook.example_inputs import example
from derive.publish.handbook.rendering import render
from derive.publish.handbook.tables import recomputed_text, tables
from derive.publish.latex_findings import statement_rows, witness_sentence
from derive.sources import PAPERS

__all__ = ["errata_page", "formula_pages", "model_page", "overview_pages"]


class _Snippet(NamedTuple):
    target: str
    language: str
    code: str


class _Figure(NamedTuple):
    sweep: Sweep
    svg: Markup
    what: str
    fixed: str


def _page(site: Contents, path: str, template: str, **values: object) -> dict[str, str]:
    root = "../" * path.count("/")
    shared = {
        "site": site,
        "root": root,
        "path": path,
        "links": site.links(root),
        "papers": PAPERS,
        "equation_latex": equation_latex,
        "statement_rows": statement_rows,
        "witness_sentence": witness_sentence,
    }
    return {path: render(template, **shared, **values)}


def formula_pages(site: Contents, model: Model, formula: Formula) -> dict[str, str]:
    """Its page, and the script that its calculator runs."""
    stem, code = site.stems[formula], site.codes[formula]
    generated = TARGETS["python"].load({formula: code})[formula]
    start = example(formula.domain, generated)
    remark = code.remark or stated_promise(formula)
    page = _page(
        site,
        f"formulas/{stem}.html",
        "formula.html",
        model=model,
        formula=formula,
        stem=stem,
        clauses=formula_clauses(formula),
        called=sorted(set(_called(formula.expression))),
        claims=[claim for claim in site.outcomes if formula.name in claim.about],
        start=[f"{value:.15g}" for value in start.values()],
        settings=calculator.settings(formula),
        snippets=list(_snippets(site, formula)),
        remark=remark,
        written=naive_label(formula),
        figures=[
            _Figure(each, error_plot(formula, each), *plot_caption(formula, each))
            for each in sweeps(formula, generated, start)
        ],
    )
    return page | {f"formulas/{stem}.js": calculator.script(formula, site.codes)}


def _called(expression: sp.Expr) -> Iterator[str]:
    for call in expression.atoms(Call):
        yield from _called(call.body) if call.is_private else [call.title]


def _snippets(site: Contents, formula: Formula) -> Iterator[_Snippet]:
    """The formula as it is displayed comes before its code."""
    for target in sorted(TARGETS.values(), key=lambda each: each.runner is not None):
        yield _Snippet(target.name, target.language, target.snippet([formula], site.codes))


def model_page(site: Contents, model: Model) -> dict[str, str]:
    """Each part of its theory goes on from the last, so no step is shown twice."""
    if site.is_own:
        return {}
    theory: dict[str, list[Step]] = {}
    for title, derivation in model.theory.items():
        shown = {step for steps in theory.values() for step in steps}
        theory[title] = [step for step in derivation() if step not in shown]
    return _page(site, f"models/{model.name}.html", "model.html", model=model, theory=theory)


def errata_page(site: Contents) -> dict[str, str]:
    if not site.faults:
        return {}
    summary = f"{errata_summary(site.faults)} {COPY}"
    return _page(site, "errata.html", "errata.html", summary=summary)


def overview_pages(site: Contents) -> dict[str, str]:
    """The index, the verdicts and the tables."""
    tally = count_verdicts(site.outcomes)
    pages = _page(site, "index.html", "index.html", tally=tally)
    if site.outcomes:
        groups: dict[str | None, list[Claim]] = {}
        for claim in site.outcomes:
            groups.setdefault(claim.source.paper if claim.source else None, []).append(claim)
        pages |= _page(site, "claims.html", "claims.html", tally=tally, groups=groups)
    if site.cells:
        pages |= _page(
            site,
            "tables.html",
            "tables.html",
            tables=list(tables(site.cells)),
            recomputed_text=recomputed_text,
            deviations=DEVIATIONS,
        )
    return pages
