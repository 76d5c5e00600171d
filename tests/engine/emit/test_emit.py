import ast
import math
import statistics
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.engine.emit.infix import Dialect, InfixPrinter
from derive.engine.emit.targets import target
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import (
    Const,
    Op,
    Var,
    fold,
)
from derive.jobs.export import proved_codes

GENERATED = Path(__file__).parents[3] / "generated"
VALUES = {"a": 0.1, "b": 3.7, "c": 1e8}
ARITHMETIC = {
    ops.ADD: lambda a, b: a + b,
    ops.SUB: lambda a, b: a - b,
    ops.MUL: lambda a, b: a * b,
    ops.DIV: lambda a, b: a / b,
    ops.NEG: lambda a: -a,
}

trees = st.recursive(
    st.sampled_from([*map(Var, VALUES), Const(Fraction(1, 3)), Const(Fraction(10))]),
    lambda inner: (
        st.builds(Op, st.sampled_from([ops.ADD, ops.SUB, ops.MUL, ops.DIV]), inner, inner)
        | st.builds(Op, st.just(ops.NEG), inner)
    ),
    max_leaves=12,
)


def _outcome(compute):
    try:
        return compute()
    except ZeroDivisionError:
        return "division by zero"


@given(trees)
def test_printed_code_rounds_exactly_as_the_tree_does(tree):
    text = InfixPrinter(Dialect("inf", ""), {name: name for name in VALUES}, None)(tree)
    assert "--" not in text
    direct = _outcome(lambda: fold(tree, VALUES, float, lambda op, args: ARITHMETIC[op](*args)))
    assert _outcome(lambda: eval(text, dict(VALUES))) == direct


@given(st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1e308, 1e5, 123456.0]))
def test_a_number_is_printed_briefly_and_read_back_the_same(value):
    text = Dialect("inf", "").number(value)
    assert float(text) == value
    assert len(text) <= len(repr(value))
    assert "+" not in text
    assert not text.isdigit()


def test_the_side_of_the_singularity_is_read_from_the_inputs():
    assert "if (rho < 1)" in derive.export("mm1c.mean", to="js")
    assert "lossq_pick(drift, " in derive.export("rbm.mean", to="c")


def test_c_has_no_branch_between_sides_that_share_their_calls():
    body = derive.export("rbm.mean", to="c").partition("LOSSQ_API double rbm_mean")[2]
    assert "if (drift < 0.0)" not in body
    assert body.count(" exp(") == 1


def test_snippets_stand_alone_and_can_share_a_program():
    namespace = {}
    exec("\n".join(derive.export(n, to="python") for n in ("mm1c.mean", "rbm")), namespace)
    assert namespace["mm1c_mean"](1 + 1e-9, 10) == pytest.approx(5.00000001, rel=1e-15)
    assert namespace["rbm_lower_rate"]([1], 2, 1)[0] == pytest.approx(1 / (math.e - 1), rel=1e-15)


def test_a_snippet_carries_only_what_it_uses():
    code = derive.export("mm1c.empty_probability", to="python")
    body = ast.parse(code).body
    modules = {each.module for each in body if isinstance(each, ast.ImportFrom)}
    modules |= {each.names[0].name for each in body if isinstance(each, ast.Import)}
    assert modules == {"math", "collections.abc", "typing", "numpy", "numpy.typing"}
    assert "_phi2" not in code
    assert "iloc" not in code


def test_an_error_in_plain_python_fits_the_page_and_names_every_input():
    formula = derive.formula("design.capacity")
    plain = target("python", scalar=True)
    assert max(map(len, plain.snippet([formula], proved_codes([formula])).splitlines())) <= 100
    with pytest.raises(ValueError, match=r"arrivals_scv=4\.0, excess_loss=5\.0 is outside the dom"):
        plain.load(proved_codes([formula]))[formula](1, 2, 3, 4, 5)


TEXTBOOK = """
    exp(x)-1 log(1+x) sqrt(x+1)-sqrt(x) (1-cos(x))/x^2 (exp(x)-1)/x 1/(x+1)-1/x atan(x+1)-atan(x)
    1/(1+exp(-x)) log(1+exp(x)) (exp(x)-1-x)/x^2 cbrt(x+1)-cbrt(x)
"""


def test_a_textbook_example_in_plain_python_is_at_most_15_statements_in_the_median():
    sizes = []
    for text in TEXTBOOK.split():
        formula = derive.define("f", text, {"x": "(0, inf)"})
        code = target("python", scalar=True).snippet([formula], proved_codes([formula]))
        sizes.append(sum(isinstance(each, ast.stmt) for each in ast.walk(ast.parse(code))))
    assert statistics.median(sizes) <= 15


def test_constants_are_printed_as_a_person_writes_them():
    formula = derive.define("f", "erf(x/sqrt(2))/sqrt(2*pi)", {"x": "(0, inf)"})
    code = target("python", scalar=True).snippet([formula], proved_codes([formula]))
    assert "return math.erf(x / math.sqrt(2.0)) / math.sqrt(2.0 * math.pi)" in code


def test_latex_uses_the_papers_notation():
    latex = derive.formula("mm1c.empty_probability").latex()
    assert r"\frac{1}{C + 1} & \text{if } \rho = 1" in latex
    assert r"\frac{1 - \rho}{1 - \rho^{C + 1}} & \text{if } \rho \neq 1" in latex
    assert r"\theta = \frac{2 \mu}{\sigma^{2}}" in derive.formula("rbm.mean").latex()


def test_every_snippet_and_notebook_display_compiles(pdflatex):
    files = [GENERATED / "latex" / f"{f.identifier}.tex" for f in derive.formulas()]
    displays = [derive.expand("mm1c.mean")._repr_latex_(), derive.formula("rbm.cdf")._repr_latex_()]
    assert "Output written" in pdflatex("\n".join([*map(Path.read_text, files), *displays]))


def test_the_document_compiles_in_one_run_and_stays_on_the_page(pdflatex):
    log = pdflatex((GENERATED / "latex" / "lossq.tex").read_text(encoding="utf-8"))
    assert "Overfull" not in log
    assert "undefined" not in log
