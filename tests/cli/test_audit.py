"""`lossq audit`, on a few claims and cells: checks/ judges them all."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import sympy as sp

from derive import catalogue
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.findings import Scope, Severity
from derive.engine.prove.counterexamples import Unless
from derive.engine.prove.statements import Less, Verdict, judge
from derive.jobs import audit
from derive.papers.berger_whitt_1992 import CLAIMS
from derive.papers.berger_whitt_1992.evidence import (
    AtLeast,
    AtMost,
    Close,
    Exactly,
    Rounds,
    last_digit,
)
from derive.papers.berger_whitt_1992.tables import METHODS, QUANTITIES, cells

BY_PLACE = {claim.source.place: claim for claim in CLAIMS}
PLACES = ("(3)", "(100)", "(103)", "Section 1 even streams", "Theorem 4.3")
FEW = [BY_PLACE[place] for place in PLACES]
LAPLACE = BY_PLACE["Theorem 7.2 after (80)"]
TABLE_1 = [cell for cell in cells() if cell.table == 1]


@pytest.fixture
def ledger(monkeypatch):
    def use(claims):
        def of_paper(key):
            return [claim for claim in claims if claim.source.paper == key]

        few = SimpleNamespace(claims_of_paper=of_paper, formulas=list)
        monkeypatch.setattr(audit, "catalogue", few)

    return use


@pytest.fixture
def table(monkeypatch):
    def use(chosen):
        monkeypatch.setattr(audit, "cells", lambda: chosen)
        monkeypatch.setattr(audit, "FORMULAS", ())

    return use


def test_the_errata_open_with_the_gravest_and_tell_each_cause_once(cli, ledger):
    ledger([*FEW, BY_PLACE["(13)"], BY_PLACE["(14)"], LAPLACE])
    run = cli("audit", "berger-whitt-1992")
    assert run.status == 0
    headings = "(?m)^(?:Faults that change a result|Misprints|Set apart)$"
    listing, results, misprints, apart = re.split(headings, run.out)
    assert all(claim.source.place in listing for claim in FEW)
    assert "needs equal token rates" in results
    for part in ("(100)", "Printed:", "λ = 2: printed 1, true 1/2", "Corrected, and proved (full)"):
        assert part in misprints
    assert misprints.count("[berger-step-moments]") == 1
    assert "(103)" in apart
    assert "3 faults in 4 rows: 1 changed result, 2 misprints." in apart
    assert "not counted: 1 row." in apart
    assert cli("audit", "--errata").out.startswith("Faults that change a result")


def test_each_verdict_has_its_scope_and_statements_and_the_scopes_are_counted(cli, ledger):
    ledger([BY_PLACE[place] for place in ("(3)", "(16)", "(73) and (75)")])
    text = cli("audit").out
    assert "if ρ ≠ 1; for ρ > 0, integer C ≥ 1, integer 0 ≤ n ≤ C" in text
    assert "Scope: given. Cites: induction over the events" in text
    assert "Scope: special, only the Brownian rates" in text
    assert "3 claims: 3 proved (1 full, 1 given, 1 special)" in text
    assert " more, which" in text
    assert " more, which" not in cli("audit", "--full").out


def test_json_has_a_row_for_each_claim(cli, ledger):
    ledger([*FEW, LAPLACE])
    *rows, result = cli("audit", "--json").json
    assert [row["verdict"] for row in rows] == ["proved", "refuted", "refuted", "checked", "cited"]
    assert [row["scope"] for row in rows] == ["full", "full", "full", "special", "given"]
    assert {row["paper"] for row in rows} == {"berger-whitt-1992"}
    assert rows[4]["cites"] == ["Berger and Whitt (1992), Theorem 4.3"]
    fault = rows[1]
    assert (fault["cause"], fault["severity"]) == ("berger-stray-rate", "misprint")
    assert (fault["slip"], result["slip"], result["severity"]) == (True, False, "result")
    assert "λ" in fault["printed"][0].replace("c_λ", "")
    assert "λ" not in fault["corrected"]["form"][0].replace("c_λ", "")
    assert fault["witness"]["job_rate"] == 2
    assert fault["corrected"]["verdict"] == "proved"


def test_one_paper_is_chosen_by_the_start_of_its_name(cli, ledger):
    other = next(claim for claim in catalogue.claims() if claim.name == "zwart-2003 (4.17)")
    ledger([FEW[0], other])
    assert [row["paper"] for row in cli("audit", "Zwart", "--json").json] == ["zwart-2003"]
    assert "In all, 2 claims" in cli("audit").out


@pytest.mark.parametrize(
    "changed",
    [
        replace(FEW[0], recorded=Verdict.CHECKED),
        replace(FEW[1], recorded=Verdict.PROVED, correction=None),
        replace(FEW[1], correction=replace(FEW[1].correction, statements=FEW[1].statements)),
    ],
    ids=["verdict", "new fault", "correction"],
)
def test_a_changed_verdict_fails_the_audit(cli, ledger, changed):
    ledger([changed])
    text, document = cli("audit"), cli("audit", "--json")
    assert (text.status, document.status) == (1, 1)
    assert "UNEXPECTED" in text.out
    assert document.json[0]["as_recorded"] is False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["beker-2004"], "Did you mean bekker-2004?"),
        (["b"], "Choose from"),
        ([""], "unknown paper"),
        (["zwart-2003", "--tables"], "only berger-whitt-1992"),
    ],
)
def test_a_wrong_paper_is_refused(cli, arguments, message):
    run = cli("audit", *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_cells_keep_their_columns(cli, table):
    table(TABLE_1)
    run = cli("audit", "--tables", "--json")
    assert run.status == 0
    (row,) = (row for row in run.json if row["verdict"] == "differs")
    assert list(row)[:11] == [*TABLE_1[0].columns, "computed", "verdict"]
    assert (row["table"], row["lam"], row["C"], row["printed"]) == ("1", "1.2", "10", "0.00349")
    assert row["computed"] == pytest.approx(0.00347965, rel=1e-5)
    assert "44 of the 45 computed cells agree" in cli("audit", "--tables").out


@pytest.mark.parametrize(
    "change", [{"printed": "0.00126"}, {"corrected": "0.00124"}, {"printed": "9", "corrected": "8"}]
)
def test_a_changed_cell_fails_the_audit(cli, table, change):
    table([replace(TABLE_1[1], **change)])
    run = cli("audit", "--tables")
    assert run.status == 1
    assert "UNEXPECTED" in run.out


def test_without_numba_the_simulated_cells_are_left_out(cli, table, monkeypatch):
    monkeypatch.setattr("derive.cli.audit.is_compiled", lambda: False)
    table([TABLE_1[1], cells()[-1]])
    run = cli("audit", "--tables", "--json")
    assert (run.status, len(run.json)) == (0, 1)
    assert "pip install numba" in run.err


def test_the_manual_has_the_counts():
    page = (Path(__file__).parents[2] / "docs/background/audit.md").read_text(encoding="utf-8")
    claims = catalogue.claims()
    for paper in {claim.source.paper for claim in claims} | {None}:
        its = [claim for claim in claims if paper in (None, claim.source.paper)]
        verdicts = Counter(claim.recorded for claim in its)
        scopes = Counter(claim.coverage.scope for claim in its if claim.recorded == "proved")
        causes = [claim.correction.cause for claim in its if claim.correction]
        faults = Counter(cause.severity for cause in set(causes))
        apart = sum(cause.severity == "scan" for cause in causes)
        counted = [faults[each] for each in Severity if each != "scan"]
        others = [verdicts[each] for each in ("checked", "refuted", "cited")]
        for row in (
            [len(its), *(scopes[each] for each in Scope), *others],
            [*counted, len(causes) - apart, apart],
        ):
            name = f"`{paper}`" if paper else "All"
            assert f"| {name} | {' | '.join(map(str, row))} |" in page
    results = {c.correction.cause for c in claims if c.correction}
    assert all(f"`{each.id}`" in page for each in results if each.severity == "result")


def test_every_place_and_label_is_well_formed():
    start = r"\(\d+\)|(Theorem|Corollary|Section|Note) \d"
    assert [place for place in BY_PLACE if not re.match(start, place)] == []
    assert {cell.method for cell in cells()} == set(METHODS)
    assert {cell.quantity for cell in cells()} == set(QUANTITIES)


def test_every_equation_that_asserts_something_has_a_row():
    covered = set()
    for place in BY_PLACE:
        covered |= set(map(int, re.findall(r"\((\d+)\)", place)))
        for first, last in re.findall(r"\((\d+)\) to \((\d+)\)", place):
            covered |= set(range(int(first), int(last)))
    definitions = {28, 38}
    assert set(range(1, 109)) - covered == definitions


@pytest.mark.parametrize(
    ("kind", "holds", "fails"),
    [
        (Rounds, "0.51", "0.52"),
        (Close, 0.5 + 1e-12, 0.5 + 1e-7),
        (Exactly, 0.5, 0.5 + 1e-12),
        (AtMost, 0.6, 0.4999),
        (AtLeast, 0.4, 0.5001),
    ],
)
def test_each_kind_of_evidence_can_fail(kind, holds, fails):
    def verdict(*rows):
        return judge([kind("a test", lambda: rows)]).verdict

    assert verdict(({"x": 1}, 0.5, holds)) is Verdict.CHECKED
    assert verdict(({"x": 1}, 0.5, holds), ({"x": 2}, 0.5, fails)) is Verdict.REFUTED
    assert verdict(({"x": 1}, math.nan, holds)) is verdict() is Verdict.UNDECIDED


def test_an_exception_needs_an_example():
    x = sp.Symbol("x", positive=True)
    domain = Domain(Parameter(x, 0))
    assert judge([Unless([Less(1, x, domain)])]).verdict is Verdict.PROVED
    assert judge([Unless([Less(0, x, domain)])]).verdict is Verdict.REFUTED


@pytest.mark.parametrize(("printed", "unit"), [("0.72e-15", 1e-17), ("20.0", 0.1), ("0", 0)])
def test_the_last_digit(printed, unit):
    assert last_digit(printed) == unit
