"""Users' names become legal ones in every language, and their words stay text."""

import ast
import doctest
import math
import re
from dataclasses import replace
from functools import partial

import mpmath
import pytest
import sympy as sp

import derive
from derive.engine.emit.c import CWriter
from derive.engine.emit.names import distinct
from derive.engine.emit.record import Code
from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Model
from derive.engine.language.display.notation import Notation
from derive.jobs.export import proved_codes

BRACES = ("c", "js", "rust")
DIALECTS = ("c99", "gnu", "c++")
x = sp.Symbol("x", positive=True)
close = partial(pytest.approx, rel=1e-15, abs=0)


PARAMETERS = """
    lambda lambda_ λ gamma e type I l NAN M_PI errno unix exp pow fabs this Math Number let self
    None Some np xp math float kernel z _x p_x x__y 速度 a-b lossq_phi2 f64 new
    end function value inside blank todo k j size find which TRUE NA c f0_phi2
"""


def test_parameters_get_distinct_legal_names(target, formula, load):
    names = PARAMETERS.split()
    groups = [sp.symbols(names[k : k + 5], positive=True) for k in range(0, len(names), 5)]
    formulas = [
        formula(f"f{k}", sp.exp(-s[0]) * sum(10**j * v for j, v in enumerate(s)), *s)
        for k, s in enumerate([*groups[:-1], (x, *groups[-1])])
    ]
    for each, function in load(target, formulas).items():
        digits = range(1, len(each.domain.names) + 1)
        right = int("".join(map(str, reversed(digits)))) / math.e
        assert function(*digits) == close(right), each.domain.names


def test_a_respelled_parameter_is_named_in_the_header_and_a_legal_one_is_kept(formula, load):
    symbols = sp.symbols("lambda lambda_ I kernel", positive=True)
    f = formula("f", symbols[0] - 2 * symbols[1] + symbols[2] * symbols[3], *symbols)
    function = load("python", [f])[f]
    assert "lambda is written lambda__" in function.__doc__
    assert function(lambda__=[9], lambda_=1, I=2, kernel=3).tolist() == [13]


FUNCTIONS = """
    class class_ exp gamma main math y1 ρ rho a.b a_b a_b f f_near f__near _f then eval Math self
    Self None float len np overload Any printf index time FILE I lossq_phi2 2nd é Upper coding std
    c which end size times value lossq_f numel pi
"""


def test_functions_get_distinct_legal_names(target, shell, formula, load, compilers):
    growth = formula("", (sp.exp(x) - 1 - x) / x**2, x)
    formulas = [replace(growth, name=name) for name in FUNCTIONS.split()]
    formulas.append(formula("f_below", 7 * x, x))
    values = [function(1.0) for function in load(target, formulas).values()]
    assert values == [*[close(math.e - 2)] * (len(formulas) - 1), 7]
    if target == "c":
        files = {"a.c": "#include <stdio.h>\n" + derive.export(*formulas, to="c")}
        for compiler in compilers.values():
            shell(*compiler, "-c", "a.c", files=files)


@pytest.mark.parametrize("compiler", DIALECTS)
def test_no_word_of_this_machines_headers_can_break_the_c(compiler, shell, compilers):
    start = "".join(f"#include <{name}.h>\n" for name in ("math", "stdio", "stdlib", "string"))
    text = shell(*compilers[compiler], "-E", "-P", "-dD", "a.c", files={"a.c": start})
    words = sorted(set(re.findall(r"\b[A-Za-z]\w*", text)))
    functions = distinct(words, CWriter.reserved_for_function).values()
    parameters = distinct(words, CWriter.reserved).values()
    linkage = 'extern "C" ' * (compiler == "c++")
    code = [f"{linkage}double {name}(double, double);" for name in functions]
    code += [
        f"double _f{k}(double {name}) {{ return {name}; }}" for k, name in enumerate(parameters)
    ]
    files = {"a.c": start + "\n".join(code) + "\n"}
    shell(*compilers[compiler], "-Wno-shadow", "-fsyntax-only", "a.c", files=files)


