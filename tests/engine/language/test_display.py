"""Users' own names, words and expressions, as text and as LaTeX."""

import pytest
import sympy as sp
from sympy.parsing.sympy_parser import convert_xor, parse_expr, standard_transformations

import derive
from derive.cli.show import print_formula
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Claim
from derive.engine.emit.descriptions import describe
from derive.engine.emit.latex import latex_snippet
from derive.engine.formula import Derivation, Formula, Model
from derive.engine.language.display.notation import Notation
from derive.engine.prove.statements import Equal
from derive.publish.latex_document import latex_document

PLAIN = Notation()
a, b, e, r, N = sp.symbols("a b e r N", positive=True)
NAMES = ["pnorm", "Lavg", "max_rate", "lambda_", "E", "I", "ρ", "é", "débit_ρ", "负载", "ж", "_x"]
WORDS = '\\input{x} $5 & 10% #1 ^^M ~ */ """\n\n\\end{document} 🙂 负载 \x00\x1b[2J \u202e é \\'
EXPRESSIONS = [
    3 * 2**a * sp.sqrt(2),
    (-1) ** N + sp.Rational(1, 2) ** a + (a**b) ** r - a**sp.pi,
    e**a + sp.exp(a) + sp.E * e**2,
    sp.exp(sp.exp(sp.exp(sp.exp(a)))) + a ** (b ** (r ** (N**a))) - 1,
    sp.log(a + b) ** 2 / sp.sqrt(a * b + 1) - (a + 1) ** sp.Rational(-3, 2),
    sp.sinh(a / b) * sp.tanh(a) ** 2 / sp.cosh(a + 1),
    -sp.Abs(a - b) * sp.Min(a, b) / sp.Max(a - 1, b / 2),
    2 * sp.Piecewise((a + 1, (a < 1) & (b >= 2)), (1 / a, True)) ** 2,
    a / (1 + sp.Integral(sp.exp(a * sp.exp(-r)) + 1, (r, 0, N))),
    sp.Integral(sp.Integral(a * r * b, (b, 0, r)), (r, 0, N)),
]


def own(expression, title="Mine"):
    symbols = sorted(expression.free_symbols, key=str)
    domain = Domain(*(Parameter(symbol, 0) for symbol in symbols))
    derivation = Derivation(expression, ())
    return Formula("my_f", title, sp.Symbol("my_f"), domain, None, PLAIN, lambda: derivation)


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_text_reads_back_as_the_same_expression(expression):
    names = {each.name: each for each in (a, b, e, r, N)} | {"min": sp.Min, "max": sp.Max}
    rules = (*standard_transformations, convert_xor)
    assert parse_expr(PLAIN.code(expression, for_sympy=True), names, rules) == expression


def test_names_stay_as_typed():
    written = [PLAIN.latex(sp.Symbol(name)) for name in NAMES[:7]]
    words = [r"\mathit{pnorm}", r"\mathit{Lavg}", r"\mathit{max\_rate}", r"\mathit{lambda\_}"]
    assert written == [*words, "E", "I", r"\rho"]
    assert PLAIN.latex(3 * 2**a) == r"3 \cdot 2^{a}"
    assert PLAIN.latex(e * sp.exp(a)) == r"e \exp(a)"


def test_an_expression_is_shown_as_it_was_written():
    assert PLAIN.code(own((1 - r) / (1 - r**N)).cases[-1].value) == "(1 - r) / (1 - r^N)"


def test_any_name_or_description_compiles(pdflatex):
    names = sp.symbols(NAMES, positive=True)
    formulas = [own(each**2 * a**each, WORDS) for each in names] + list(map(own, EXPRESSIONS[4:]))
    assert "Output written" in pdflatex(latex_snippet(formulas, {}))
    false = Claim("my_claim", WORDS, lambda: [Equal(r, r**2, Domain(Parameter(r, 0)))], PLAIN)
    model = Model("my_model", WORDS, WORDS, PLAIN, formulas)
    of_a_user = Claim("my_claim", WORDS, None, PLAIN)
    document = latex_document([model], [], dict.fromkeys([of_a_user, false], false.judge()))
    assert "Output written" in pdflatex(document)
    assert r"my\_claim: refuted" in document
    assert not any(word in document for word in ("Errata", "References", "Heavy", "None"))


def test_descriptions_reach_comments_and_terminals_without_control_characters(capsys):
    formula = own(a + 1, WORDS)
    print_formula(formula, {}, as_json=False)
    shown = capsys.readouterr().out
    assert all(line.isprintable() for line in [*describe(formula), *shown.split("\n")])
    assert "$5" in shown
    assert not any(word in shown for word in ("Source", "Derivation", "Claims"))


@pytest.mark.parametrize(
    "text", ["2*sum(a^k/k, k, 1, inf)^2", "product(a + k, k, 0, 5)", "1/integral(a^t, t, 0, a)"]
)
def test_code_can_be_pasted_into_a_formula_file(text):
    expression = derive.define("f", text, {"a": "(0, 1)"}).expression
    assert derive.define("f", PLAIN.code(expression), {"a": "(0, 1)"}).expression == expression


def test_a_sum_of_sums_shows_both_ranges():
    j, k, n = sp.symbols("j k n")
    nested = sp.Sum(sp.Sum(j, (j, 1, k)), (k, 1, n))
    assert Notation().text(nested) == "Σ[k = 1..n] Σ[j = 1..k] j"
    assert Notation().code(nested) == "sum(sum(j, j, 1, k), k, 1, n)"
    assert Notation().code(nested, for_sympy=True) == "Sum(Sum(j, (j, 1, k)), (k, 1, n))"


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("4.16438922228*x + 0.12", "4.16438922228*x + 0.12"),
        ("x/100 + 3/8", "x/100 + 3/8"),
        ("7*x/30", "7*x/30"),
    ],
)
def test_a_users_decimals_are_shown_as_decimals_but_stay_exact_for_sympy(typed, shown):
    formula = derive.define("f", typed, {"x": "(0, inf)"})
    assert formula.notation.code(formula.expression) == shown
    assert "." not in formula.notation.code(formula.expression, for_sympy=True)
