"""Berger and Whitt's tables and the subtler faults, against oracles that share no code."""

import math
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest

import derive
from checks.oracles import throttle_tables as oracle
from checks.oracles.chain import Queue
from derive.jobs.audit import audit_tables
from derive.papers.berger_whitt_1992.recompute import recompute
from derive.papers.berger_whitt_1992.tables import cells
from derive.simulate.numba_loops import is_compiled

COMPUTED = [cell for cell in cells() if not cell.is_simulated]
DIFFERING = [cell for cell in cells() if cell.corrected]
CLAIMS = {claim.name: claim for claim in derive.claims()}


def _name(cell):
    return " ".join(cell.columns.values())


def _witness(place):
    return CLAIMS[f"berger-whitt-1992 {place}"].judge().printed.witness


def test_756_of_the_784_computed_cells_agree():
    found = audit_tables(simulated=False)
    assert [each.cell for each in found] == COMPUTED
    assert (len(found), sum(each.verdict == "agrees" for each in found)) == (784, 756)
    assert all(each.stands for each in found)


@pytest.mark.parametrize("cell", [c for c in DIFFERING if not c.is_simulated], ids=_name)
def test_a_second_method_confirms_each_cell_that_differs(cell):
    (found,) = recompute([cell])
    true = float(oracle.cell(cell.columns))
    assert found.computed == pytest.approx(true, rel=1e-10, abs=0)
    assert abs(true - float(cell.printed)) > found.tolerance


def test_every_column_matches_the_oracle_on_both_sides_of_load_one():
    columns = {(c.table, c.method, c.setting.load > 1): c for c in COMPUTED}
    for found in recompute(list(columns.values())):
        true = float(oracle.cell(found.cell.columns))
        assert found.computed == pytest.approx(true, rel=1e-10, abs=0), _name(found.cell)


def test_the_headline_of_table_6():
    (cell,) = (cell for cell in cells() if cell.printed == "0.72e-15")
    assert recompute([cell])[0].computed == pytest.approx(1.5259e-17, rel=1e-4, abs=0)


@pytest.mark.skipif(not is_compiled(), reason="needs Numba")
def test_simulated_cells_match_the_exact_index_and_one_differs():
    (wrong,) = (cell for cell in DIFFERING if cell.is_simulated)
    bursty = replace(wrong.setting, arrivals_scv=Fraction(4))
    chosen = [c for c in cells() if c.is_simulated and c.setting in (wrong.setting, bursty)]
    assert len({cell.quantity for cell in chosen}) == 6
    for found in recompute(chosen):
        true = oracle.cell(found.cell.columns)
        assert abs(found.computed - true) < found.tolerance / 3, _name(found.cell)
        assert (abs(true - float(found.cell.printed)) > found.tolerance) == (found.cell == wrong)
        assert found.stands


def test_the_bucket_of_two_tokens_that_refutes_78():
    witness = _witness("Theorem 7.1 (78)")
    # At load 1 the shares of jobs and of tokens that are lost are equal.
    true = oracle.leaky_bucket_loss(Fraction(1), Fraction(1), 2)
    assert float(witness.left) == pytest.approx(true, rel=1e-5)
    assert float(witness.right) == pytest.approx(1 / (1 + math.e**2), rel=1e-5)


def test_69_misses_the_scv_of_poisson_tokens():
    true = Queue(Fraction(1), 1).token_interoverflow.scv
    assert float(_witness("(69)").left) == true == 1.5


def test_the_third_cumulant_of_the_job_overflows():
    """From the Laplace transform of the time between overflows, where the paper's is a cycle's."""
    load = 2

    def transform(s):
        return 1 / (1 + load + s - load / (1 + s))

    def growth(tilt):
        return mpmath.findroot(lambda s: transform(s) - mpmath.exp(-tilt), 0)

    with mpmath.workdps(40):
        third = mpmath.diff(growth, 0, 3, h=mpmath.mpf("1e-8"))
    assert float(_witness("(64) against (63)").left) == pytest.approx(float(third), rel=1e-9)


def test_the_tokens_that_refute_the_conjecture():
    witness = _witness("Section 7 the conjecture")
    (load,) = map(float, witness.point.values())
    short = 1 - math.exp(-1)
    atom = mpmath.quad(lambda t: t * mpmath.exp(-t), [0, 1]) / short

    def mean(f):
        return short * f(atom) + mpmath.quad(lambda t: f(t) * mpmath.exp(-t), [1, 10, mpmath.inf])

    # Jobs lost in one interval, if there is room for one or for two of them.
    none, one = (mean(lambda t, n=n: (t / load) ** n * mpmath.exp(-t / load)) for n in (0, 1))
    over_one = 1 / load - (1 - none)
    over_two = over_one - (1 - none - one)
    emptied = (1 - none - one) / (1 - one)  # the share of tokens that find the bank empty
    bank = load * (emptied * over_one + (1 - emptied) * over_two)
    bucket = over_one / (1 + over_one)
    assert float(witness.left) == pytest.approx(float(bank), rel=1e-9)
    assert float(witness.right) == pytest.approx(float(bucket), rel=1e-9)
    assert bank > bucket


def test_the_job_overflows_of_one_token_are_not_renewal():
    (exception,) = CLAIMS["berger-whitt-1992 Section 5 the job overflows"].statements()
    (equal,) = exception.statements
    single, many = (oracle.dispersion(1, 1, 1, 1, "job_overflow", lag) for lag in (1, 1000))
    assert float(equal.left) == pytest.approx(single, rel=1e-4)
    assert float(equal.right) == pytest.approx(many, rel=1e-3)
