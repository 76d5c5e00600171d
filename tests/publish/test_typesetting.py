"""Line breaking, the bibliography, and MathML."""

import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import sympy as sp

import derive
from derive.engine.formula import Model
from derive.engine.language.display.line_breaking import fitted, terms
from derive.engine.language.display.markup import escape, name_to_latex, unescape
from derive.engine.language.display.notation import Notation
from derive.publish.handbook.mathml import block, inline_math, prose
from derive.publish.latex_document import formula_sections
from derive.sources import WORKS

LATEX = Path(__file__).parents[2] / "generated" / "latex"
x, y = sp.symbols("x y", positive=True)
SUM = sum((k + 2) * x**k * y for k in range(24))
LONG = [
    SUM,
    SUM / (1 + SUM.subs(y, 3)),
    sp.prod(x + k * y for k in range(1, 16)),
    y * (SUM + 1 / x) ** 3,
    sp.sqrt(SUM) + sp.exp(SUM) + sp.log(SUM) + sp.Abs(SUM - 7),
    sp.Piecewise((SUM, x < 1), (1 / SUM, SUM > 7), (0, True)),
    sp.Integral(SUM / y**2, (x, 0, 1)),
    sp.prod(sp.symbols("long_name_:12")),
]
WRITTEN = [f"f = {Notation().latex(each)}" for each in LONG]


def test_any_long_formula_fits_the_page(pdflatex):
    assert pdflatex("\n".join(rf"\[{each}\]" for each in WRITTEN)).count("Overfull") == len(LONG)
    assert "Overfull" not in pdflatex("\n".join(rf"\[{fitted(each, 67)}\]" for each in WRITTEN))


@pytest.mark.parametrize("latex", WRITTEN, ids=range(len(WRITTEN)))
def test_breaking_changes_nothing_but_the_layout(latex):
    layout = r"\\(begin|end)\{aligned\}|\\\\(\[.*?\])?|\\(quad|times|displaystyle|left|right|bigg[lr])|[&{}\s]"  # noqa: E501
    assert re.sub(layout, "", fitted(latex, 50)) == re.sub(layout, "", latex)
    assert "".join(terms(latex)) == latex
    shown = "".join(ElementTree.fromstring(block(latex)).itertext())
    assert not set(shown) & set("\\&@[")
    assert re.findall(r"\d", shown) == re.findall(r"\d", re.sub(layout, "", latex))


def test_every_snippet_fits_a_plain_article(pdflatex):
    snippets = [each.read_text() for each in LATEX.glob("*.tex") if each.stem != "lossq"]
    assert snippets
    assert "Overfull" not in pdflatex("\n".join(snippets))


def test_the_document_defines_a_shared_part_once():
    def defined(name, q):
        where = {"p": "q + 1", "q": q, "r": "s + 2", "s": "x^3"}
        return derive.define(name, "p / r", {"x": "(0, 1)"}, where=where)

    formulas = [defined("f", "x^2"), defined("g", "x^5")]
    *_, second = formula_sections([Model("m", "", "", formulas[0].notation, formulas)], [])
    assert re.findall(r"\} (\w) = ", second) == ["p", "q"]  # p reads the same, but its q differs
    assert r"where $r$ and $s$ are as in \texttt{f}." in second


def test_punctuation_stays_with_its_mathematics():
    tree = ElementTree.fromstring(f"<p>{prose('Take $x$, then $y$ too.')}</p>")
    assert ["".join(each.itertext()) for each in tree.iter("span")] == ["x,"]
    assert "".join(tree.itertext()) == "Take x, then y too."


def test_the_document_compiles_with_bibtex(pdflatex, tool, tmp_path):
    document = (LATEX / "lossq.tex").read_text()
    (tmp_path / "lossq.bib").write_text((LATEX / "lossq.bib").read_text())
    pdflatex(document)
    done = subprocess.run([tool("bibtex"), "main"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "Warning" in done.stdout) == (0, False)
    assert set(re.findall(r"\\bibitem\{(.*)\}", (tmp_path / "main.bbl").read_text())) == set(WORKS)
    log = pdflatex(document)
    assert "main.bbl" in log
    assert "Overfull" not in log
    assert "undefined" not in log


@pytest.mark.parametrize("name", ["max_rate", "débit_ρ", "负载", "<b>&amp;</b>", "a\\b{$}", "12"])
def test_a_name_reaches_mathml_as_text(name):
    assert unescape(escape(name)) == name
    tree = ElementTree.fromstring(inline_math(f"{name_to_latex(name)}^{{2}}"))
    assert [each.text for each in tree.iter("mi")] == [name]
    assert "".join(tree.itertext()) == f"{name}2"
