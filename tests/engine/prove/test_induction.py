"""Sums of unspecified terms: what is true is proved, and nothing else."""

import pytest
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.prove.induction import Induction
from derive.engine.prove.statements import Verdict, judge

X = sp.Function("X")
i, n = sp.symbols("i n", integer=True)


def total(term, first=1, last=n):
    return sp.Sum(term, (i, first, last))


@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        (total(X(i), 1 - n, 0), total(X(1 - i)), Verdict.PROVED),
        (total(X(i) - 2), total(X(i)) - 2 * n, Verdict.PROVED),
        (total(X(i) - X(i - 1)), X(n) - X(0), Verdict.PROVED),
        (total(i), n * (n + 1) / 2, Verdict.PROVED),
        (total(X(i), 1 - n, 0), total(X(-i)), Verdict.REFUTED),
        # The step alone would pass.
        (total(X(i)) + 1, total(X(i)), Verdict.REFUTED),
        (total(X(i), 0), total(X(i)), Verdict.REFUTED),
        # The term changes with the length, so the sum does not just gain one.
        (total(n), n * (n - 1) / 2, Verdict.REFUTED),
        (total(n), n**2, Verdict.PROVED),
        (total(1), n + sp.prod(n - k for k in range(9)), Verdict.REFUTED),
    ],
)
def test_the_verdict(left, right, verdict):
    assert judge([Induction(left, right, Domain(), length=n)]).verdict is verdict
