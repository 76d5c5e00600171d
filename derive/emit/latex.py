"""LaTeX for one formula, and for the equations of a derivation."""

from collections.abc import Mapping, Sequence

from derive.display.markup import math_to_latex, one_line
from derive.display.notation import Notation
from derive.display.width import width
from derive.emit.describe import NOTICE
from derive.records import Equation, Formula, Model

__all__ = ["display", "latex_files", "latex_snippet"]

# In the units of `width`: what fits on a line, and what is short enough to share one.
_LINE = 78.0
_SHARED_LINE = 68.0


def latex_snippet(formulas: Sequence[Formula], remarks: Mapping[Formula, str]) -> str:
    """One display for each formula. It needs only amsmath, and has no rounding to remark on."""
    return "\n".join(_snippet(formula) for formula in formulas)


def latex_files(models: Sequence[Model], remarks: Mapping[Formula, str]) -> dict[str, str]:
    formulas = (formula for model in models for formula in model.formulas)
    return {f"{each.identifier}.tex": f"% {NOTICE}\n{_snippet(each)}" for each in formulas}


def _snippet(formula: Formula) -> str:
    source = f" {formula.source}." if formula.source else ""
    comments = [f"{formula.name}: {formula.title}.{source}", f"Domain: {formula.domain}."]
    lines = [f"% {one_line(comment)}" for comment in comments]
    return "\n".join([*lines, r"\[", formula.latex(), r"\]", ""])


def display(equations: Sequence[Equation], notation: Notation) -> str:
    """Equations set as one display, short ones side by side."""
    rows: list[str] = []
    can_share = False
    for equation in equations:
        sides = [notation.latex(notation.tidy(side)) for side in equation.sides]
        when = rf" \quad ({math_to_latex(equation.when)})" if equation.when else ""
        text = " = ".join(sides) + when
        if can_share and width(shared := rf"{rows[-1]}, \qquad {text}") <= _SHARED_LINE:
            rows[-1] = shared
        elif can_share := width(text) <= _LINE or len(sides) < 3:
            rows.append(text)
        else:
            chain = r" \\ &= ".join(sides[1:])
            rows.append(rf"\begin{{aligned}} {sides[0]} &= {chain}{when} \end{{aligned}}")
    body = ", \\\\\n".join(rows)
    return f"\\begin{{gather*}}\n{body}.\n\\end{{gather*}}"
