"""A user's formula file, through every command and from Python."""

import runpy
from fractions import Fraction
from pathlib import Path

import pytest
import sympy as sp

import derive
from derive.engine.emit.targets import TARGETS
from derive.jobs import measuring
from derive.jobs.export import proved_codes
from derive.system.errors import StabilizeError

FIXTURE = Path(__file__).parents[1] / "data" / "format-1.toml"
CLEAN = """format = 1
[formula.share]
description = "Dépôt"
expression = "(1 - ρ) / (1 - ρ^N)"
parameters = { "ρ" = "(0, inf)", N = "integer [1, inf)" }
"""


@pytest.fixture(autouse=True)
def _few_examples(monkeypatch):
    monkeypatch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 30)


@pytest.fixture
def write(tmp_path):
    def save(text, name="mine.toml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def entry(expression, parameters='x = "(0, inf)"', name="f"):
    return f'[formula.{name}]\nexpression = "{expression}"\nparameters = {{ {parameters} }}\n'


@pytest.fixture
def unstabilized(monkeypatch):
    def give_up(expression, domain):
        raise StabilizeError("no way was found.")

    monkeypatch.setattr(measuring, "stabilize", give_up)
    monkeypatch.setattr(measuring, "direct_program", give_up)


def test_a_file_of_format_1_opens_and_checks(cli):
    listed = cli("list", "--file", FIXTURE, "--json").json
    assert [(each["name"], each["parameters"]) for each in listed] == [
        ("ruin", ["r", "N", "i"]),
        ("dose", ["λ", "μ", "t"]),
    ]
    run = cli("check", "--file", FIXTURE, "--examples", 20, "--json")
    assert run.status == 0
    assert [each["verdict"] for each in run.json["claims"].values()] == ["proved"] * 3
    assert all(each["passed"] for each in run.json["formulas"].values())
    assert "if r = 1" in cli("show", "ruin", "--file", FIXTURE).out
    assert cli("show", "heavy_traffic", "--file", FIXTURE, "--json").json["verdict"] == "proved"


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ("ruin r=1 N=10 i=3", 0.7),
        ("ruin r=2 N=5000 i=4999", 0.5),
        ("ruin r=1/2 N=2 i=1 --digits 5", "0.33333"),
        ("ruin r=3 N=2 i=2 --digits 5", "0"),
        ("dose λ=1 μ=1 t=1 --digits 8", "0.36787944"),
    ],
)
def test_eval(cli, arguments, value):
    assert cli("eval", *arguments.split(), "--file", FIXTURE, "--json").json == {"value": value}


