"""LaTeX for one formula, for the equations of a derivation, and for the bibliography."""

from collections.abc import Collection, Sequence

import sympy as sp

from derive.engine.citations import Paper
from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.record import Codes, Target
from derive.engine.formula import Equation, Formula, Model
from derive.engine.language.display.latex_width import width
from derive.engine.language.display.line_breaking import clauses, fitted
from derive.engine.language.display.markup import escape, math_to_latex, one_line
from derive.engine.language.display.notation import Notation

__all__ = [
    "LINE",
    "TARGET",
    "display",
    "equation_latex",
    "formula_clauses",
    "formula_latex",
    "gathered",
    "latex_snippet",
]

# In the units of `width`: a line of the document, what may share one, and a plain article's line.
LINE = 80.0
_SHARED_LINE = 68.0
_ARTICLE_LINE = 67.0


def latex_snippet(formulas: Sequence[Formula], codes: Codes) -> str:
    """One display for each formula. It needs only amsmath, and has no rounding to remark on."""
    return "\n".join(_snippet(formula) for formula in formulas)


def _latex_files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    formulas = [formula for model in models for formula in model.formulas]
    files = {f"{each.identifier}.tex": _snippet(each) for each in formulas}
    if cited := dict.fromkeys(each.source.work for each in formulas if each.source):
        files["lossq.bib"] = "".join(map(_bibtex, cited))
    return {name: f"% {NOTICE}\n{text}" for name, text in files.items()}


def _snippet(formula: Formula) -> str:
    source = f" {formula.source}." if formula.source else ""
    comments = [f"{formula.name}: {formula.title}.{source}", f"Domain: {formula.domain}."]
    lines = [f"% {one_line(comment)}" for comment in comments]
    return "\n".join([*lines, r"\[", formula_latex(formula, _ARTICLE_LINE), r"\]", ""])


def _bibtex(paper: Paper) -> str:
    fields = {
        "author": escape(" and ".join(paper.authors)),
        "title": f"{{{escape(paper.title)}}}",  # braces keep its capitals
        "year": str(paper.year),
    }
    if paper.institution:
        fields |= {"type": paper.series, "number": paper.number, "institution": paper.institution}
    else:
        fields |= {"journal": paper.series, "volume": paper.number, "pages": escape(paper.pages)}
    body = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"\n@{'techreport' if paper.institution else 'article'}{{{paper.key},\n{body}}}\n"


def formula_clauses(
    formula: Formula, end: str = "", known: Collection[sp.Symbol] = ()
) -> list[str]:
    """The formula, and then each definition that it needs."""
    found = clauses(formula.latex(end, known))
    return found[:2] + [each.replace(r"\text{with }", r"\text{and }", 1) for each in found[2:]]


def formula_latex(
    formula: Formula, room: float, end: str = "", known: Collection[sp.Symbol] = ()
) -> str:
    """The formula for math mode, on as many lines as it needs."""
    return fitted("\n\\qquad ".join(formula_clauses(formula, end, known)), room)


def equation_latex(equation: Equation, notation: Notation) -> str:
    sides = [notation.latex(notation.tidy(side)) for side in equation.sides]
    when = rf" \quad ({math_to_latex(equation.when)})" if equation.when else ""
    return " = ".join(sides) + when


def display(equations: Sequence[Equation], notation: Notation) -> str:
    """Equations set as one display, short ones side by side."""
    rows: list[str] = []
    for equation in equations:
        text = equation_latex(equation, notation)
        if rows and width(shared := rf"{rows[-1]}, \qquad {text}") <= _SHARED_LINE:
            rows[-1] = shared
        else:
            rows.append(text)
    return gathered(rows)


def gathered(rows: Sequence[str]) -> str:
    """A display of the rows, punctuated as the end of a sentence. No rows give no display."""
    if not rows:
        return ""
    marked = [*(f"{row}," for row in rows[:-1]), f"{rows[-1]}."]
    body = " \\\\\n".join(fitted(row, LINE) for row in marked)
    return f"\\begin{{gather*}}\n{body}\n\\end{{gather*}}"


TARGET = Target("latex", "LaTeX", latex_snippet, _latex_files, runner=None)
