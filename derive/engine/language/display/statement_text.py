"""Statements and witnesses, as prose with `$...$` or as LaTeX."""

from collections.abc import Callable

import sympy as sp

from derive.engine.prove.statements import Less, Statement, Tends

__all__ = ["number_text", "statement_text"]


def statement_text(statement: Statement, write: Callable[[sp.Expr], str], latex: bool) -> str:
    """Such as `left ≤ right`, with the left side's name in its place if it has one."""
    left = write(statement.left if statement.name is None else statement.name)
    right = write(statement.right)
    if isinstance(statement, Tends):
        variable, point = write(statement.variable), write(sp.sympify(statement.point))
        if latex:
            return rf"{left} \to {right} \quad \text{{as }} {variable} \to {point}"
        return f"{left} → {right} as {variable} → {point}"
    if isinstance(statement, Less):
        sign = "<" if statement.strict else r"\le" if latex else "≤"
        return f"{left} {sign} {right}"
    return f"{left} = {right}"


def number_text(value: sp.Expr, digits: int = 12) -> str:
    """A short rational as it is, and anything else in decimals."""
    if value.is_Rational and max(abs(value.p), value.q) < 10**12:
        return str(value)
    mantissa, mark, power = str(sp.N(value, digits)).partition("e")
    if value.is_Float and "." in mantissa:  # its zeros are padding, not digits that were found
        mantissa = mantissa.rstrip("0").removesuffix(".")
    return mantissa + mark + power