WORDS = [
    "ends */ #error here /* and /**/ opens",
    "a trailing backslash\\",
    "a trigraph ??/",
    "lines\n#error\r\n    compile_error!()\u2028throw 1\u2029throw 2\x85x\x0cy",
    "hidden \u202e\u2066 \x00 \x1b[2J \ud800 \ufeff",
    '""" + 1 / 0 + """ \\N \\u \\x "',
    "``` ```` ~~~ " + "x" * 78 + " ``` panic!() ```",
    ">>> 1 / 0",
    "1.     panic!()",
    "@ts-ignore @param {string} y </script> <!-- ${x} $5 [link] {0}",
]


def test_descriptions_stay_text(target, program, shell, wordy):
    formulas = [wordy(words, f"f{k}") for k, words in enumerate(WORDS)]
    codes = {f: Code(code.program, f.title) for f, code in proved_codes(formulas).items()}
    model = Model("mine", " ".join(WORDS), " ".join(reversed(WORDS)), Notation(), formulas)
    files = TARGETS[target].files([model], codes)
    whole = "".join(files.values()) if target == "octave" else next(iter(files.values()))
    for code in (TARGETS[target].snippet(formulas, codes), whole):
        assert all(letter.isprintable() for letter in code.replace("\n", ""))
        assert "a trailing backslash" in code
        assert program(target, code, [f"{f.name}(1.0)" for f in formulas]) == [2] * len(WORDS)
    assert "$5" in whole.partition("Formula:")[0]
    if target == "js":
        assert not re.search(r"</script|<!--|(?<!\\)@ts-", whole)
    if target == "python":
        parts = (
            n for n in ast.walk(ast.parse(whole)) if isinstance(n, ast.FunctionDef | ast.Module)
        )
        texts = (ast.get_docstring(part) or "" for part in parts)
        assert not any(map(doctest.DocTestParser().get_examples, texts))
    if target == "rust":
        assert "running 0 tests" in shell("rustdoc", "--test", "a.rs")


def test_a_remark_replaces_the_promise(target, wordy):
    f, g = wordy("F"), wordy("G", "g")
    codes = proved_codes([f, g])
    code = TARGETS[target].snippet([f, g], codes | {f: Code(codes[f].program, "INACCURATE.")})
    assert code.index("INACCURATE.") < code.index("G.")
    assert code.count("1e-250") == 1


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("ruin", "ruin.py ruin.h ruin.js ruin.rs"),
        ("lossq", "lossq_.py lossq_.h lossq_.js lossq_.rs"),
        ("math", "math_.py math_.h math.js math.rs"),
        ("class", "class_.py class.h class.js class.rs"),
        ("main", "main.py main.h main.js main_.rs"),
        ("../My  ρ", "p___My__rho.py p___My__rho.h p___My__rho.js p_my_rho.rs"),
    ],
)
def test_a_users_model_is_one_file_with_a_safe_name(name, files, wordy):
    model = Model(name, name, "", Notation(), [wordy("F")])
    written = [
        next(iter(TARGETS[each].files([model], proved_codes(model.formulas))))
        for each in ("python", *BRACES)
    ]
    assert written == files.split()


def test_a_c_integrand_keeps_its_own_names_apart_from_the_users(load, tool):
    tool("gcc")
    parameters = {"given": "[1, 2]", "rest": "[1, 2]", "t": "(0, 3]"}
    text = "integral(exp(-given*u^3)*rest, u, 0, t) + integral(exp(-u^3), u, 0, t)"
    f = derive.define("f", text, parameters)
    first, second = (mpmath.quad(lambda u, a=a: mpmath.exp(-a * u**3), [0, 2]) for a in (1.5, 1))
    assert load("c", [f])[f](1.5, 2, 2) == pytest.approx(float(2 * first + second), rel=1e-14)
