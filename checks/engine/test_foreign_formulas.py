"""The stabilizer, with no hints, on formulas from ruin, finance, physics and pharmacokinetics."""

from pathlib import Path

import pytest

from derive.engine.accuracy.properties import check_implementations
from derive.engine.stabilize import stabilize
from derive.jobs.measuring import implementations
from derive.jobs.userfile import load

FORMULAS = load(Path(__file__).with_name("foreign_formulas.toml")).formulas


@pytest.mark.parametrize("name", FORMULAS)
def test_the_promise_is_kept(name):
    formula = FORMULAS[name]
    program = stabilize(formula.expression, formula.domain)
    functions = implementations(formula, program, "python")
    report = check_implementations(
        formula, functions, program=program, examples=100, conditioned=True, screened=True
    )
    assert report.passed, report.describe()
    assert report.excused <= report.points // 20
