"""A seeded sample of the claims of known truth. `verdict_trial.py` judges many more."""

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings

from checks.engine.known_claims import FAMILIES, known_claims
from checks.engine.verdict_trial import is_fault, verdict_on


@pytest.mark.parametrize("family", dict.fromkeys(FAMILIES), ids=lambda each: each.__name__)
def test_no_generated_claim_gets_a_wrong_verdict(family):
    verdicts = []

    @seed(0)
    @settings(
        max_examples=8,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(known_claims([family]))
    def judge(known):
        verdict, reason = verdict_on(known)
        assert not is_fault(known.truth, verdict), f"{known} is {known.truth}: {verdict}, {reason}"
        verdicts.append(verdict)

    judge()
    assert {"proved", "refuted"} & set(verdicts)
