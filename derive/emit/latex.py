"""LaTeX for one formula, and for the equations of a derivation."""

from collections.abc import Sequence

import sympy as sp

from derive.display.markup import math_to_latex
from derive.display.notation import Notation
from derive.display.tidy import length
from derive.records import Equation, Formula

__all__ = ["display", "latex_snippet"]

# In the units of `length`: what fits on a line, and what is short enough to share one.
_LINE = 42.0
_SHARED_LINE = 26.0


def latex_snippet(formulas: Sequence[Formula]) -> str:
    """One display for each formula. It needs only amsmath."""
    return "\n".join(_snippet(formula) for formula in formulas)


def _snippet(formula: Formula) -> str:
    source = f" {formula.source}." if formula.source else ""
    comments = [f"{formula.name}: {formula.title}.{source}", f"Domain: {formula.domain}."]
    lines = [f"% {' '.join(comment.split())}" for comment in comments]
    return "\n".join([*lines, r"\[", formula.latex(), r"\]", ""])


def display(equations: Sequence[Equation], notation: Notation) -> str:
    """Equations set as one display, short ones side by side."""
    rows: list[tuple[float, str]] = []
    for equation in equations:
        sides = [notation.tidy(side) for side in equation.sides]
        size = sum(map(length, sides)) + 4 * bool(equation.when)
        text = _chain(sides, notation, broken=size > _LINE and len(sides) > 2)
        text += rf" \quad ({math_to_latex(equation.when)})" if equation.when else ""
        if rows and rows[-1][0] + size <= _SHARED_LINE:
            rows[-1] = (rows[-1][0] + size, rf"{rows[-1][1]}, \qquad {text}")
        else:
            rows.append((size, text))
    body = ", \\\\\n".join(text for _, text in rows)
    return f"\\begin{{gather*}}\n{body}.\n\\end{{gather*}}"


def _chain(sides: list[sp.Expr], notation: Notation, broken: bool) -> str:
    first, *rest = map(notation.latex, sides)
    if not broken:
        return " = ".join([first, *rest])
    return rf"\begin{{aligned}} {first} &= " + r" \\ &= ".join(rest) + r" \end{aligned}"
