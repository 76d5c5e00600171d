"""What `lossq show` tells of a formula, as plain JSON that can be printed without SymPy."""

from typing import Any

from derive.engine.algebra.domain import Parameter
from derive.engine.formula import Equation, Formula
from derive.engine.language.display.markup import one_line, prose_to_text
from derive.engine.language.display.notation import Notation

__all__ = ["formula_sheet"]


def formula_sheet(formula: Formula) -> dict[str, Any]:
    steps = [
        {
            "text": prose_to_text(step.text),
            "equations": [_equation(each, formula.notation) for each in step.equations],
        }
        for step in formula.steps
    ]
    title = one_line(formula.title)
    return {
        "heading": formula.name if title == formula.name else f"{formula.name}: {title}",
        "statement": _statement(formula),
        "parameters": [
            *(_parameter(each, formula.notation) for each in formula.domain),
            *(f"assuming {each}" for each in formula.domain.conditions),
        ],
        "expression": str(formula.expression),
        "steps": steps,
    }


def _statement(formula: Formula) -> list[str]:
    write = formula.notation.text if formula.steps else formula.notation.code
    cases = [
        f"{write(formula.symbol)} = {write(case.value)}" + (f"    if {when}" if when else "")
        for case, when in zip(formula.cases, formula.conditions(write, "≠"), strict=True)
    ]
    where = [
        f"with {write(name)} = {write(value)}" for name, value in formula.abbreviations.items()
    ]
    return [*reversed(cases), *where]


def _parameter(parameter: Parameter, notation: Notation) -> str:
    label = notation.text(parameter.symbol)
    alias = f" ({label})" if label != parameter.name else ""
    meaning = f"; {one_line(parameter.meaning)}" if parameter.meaning else ""
    return f"{parameter.name}{alias}: {parameter.rule}{meaning}"


def _equation(equation: Equation, notation: Notation) -> str:
    chain = " = ".join(notation.text(notation.tidy(side)) for side in equation.sides)
    return f"{chain}    for {equation.when}" if equation.when else chain