def test_eval_at_a_pole_a_hidden_zero_and_a_closed_end(cli, write):
    path = write(entry("(exp(x) - e)/(x - 2) + x*log(x)", 'x = "[0, inf)"'))
    assert "no finite real value at x=2" in cli("eval", "f", "x=2", "--file", path).err
    assert cli("eval", "f", "x=1", "--digits", 9, "--file", path).out == "0\n"
    assert cli("eval", "f", "x=0", "--digits", 6, "--file", path).out == "0.859141\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("^", "**").replace(" - ", " − "),
        CLEAN.replace('"ρ" =', "ρ\u00a0="),
        CLEAN.replace('"(0, inf)"', "“(0, ∞)”"),
        CLEAN.replace("ρ", "r").encode("cp1252"),
    ],
    ids=range(10),
)
def test_a_file_reads_the_same_however_it_was_saved(write, content):
    formula = derive.load(write(content)).formula("share")
    assert (formula.title, formula(sp.Rational(1, 2), 2)) == ("Dépôt", sp.Rational(2, 3))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (entry("x + * 2"), "mine.toml, formula.f, expression, column 5"),
        (entry("x", 'x = "(0, 1 +)"'), "formula.f, parameter x, column 8"),
        (entry("9^9^9^9"), "too large"),
        (entry("open('x', 'w')"), "not allowed"),
        ("format = 2\nnovel = 1", "format = 2 is newer"),
        ('description = "表"'.encode("cp932"), "save it as UTF-8"),
        ("format = true", "write format = 1"),
        ("[formulas.f]", "unknown key 'formulas'. Did you mean formula?"),
        (entry("x") + "parameter = 1", "formula.f: unknown key 'parameter'"),
        ("[formula.f]", "expression is missing"),
        ("[formula.f]\nexpression = [1]", "must be text"),
        ("[[formula]]", "must be a table"),
        ("", "0 entries"),
        ("[formula.f]\nexpression = x + 1", "line 2"),
        (entry("x") + entry("x"), "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * 600_000, "larger than"),
        (b"PK\x03\x04", "not plain text"),
        (entry("x", name='"a b"'), "cannot be a name"),
        (entry("x", 'x = "0..1"'), "not an interval"),
        (entry("x", 'x = "integer (0, 1)"'), "no point"),
        (entry("x", 'x = "(0, e)", e = "(0, 1)"'), "reorder"),
        (entry("sqrt(x)^2", 'x = "(-inf, inf)"'), "at x = -1"),
        (entry("mm1c.mean(x, x)"), "capacity must be an integer"),
        (entry("g(x)") + entry("f(x)", name="g"), "f calls g calls f"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_files(cli, write, content, message):
    run = cli("list", "--file", write(content))
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_symbols_assume_only_what_their_intervals_imply():
    intervals = {"a": "(-1, inf)", "b": "[0, 1]", "c": "(b, 2)", "n": "integer [20, 99*c]"}
    a, b, c, n = derive.define("f", "a", intervals).domain.symbols
    assert (a.is_nonnegative, b.is_positive, b.is_nonnegative) == (None, None, True)
    assert (c.is_positive, c.is_integer, n.is_integer) == (True, None, True)


COLLIDING = ["lambda", "lambda_", "gamma", "e", "type"]


@pytest.mark.parametrize("target", ["python", "c", "js", "rust"])
@pytest.mark.parametrize(
    ("expression", "names", "point", "value"),
    [
        ("K/(K+1) + 1/2", ["K"], [10], Fraction(10, 11) + Fraction(1, 2)),
        ("25!", [], [], 1.5511210043330986e25),
        ("(1-r)*r^K/(1-r^(K+1))", ["r", "K"], [0.5, 10], Fraction(1, 2047)),
        ("lambda + 2*lambda_ + 4*gamma + 8*e + 16*type", COLLIDING, [1, 2, 3, 4, 5], 129),
        ("E*rho + I^2*rho", ["E", "I", "rho"], [2, 3, 5], 55),
    ],
    ids=["integer division", "huge literal", "brackets", "colliding names", "built-in names"],
)
def test_exported_code_means_what_was_written(target, expression, names, point, value, tool):
    if missing := TARGETS[target].missing_tool():
        tool(missing)
    formula = derive.define("f", expression, dict.fromkeys(names, "(0, inf)"))
    found = TARGETS[target].load(proved_codes([formula]))[formula](*map(float, point))
    assert found == pytest.approx(float(value), rel=1e-15)


def test_names_and_descriptions_stay_text(cli, write, pdflatex):
    names = ", ".join(f'{name} = "(0, 1)"' for name in ("pnorm", "Lavg", "max_rate"))
    words = r'''description = '$5 & 100% \input{x} */ """ + 1/0' ''' + "\n"
    path = write(entry("pnorm*Lavg/max_rate", names) + words)
    latex = cli("export", "f", "--file", path, "--to", "latex").out
    assert all(rf"\mathit{{{name}}}" in latex for name in ("pnorm", "Lavg", r"max\_rate"))
    assert "Output written" in pdflatex(latex)
    assert cli("export", "--file", path, "--to", "python", "--out", write("", "f.py")).status == 0
    function = runpy.run_path(path.parent / "f.py")["f"]
    assert function(0.5, 0.5, 0.25) == 1
    assert r"$5 & 100% \input{x}" in function.__doc__


def test_inaccurate_code_is_never_emitted_silently(cli, write, unstabilized, tmp_path):
    path, out = write(entry("(exp(x) - 1)/x", 'x = "(0, 1)"')), tmp_path / "f.py"
    export = ("export", "f", "--file", path, "--to", "python", "--out", out)
    run = cli(*export)
    assert (run.status, out.exists()) == (1, False)
    assert all(part in run.err for part in ("no way was found", "f(x=", "ULP", "--allow-inac"))
    assert cli(*export, "--allow-inaccurate").status == 0
    assert "WARNING: this code is inaccurate" in out.read_text()
    assert "error is at most" not in out.read_text()
    assert cli("check", "--file", path, "--examples", 20).status == 1
    assert cli("eval", "f", "x=1e-20", "--file", path).out == "1.0\n"


def test_a_pole_and_a_zero_do_not_fail_a_check():
    formula = derive.define("f", "(exp(x) - 2)/(3*x - 3)", {"x": "(-inf, inf)"})
    (report,) = derive.check(formula, examples=60).formulas.values()
    assert report.passed
    assert report.points > 10


def test_a_claim_that_is_not_proved_fails_check_and_regenerate(cli, write, tmp_path):
    path = write('[claim.c]\nleft = "x^2"\nright = 1.5\nrelation = "<"\nparameters.x = "(0, 9)"')
    run = cli("check", "--file", path, "--json")
    assert (run.status, run.json["claims"]["c"]["witness"]) == (1, {"x": 2})
    assert "At x = 2: left 4, right 3/2" in cli("check", "--file", path).out
    assert cli("regenerate", "--file", path, "--out", tmp_path / "out").status == 1
    assert not (tmp_path / "out").exists()


def test_a_far_witness_is_spelled_shortly(cli, write):
    path = write(
        '[claim.c]\nleft = "log(x)"\nright = 99\nrelation = "<"\nparameters.x = "[1, inf)"'
    )
    assert "At x = 1e45:" in cli("check", "--file", path).out


def test_regenerate_for_ci(cli, write, tmp_path):
    path, out = write(entry("x/(1 + x)")), tmp_path / "out"
    line = ("regenerate", "--file", path, "--out", out)
    assert cli(*line).status == 0
    assert runpy.run_path(out / "python" / "mine.py")["f"](1.0) == 0.5
    assert cli(*line, "--check").status == 0
    write(entry("x/(2 + x)"))
    assert "c/mine.h" in cli(*line, "--check", "--json").json["stale"]
    other = cli("regenerate", "--file", write(entry("x"), "other.toml"), "--out", out)
    assert (other.status, (out / "c" / "mine.h").exists()) == (2, True)


def test_sympy_expressions_take_the_same_route():
    r, n = sp.symbols("r n")
    annuity = derive.define("annuity", (1 - (1 + r) ** -n) / r, {r: "(-0.5, 1)", n: "[1, 1e3]"})
    assert derive.evaluate(annuity, 0, 12) == 12
    assert derive.evaluate(annuity, "0.1", 1, digits=4) == "0.9091"
    assert derive.decide(annuity(r, 1), 1 / (1 + r), {r: "(0, 1)"}).verdict == "proved"
    assert derive.decide(0.1 * r, r / 10, {r: "(0, 1)"}).verdict == "proved"
    assert "worst error" in derive.export(annuity, to="python")
    for expression, message in (
        (sp.zeta(r), "not supported"),
        (n, "no interval"),
        ([r], "not text"),
    ):
        with pytest.raises(derive.InputError, match=message):
            derive.define("f", expression, {r: "(0, 1)"})
