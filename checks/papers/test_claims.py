"""Each claim has its recorded verdict, and a changed claim loses its proof."""

from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive.engine.prove.statements import Less, Statement, Verdict, judge

CLAIMS = derive.claims()
BY_NAME = {claim.name: claim for claim in CLAIMS}


def test_names_are_distinct():
    assert len(BY_NAME) == len(CLAIMS)


def _mutant(statement):
    if isinstance(statement, Less):
        return replace(statement, left=statement.right, right=statement.left, strict=True)
    scale = 1 + sp.Rational(1, 10**20)
    return replace(statement, right=statement.right * scale if statement.right != 0 else scale - 1)


@pytest.mark.parametrize("claim", CLAIMS, ids=BY_NAME)
def test_the_verdict_is_the_recorded_one_and_a_mutant_is_not_proved(claim):
    outcome = claim.judge()
    assert claim.stands(outcome), outcome
    if claim.recorded is Verdict.PROVED and isinstance(first := claim.statements()[0], Statement):
        assert judge([_mutant(first)]).verdict is not Verdict.PROVED


@pytest.mark.parametrize(("place", "true", "printed"), [("(13)", 3, 1), ("(14)", 15, 18)])
def test_the_misprinted_step_counts(place, true, printed):
    # At load 2 and capacity 1 the count is geometric with success probability 1/3.
    found, corrected = BY_NAME[f"berger-whitt-1992 {place}"].judge()
    assert found.verdict is Verdict.REFUTED
    assert list(found.witness.point.values()) == [2, 1, 1]
    assert (found.witness.left, found.witness.right) == (true, printed)
    assert corrected.verdict is Verdict.PROVED
