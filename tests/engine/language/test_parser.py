"""The expression parser: what it reads, what it refuses, and that it never runs anything."""

from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.engine.language import parse as parser
from derive.engine.language.parse import parse_expression
from derive.system.errors import InputError
from derive.system.numerals import exact_text, parse_number

NAMES = ["x", "r", "N", "E", "I", "lambda", "gamma", "pi", "ρ", "μ"]
SYMBOLS = {name: sp.Symbol(name, positive=True) for name in NAMES}
x, r, N, E, I, lam, gamma, pi, rho, mu = SYMBOLS.values()  # noqa: E741


def parse(text, **options):
    return parse_expression(text, SYMBOLS, label="here", **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^-x**2", 2 ** -(x**2)),
        ("x/r/N - x - r", x / (r * N) - x - r),
        ("1/2*x", x / 2),
        ("0.1 + 1e-60 + 10_000", sp.Rational(1, 10) + sp.Rational(1, 10**60) + 10_000),
        ("25!", sp.factorial(25)),
        ("(x + 1)!/N!", sp.factorial(x + 1) / sp.factorial(N)),
        ("cbrt(-8) + hypot(3, 4) + max(x, r, 0)", 3 + sp.Max(x, r)),
        ("x +\nr", x + r),
        ("E*ρ + I^2*ρ", E * rho + I**2 * rho),
        ("lambda*gamma/pi", lam * gamma / pi),
        ("e^x + π", sp.exp(x) + sp.pi),
        ("(1\u00a0−\u200bρ)×x² ÷ \u00b5⁻¹", (1 - rho) * x**2 * mu),
        ("expm1(x)\n  / log1p(r)", (sp.exp(x) - 1) / sp.log(1 + r)),
        ("log(x, 2) + ln(r)", sp.log(x) / sp.log(2) + sp.log(r)),
    ],
)
def test_spellings(text, expected):
    assert parse(text) == expected


def test_pieces():
    text = "Piecewise((1, 1 < x <= 2), (Max(x, 3), And(x > 2, x < 9)), (0, True))"
    values = [parse(text).subs(x, at) for at in (1, 2, 4, 9)]
    assert values == [0, 1, 4, 0]
    with pytest.raises(InputError, match="unknown function 'floor'"):
        parse("floor(x)")


def test_callers_add_functions_and_symbols():
    found = parse("a.b(y, 2)", functions={"a.b": lambda u, v: u**v}, new_symbol=sp.Symbol)
    assert found == sp.Symbol("y") ** 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2x", "column 2: .* write \\*"),
        ("x + (r", "column 5: this bracket is never closed"),
        ("x +\n r)", "line 2, column 3"),
        ("0,5*x", "decimal with a point"),
        ("gamma(x)", "gamma is not a function"),
        ("lamda", "Did you mean lambda"),
        ("exp(x, r)", "takes 1 argument"),
        ("x/(r - r)", "column 2: this is undefined"),
        ("sqrt(-2)", "not a real number"),
        ("(-8)^(1/3)", "not a real number"),
        ("x < 1", "column 3"),
        ("__import__('os').getcwd()", "not allowed"),
        ("x.__class__", "unknown name"),
        ("print(1)", "unknown function"),
        ("[x for x in r]", "round brackets"),
        ("9^9^9^9", "more than 2000 digits|too large"),
        ("((x + 1)^999)^999", "too large"),
        ("(9^999)^999", "digits"),
        ("9^999*9^999*9^999", "digits"),
        ("exp(1e100*log(2))", "digits"),
        ("exp(exp(exp(10)))", "digits"),
        ("x^x^x^x^x", "stacked"),
        ("2^(1e99*x)", "too large"),
        ("12^0.999999999999", "root"),
        ("(1 + x + r + N + E + I)^100", "terms"),
        ("1e999999999", "out of range"),
        ("99999!", "factorial"),
        ("binomial(1e9, 5e8)", "factorial"),
        ("9000!", "digits"),
        ("sum(k, 2, 0, N)", "write sum\\(f, k, low, high"),
        ("sum(k, k, 0)", "write sum"),
        ("sum(k, k, 0, k)", "unknown name 'k'"),
        ("sum(k, k, 0, N) + k", "unknown name 'k'"),
        ("sum(k, k, 1/2, N)", "whole numbers"),
        ("sum(k k, k, 0, N)", "write \\*"),
        ("integral(t, t, 0, inf + 1)", "expected an operator"),
        ("diff(abs(x - 1), x)", "corner"),
        ("diff(x, 2*x)", "x is a parameter"),
        ("atanh(1)", "undefined"),
        ("asin(2)", "not a real number"),
        ("\rho/(1-\rho)", r"\\rho is LaTeX. Write plain text"),
        ("\frac{1}{2}", r"\\frac is LaTeX"),
        (r"\mu + 1", r"\\mu is LaTeX"),
        ("ρμ", r"a \* is missing, as in ρ\*μ"),
        ("2*lambdaxN", r"lambda\*x\*N"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "too long", id="5000 brackets"),
        pytest.param("(" * 500 + "x" + ")" * 500, "nested", id="500 brackets"),
        pytest.param("-" * 3000 + "x", "nested", id="3000 signs"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"^here.*({message})"):
        parse(text)


