"""Linear equations among expressions, which must hold whatever one variable is."""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp
from flint import fmpz_mpoly

from derive.engine.algebra.normal_form import Generators, no_hyperbolics
from derive.engine.algebra.polynomials import Ratio
from derive.engine.algebra.walks import symbols_in

__all__ = ["combination", "eliminated"]


def combination(
    parts: Sequence[sp.Expr], target: sp.Expr, variable: sp.Symbol
) -> list[sp.Expr] | None:
    """A weight for each part, free of the variable, that makes their sum the target; or None.

    The earlier parts are preferred. A weight may divide by something that can be zero.
    """
    columns = [no_hyperbolics(each) for each in (*parts, target)]
    generators = Generators(*columns)
    field = generators.field(*columns)
    values = [field(each) for each in columns]
    common = field.one.below
    for each in values:
        common *= each.below / each.below.gcd(common)
    moving = [variable in symbols_in(generators.restore(atom)) for atom in field.atoms]
    rows: dict[tuple[int, ...], list[Ratio]] = defaultdict(lambda: [field.zero] * len(columns))
    for column, each in enumerate(values):
        for shape, scale in _by_shape(each.above * (common / each.below), moving).items():
            rows[shape][column] = Ratio(scale, field.one.below)
    weights = eliminated(list(rows.values()), len(parts))
    if weights is None:
        return None
    found = (weights.get(column, field.zero) for column in range(len(parts)))
    return [generators.restore(field.quotient(each)) for each in found]


def _by_shape(polynomial: fmpz_mpoly, moving: list[bool]) -> dict[tuple[int, ...], fmpz_mpoly]:
    """Its coefficients, by the powers of the unknowns that move."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
    for powers, count in polynomial.terms():
        shape = tuple(int(k) * is_moving for k, is_moving in zip(powers, moving, strict=True))
        groups[shape][tuple(int(k) - m for k, m in zip(powers, shape, strict=True))] = count
    return {shape: polynomial.context().from_dict(each) for shape, each in groups.items()}


def eliminated(rows: list[list[Ratio]], count: int) -> dict[int, Ratio] | None:
    """A solution by Gauss and Jordan, or None. Each row ends with its right side.

    An unknown that the equations leave free is 0, and is not listed.
    """
    solved: dict[int, list[Ratio]] = {}
    for column in range(count):
        if (pivot := next((row for row in rows if row[column]), None)) is None:
            continue
        unit = [each / pivot[column] for each in pivot]
        rows = [_cleared(row, unit, column) for row in rows if row is not pivot]
        solved = {known: _cleared(row, unit, column) for known, row in solved.items()}
        solved[column] = unit
    if any(row[-1] for row in rows):
        return None
    return {column: row[-1] for column, row in solved.items()}


def _cleared(row: list[Ratio], unit: list[Ratio], column: int) -> list[Ratio]:
    return [a - row[column] * b for a, b in zip(row, unit, strict=True)] if row[column] else row
