"""Each claim has its recorded verdict, and a proved one falls when its model is nonsense."""

import sys

import pytest
import sympy as sp

import derive
from checks.papers.nonsense import weakness
from derive.derivation.volterra.kernels import RULES, K, b, w, x
from derive.engine.algebra.domain import Domain
from derive.engine.prove.statements import Equal, Verdict
from derive.models import mm1c
from derive.papers.bekker_2004 import printed

CLAIMS = derive.claims()
BY_NAME = {claim.name: claim for claim in CLAIMS}


def test_names_are_distinct():
    assert len(BY_NAME) == len(CLAIMS)


@pytest.mark.parametrize("claim", CLAIMS, ids=BY_NAME)
def test_the_verdict_is_the_recorded_one_and_a_proof_needs_its_model(claim):
    outcome = claim.judge()
    assert claim.stands(outcome), outcome
    if claim.recorded is Verdict.PROVED:
        assert weakness(claim.statements) is None


def test_a_proof_that_needs_no_model_is_caught():
    rho, capacity, domain = mm1c.rho, mm1c.capacity, mm1c.DOMAIN

    def typed_twice():
        return [Equal(rho / (1 + rho), rho / (rho + 1), domain)]

    def true_of_anything():
        mean = mm1c.mean.expression
        return [Equal((mean + rho) ** 2, mean**2 + 2 * mean * rho + rho**2, domain)]

    def of_this_model():
        return [Equal(mm1c.mean(1, capacity), capacity / 2, domain)]

    here = [sys.modules[__name__]]
    assert "with itself" in weakness(typed_twice, here)
    assert "nonsense" in weakness(true_of_anything, here)
    assert weakness(of_this_model, here) is None


def test_a_row_that_holds_for_any_kernel_is_caught():
    def density_ratio():
        atom, density = printed.lam(0) * printed.EMPTY, printed.formal_density()
        speeds = printed.retimed(printed.r(x)) / printed.r(x)
        return [
            printed.same(density / printed.retimed(density), atom / printed.retimed(atom) * speeds)
        ]

    assert all(each.proof() for each in density_ratio())
    assert "nonsense" in weakness(density_ratio, [printed])


def test_a_rule_that_is_typed_twice_is_caught():
    def rules():
        typed = w + b * sp.Piecewise((1, w + b <= K), (0, True))
        return [
            Equal(*(printed.on_arrival(g, case) for g in (RULES["complete"], typed)), Domain())
            for case in printed.ARRIVALS
        ]

    assert "with itself" in weakness(rules, [printed])


def test_a_cause_belongs_to_one_paper_and_its_id_to_one_cause():
    faults = {(each.correction.cause, each.source.paper) for each in CLAIMS if each.correction}
    assert len({cause.id for cause, _ in faults}) == len(faults)


@pytest.mark.parametrize(("place", "true", "stated"), [("(13)", 3, 1), ("(14)", 15, 18)])
def test_the_misprinted_step_counts(place, true, stated):
    # At load 2 and capacity 1 the count is geometric with success probability 1/3.
    found, corrected = BY_NAME[f"berger-whitt-1992 {place}"].judge()
    assert found.verdict is Verdict.REFUTED
    assert list(found.witness.point.values()) == [2, 1, 1]
    assert (found.witness.left, found.witness.right) == (true, stated)
    assert corrected.verdict is Verdict.PROVED
