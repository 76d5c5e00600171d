"""The keys `where` and `assume` of a formula file."""

import pytest
import sympy as sp

import derive

MEAN = """
[formula.mean]
expression = "r/(1 - r) - tail"
where = { q = "r^(C + 1)", tail = "(C + 1)*q/(1 - q)", unused = "2*r" }
assume = ["r != 1"]
parameters = { r = "(0, inf)", C = "integer [1, inf)" }
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return tmp_path / "mine.toml"

    return save


def test_named_parts_are_kept_in_the_latex_and_leave_the_value_alone(saved, cli, pdflatex):
    latex = cli("export", "mean", "--file", saved(MEAN), "--to", "latex").out
    assert "q = r^{C + 1}" in latex
    assert r"\frac{(C + 1) q}{1 - q}" in latex or r"\frac{q (C + 1)}{1 - q}" in latex
    assert "unused" not in latex
    pdflatex(latex)
    assert derive.load(saved(MEAN)).formulas["mean"](2, 1) == sp.Rational(2, 3)


def test_an_assumption_is_shown_and_enforced(saved, cli):
    assert "assuming r != 1" in cli("show", "mean", "--file", saved(MEAN)).out
    run = cli("eval", "mean", "r=1", "C=3", "--file", saved(MEAN))
    assert run.status == 2
    assert "r != 1" in run.err


def test_a_part_that_is_differentiated_is_written_out():
    slope = derive.define("slope", "diff(q, x) + q", {"x": "(0, inf)"}, where={"q": "x^3"})
    assert slope(2) == 20
    assert "q" not in slope.latex()


@pytest.mark.parametrize(
    ("where", "cause"),
    [({"a": "b", "b": "a"}, "which is a circle"), ({"x": "2", "a": "1"}, "already a parameter")],
)
def test_parts_that_mean_nothing_are_refused(where, cause):
    with pytest.raises(derive.InputError, match=cause):
        derive.define("f", "a", {"x": "(0, inf)"}, where=where)
