"""Bekker's general rows are about no formula, so their model is replaced by nonsense here."""

import pytest
import sympy as sp

from derive.derivation.volterra import workload
from derive.derivation.volterra.kernels import Kernel, x, y
from derive.engine.prove.statements import Verdict, judge
from derive.papers.bekker_2004 import CLAIMS, printed

BY_PLACE = {claim.name.removeprefix("bekker-2004 "): claim for claim in CLAIMS}
NONSENSE = sp.Integer(42)


def is_proved(place):
    return all(judge([each]).verdict is Verdict.PROVED for each in BY_PLACE[place].statements())


@pytest.mark.parametrize(
    "place",
    ["(8)", "Theorem 4.1 (12)", "(16)", "(27)", "(32)", "Remark 6.3", "Section 7.1 unit speed"],
)
def test_a_row_about_a_rule_needs_its_kernel(place, monkeypatch):
    monkeypatch.setattr(printed, "kernel", lambda rule: Kernel(NONSENSE, NONSENSE))
    assert not is_proved(place)


@pytest.mark.parametrize(
    "place", ["(2)", "Theorem 3.1", "Theorem 3.2 (3)", "Theorem 3.2 (4) with an atom at 0", "(10)"]
)
def test_a_row_for_any_rule_needs_the_forward_equation(place, monkeypatch):
    downwards, _ = workload._flows()
    monkeypatch.setattr(workload, "_flows", lambda: (downwards, sp.Integral(NONSENSE, (y, 0, x))))
    assert not is_proved(place)
