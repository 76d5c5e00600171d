"""The decision procedure for piecewise linear statements."""

from itertools import product

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Verdict, judge
from derive.system.errors import DerivationError

x, y = sp.symbols("x y", real=True)
PLANE = Domain(Parameter(x), Parameter(y))
OPEN, CLOSED = (Domain(Parameter(x, 0, 1, closed, closed)) for closed in (False, True))
SLIVER = sp.Rational(1, 10**40)


@pytest.mark.parametrize(
    ("statement", "holds"),
    [
        (LinearEqual(sp.Max(x, y) + sp.Min(x, y), x + y, PLANE), True),
        (LinearEqual(2 * sp.Max(x, y), x + y + abs(x - y), PLANE), True),
        (LinearEqual(sp.Max(x, y), x, PLANE), False),
        (LinearEqual(sp.Min(x, y), x, PLANE), False),
        (LinearLess(abs(x + y), abs(x) + abs(y), PLANE), True),
        (LinearLess(abs(x + y), abs(x) + abs(y), PLANE, strict=True), False),
        (LinearLess(x, 1, OPEN, strict=True), True),
        (LinearLess(x, 1, CLOSED, strict=True), False),
        (LinearLess(SLIVER, abs(7 * x - 3), OPEN), False),
        (LinearLess(0, abs(7 * x - 3), OPEN, strict=True), False),
        (LinearLess(y, 1, OPEN.extended(Parameter(y, 0, sp.Min(2 * x, 2 - 2 * x)))), True),
        (
            LinearLess(y, 1 - SLIVER, OPEN.extended(Parameter(y, 0, sp.Min(2 * x, 2 - 2 * x)))),
            False,
        ),
    ],
)
def test_a_statement_is_decided_even_on_a_sliver(statement, holds):
    assert judge([statement]).verdict is (Verdict.PROVED if holds else Verdict.REFUTED)


def test_a_fraction_is_no_witness_for_an_integer():
    counts = Domain(Parameter(x, 0, integer=True))
    assert judge([LinearLess(0, abs(2 * x - 3), counts, strict=True)]).verdict is Verdict.UNDECIDED


@pytest.mark.parametrize("side", [x * y, x**2, sp.exp(x), sp.Float(0.5)])
def test_anything_else_is_refused(side):
    with pytest.raises(DerivationError, match="not piecewise linear"):
        LinearLess(side, x, PLANE).proof()


def _joined(parts):
    return st.builds(
        lambda join, a, b: join(a, b, evaluate=False),
        st.sampled_from([sp.Max, sp.Min, sp.Add]),
        parts,
        parts,
    )


WEIGHTS = st.integers(-2, 2)
FORMS = st.builds(lambda a, b, c: a * x + b * y + c, WEIGHTS, WEIGHTS, WEIGHTS)
SHAPES = st.recursive(FORMS, _joined, max_leaves=4)


@settings(max_examples=80)
@given(SHAPES, SHAPES, st.booleans())
def test_a_proof_holds_on_a_grid_and_a_witness_fails(left, right, strict):
    square = CLOSED.extended(Parameter(y, -1, 1, True, True))
    statement = LinearLess(left, right, square, strict=strict)

    def holds(point):
        gap = right.xreplace(point) - left.xreplace(point)
        return gap > 0 if strict else gap >= 0

    if statement.proof():
        grid = product((0, sp.S.Half, 1), (-1, 0, sp.Rational(1, 3), 1))
        assert all(holds({x: sp.S(a), y: sp.S(b)}) for a, b in grid)
    else:
        assert not holds(statement.witness().point)