WORDS = "x r ρ e 0 1 2 9 0.5 1e300 + - * / ^ ** ( ( ) ) , ! ² < == & True exp( log( sqrt( tanh( "
WORDS += "Piecewise(( Max( And( floor( sin( Not("


@settings(max_examples=400)
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS.split()), max_size=14).map("".join))
def test_any_text_gives_an_expression_or_a_clear_refusal(text):
    try:
        found = parse(text, piecewise=True)
    except InputError as error:
        found = str(error)
    assert isinstance(found, sp.Expr) or (found.startswith("here") and found.isprintable())


def combined(parts):
    forms = [
        "{} + {}",
        "{} - {}",
        "{} * {}",
        "{} / {}",
        "-{} * ({})",
        "({})**2 - {}",
        "({}) / ({})",
    ]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


@given(st.recursive(st.sampled_from(["x", "r", "N"]), combined, max_leaves=8))
def test_precedence_is_pythons(text):
    values = {"x": Fraction(3, 7), "r": Fraction(-11, 5), "N": Fraction(13)}
    try:
        expected = eval(text, {}, values)  # text that this test made
    except ZeroDivisionError:
        return
    assert parse(text).subs({SYMBOLS[name]: each for name, each in values.items()}) == expected


@given(st.fractions() | st.decimals(allow_nan=False, allow_infinity=False).map(Fraction))
def test_exact_text_reads_back(value):
    assert parse_number("x", exact_text(value)) == value


def test_an_undeclared_name_is_told_to_be_declared():
    with pytest.raises(InputError, match=r"Declare it .* parameters = \{ y = "):
        parse_expression("2*y", {}, label="here")


def test_what_sympy_cancels_stays_in_the_syntax():
    whole = parser.parse("sqrt(x - 1)^2/(x - 1)", SYMBOLS, label="here")
    assert whole.value == 1
    assert [str(node.operation) for node in whole.walk() if node.parts] == "- sqrt ^ - /".split()  # noqa: SIM905


def test_a_sympy_expression_is_read_like_text():
    y = sp.Symbol("x")
    given = sp.Piecewise((0.1 * sp.erf(y), (y > 1) & (y < 2)), (sp.Min(y, 3, y**2), True))
    text = "Piecewise((0.1*erf(x), 1 < x < 2), (min(x, 3, x^2), True))"
    assert parser.adopt(given, SYMBOLS, label="here").value == parse(text)
    for bad, message in ((sp.zeta(y), "not supported"), ((y + 1) ** 5000, "too large")):
        with pytest.raises(InputError, match=message):
            parser.adopt(bad, SYMBOLS, label="here")


def test_conditions():
    found = parser.parse_condition("1 < x <= r and N != 2", SYMBOLS, label="here")
    assert found == [(x - 1, "positive"), (r - x, "nonnegative"), (N - 2, "nonzero")]
    for text in ("x == 1", "x < 1 or x > 2", "x"):
        with pytest.raises(InputError, match="compares two expressions"):
            parser.parse_condition(text, SYMBOLS, label="here")


def test_named_parts_in_any_order_but_not_in_a_circle():
    def read(**where):
        return parser.with_named_parts(SYMBOLS, where, label="here", functions={})

    assert read(a="2*b", b="x + 1")["a"].value == 2 * x + 2
    with pytest.raises(InputError, match="a needs b needs a"):
        read(a="b", b="a")
    with pytest.raises(InputError, match="x is already a parameter"):
        read(x="1")
    with pytest.raises(InputError, match="too long"):
        read(a0="x", **{f"a{k + 1}": f"a{k} + a{k}" for k in range(25)})


def test_binders():
    k, t = sp.Symbol("k", integer=True, nonnegative=True), sp.Symbol("t", nonnegative=True)
    assert parse("2*sum(x^k/k!, k, 0, inf)") == 2 * sp.Sum(x**k / sp.factorial(k), (k, 0, sp.oo))
    assert parse("product(k + r, k, 0, N - 1)") == sp.Product(k + r, (k, 0, N - 1))
    assert parse("integral(max(t, 1), t, 0, x)") == sp.Integral(sp.Max(t, 1), (t, 0, x))
    assert parse("diff(x^3, x)") == 3 * x**2
    assert parse("integral(x, x, 0, x)").doit() == x**2 / 2
    given = sp.Sum(sp.Symbol("k") * sp.Symbol("x"), (sp.Symbol("k"), 0, sp.Symbol("N")))
    assert parser.adopt(given, SYMBOLS, label="here").value == parse("sum(k*x, k, 0, N)")
