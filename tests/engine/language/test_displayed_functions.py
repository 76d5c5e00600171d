"""The functions of the table as a reader sees them."""

import pytest
import sympy as sp

from derive.engine.functions import FUNCTIONS
from derive.engine.language.display.latex_width import items
from derive.engine.language.display.notation import Notation
from derive.engine.language.parse import parse

SYMBOLS = {name: sp.Symbol(name, real=True) for name in "xnk"}


def read(text):
    return parse(text, SYMBOLS, label="test").value


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_parser_reads_back_what_is_printed_as_code(name):
    call = FUNCTIONS[name].symbolic(*[*SYMBOLS.values()][: FUNCTIONS[name].arity])
    assert read(Notation().code(call**2)) == call**2


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("atan(x)", r"\arctan(x)"),
        ("asinh(x)", r"\operatorname{arsinh}(x)"),
        ("gamma(x)^2", r"\Gamma(x)^{2}"),
        ("lgamma(x)^2", r"(\log \Gamma(x))^{2}"),
        ("n!/(n - k)!", r"\frac{n!}{(n - k)!}"),
        ("binomial(n, k)", r"{\binom{n}{k}}"),
        ("cbrt(x + 1)", r"\sqrt[3]{x + 1}"),
    ],
)
def test_latex(text, latex):
    assert Notation().latex(read(text)) == latex


def test_no_line_breaks_inside_a_cube_root():
    assert items(r"\sqrt[3]{x + 1}") == [r"\sqrt[3]{x + 1}"]
