"""Exported code in its users' compilers and programs."""

import ast
import json
import math
import operator
import platform
import re
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import derive
import lossq
from derive.engine.emit.targets import RUNNABLE, TARGETS
from derive.engine.formula import Model
from derive.engine.language.display.notation import Notation
from derive.jobs.export import proved_codes

BRACES = ("c", "js", "rust")
DIALECTS = ("c99", "gnu", "c++")
GENERATED = Path(__file__).parents[3] / "generated"
TOOLS = {name: each.runner.tool for name, each in RUNNABLE.items() if each.runner.tool}
r, x = sp.symbols("r x", positive=True)
K = sp.Symbol("K", positive=True, integer=True)
close = partial(pytest.approx, rel=1e-15, abs=0)


def test_inputs_that_break_other_printers(target, formula, load):
    capital_e, capital_i = sp.symbols("E I", positive=True)
    cases = {
        formula("share", K / (K + 1), K): ((10,), 10 / 11),
        formula("third", x / 3 + sp.Rational(1, 2), x): ((1,), 5 / 6),
        formula("huge", sp.factorial(25)): ((), 1.5511210043330986e25),
        formula("scaled", sp.factorial(25) * x + 2**64, x): ((1,), math.factorial(25) + 2**64),
        formula("beyond", sp.factorial(171) * x, x): ((2.0**-40,), math.factorial(171) / 2**40),
        formula("loss", (1 - r) * r**K / (1 - r ** (K + 1)), r, K): ((0.5, 10), 1 / 2047),
        formula("nested", r / (x / (K + 1)) - (r - x) ** 2, r, x, K): ((3, 1, 1), 2),
        formula("idle", 2 * x, r, x): ((5, 4), 8),
        formula("plain", capital_e * capital_i**2, capital_e, capital_i): ((2, 3), 18),
    }
    for each, function in load(target, list(cases)).items():
        point, right = cases[each]
        assert function(*point) == close(right), each.name


def test_a_function_of_a_choice_between_numbers_compiles(target, formula, load):
    choice = sp.Piecewise((2, x < 1), (3, True))
    each = formula("stepped", sp.Pow(choice, r, evaluate=False) + sp.sqrt(2) * sp.exp(-x), r, x)
    assert load(target, [each])[each](2, 1) == close(9 + math.sqrt(2) / math.e)


SNIPPETS = ("mm1c.mean", "rbm.mean", "rbm.cdf", "mm1c.blocking_probability")


CALLS = {
    "mm1c_mean(1.000000001, 10.0)": 5.0000000100000008,
    "rbm_mean(0.0, 1.0, 3.0)": 1.5,
    "rbm_cdf(1.0, 2.0, 1.0, 0.5)": math.expm1(0.5) / math.expm1(1),
    "mm1c_blocking_probability(2.0, 2000.0)": 0.5,
}


@pytest.mark.parametrize(
    ("language", "compiler"),
    [*((name, "") for name in RUNNABLE if name != "c"), *(("c", each) for each in DIALECTS)],
)
def test_snippets_can_be_pasted_into_one_file(language, compiler, program):
    code = "".join(derive.export(name, to=language) for name in (*SNIPPETS, "rbm.density"))
    assert program(language, code, CALLS, compiler) == close([*CALLS.values()])


@pytest.mark.parametrize("language", BRACES)
def test_a_snippet_opens_with_its_formula_and_carries_only_what_it_uses(language):
    code = derive.export("mm1c.mean", to=language)
    opening = re.split(r"^(?:#|export )", code, flags=re.MULTILINE)[0]
    assert all(part in opening for part in ("rho / (1 - rho)", "an integer >= 1", "Whitt (1992)"))
    assert "phi2(" in code
    assert not re.search("phi3|expm1|expdd", code)


def test_c_snippets_link_as_objects_or_are_included_anywhere(program, shell, compilers):
    files = {f"{name}.c": derive.export(name, to="c") for name in SNIPPETS}
    declared = "".join(f"double {re.sub(r'[0-9]+[.][0-9]+', 'double', call)};\n" for call in CALLS)
    assert program("c", declared, CALLS, files=files) == close([*CALLS.values()])
    shell(*compilers["c++"], "-c", "mm1c.mean.c", "-o", "mean.o")
    assert re.search(r" T _?mm1c_mean$", shell("nm", "mean.o"), re.MULTILINE)

    twice = '#define LOSSQ_API static inline\n#include "mean.h"\n#include "mean.h"\n'
    files = {"mean.h": files["mm1c.mean.c"], "other.c": twice}
    assert program("c", twice, ["mm1c_mean(1, 10)"], files=files) == [5]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_compiler_fuses_nothing_of_ours_and_still_fuses_the_users_code(shell):
    ours = derive.export(*SNIPPETS, to="c")
    theirs = "double f(double a, double b) { return a * b + 1; }\n"
    for code, fused in ((ours, 0), (ours + theirs, 1)):
        assembly = shell("gcc", "-O3", "-mfma", "-S", "-o-", "a.c", files={"a.c": code})
        assert len(re.findall(r"\bvfn?m", assembly)) == fused


@pytest.mark.parametrize("language", TOOLS)
def test_outside_the_domain_gives_nan(language, tool, load):
    tool(TOOLS[language])
    probability, cdf = load(language, derive.formulas("mm1c.probability", "rbm.cdf")).values()
    faults = [
        (probability, (1, 3, 0), [(0, -1), (0, 2.5, 2**51 + 0.5), (-1, 4, 0.5, 5e-324)]),
        (cdf, (0, 1, 2, 2), [(), (0,), (0, 1), (-5e-324, 2.0000001)]),
    ]
    for function, point, outside in faults:
        assert function(*point) > 0
        for k, values in enumerate(outside):
            for value in (*values, math.nan, math.inf, -math.inf):
                assert math.isnan(function(*point[:k], value, *point[k + 1 :])), (k, value)
    assert probability(0.5, 1e300, 0) == 0.5


@pytest.mark.parametrize("language", ["r", "octave"])
def test_vectors_take_each_element_through_its_own_case(language, program):
    names = ("mm1c.mean", "poisson.overflow_scv", "gig1_refined.job_overflow_rate")
    rho = [1e-9, 0.5, 1, 1 + 1e-9, 3, -1]
    rests = ([10], [1, 10], [1, 0.5, 2, 10])
    listed = ", ".join(map(repr, rho))
    if language == "r":  # integers would overflow, and a matrix keeps its shape
        inputs, whole, empty = f"matrix(c({listed}), 2)", "{}L", "numeric(0)"
        shape = "dim({})"
    else:
        inputs, whole, empty = f"reshape([{listed}], 2, 3)", "int8({})", "[]"
        shape = "size({})"
    calls, right = [], []
    for name, rest in zip(names, rests, strict=True):
        function = operator.attrgetter(name)(lossq)
        others = ", ".join([*map(str, rest[:-1]), whole.format(rest[-1])])
        call = f"{name.replace('.', '_')}({{}}, {others})"
        calls += [call.format(inputs), shape.format(call.format(inputs))]
        calls.append(f"length({call.format(empty)})")
        right += [*function(rho[:-1], *rest), math.nan, 2, 3, 0]
    got = program(language, derive.export(*names, to=language), calls)
    assert got == pytest.approx(right, rel=1e-14, nan_ok=True)


@pytest.mark.parametrize("language", ["r", "octave"])
def test_the_cases_of_one_vector_leave_each_other_alone(language, program, points, tmp_path):
    """A case may be computed on others' elements too, and must not warn or turn complex there."""
    shutil.copytree(GENERATED / language, tmp_path, dirs_exist_ok=True)
    vector, calls, right = "c({})" if language == "r" else "[{}]", [], []
    for each in derive.formulas():
        if each.name.startswith("mm1_complete."):
            continue  # its integrals take seconds, and have no such case
        columns = [np.append(x[:12], math.nan) for x in points(each.domain, True, 40)]
        listed = (", ".join(map(repr, x.tolist())).replace("nan", "NaN") for x in columns)
        calls.append(f"{each.identifier}({', '.join(map(vector.format, listed))})")
        right += [*operator.attrgetter(each.name)(lossq)(*columns)]
    got = program(language, 'source("lossq.R")\n' if language == "r" else "", calls)
    assert got == pytest.approx(right, rel=1e-11, abs=1e-250, nan_ok=True)


def test_an_octave_snippet_is_a_function_file_with_help(shell):
    files = {"mm1c_mean.m": derive.export("mm1c.mean", to="octave")}
    script = "disp(mm1c_mean(1, 10)); disp(get_help_text('mm1c_mean'))"
    printed = shell("octave-cli", "--norc", "--no-history", "--eval", script, files=files)
    assert printed.split()[:3] == ["5", "Mean", "number"]


def test_plain_python_imports_only_math_and_is_short(cli):
    code = cli("export", "mm1c.probability", "--to", "python", "--scalar").out
    statements = [each for each in ast.walk(ast.parse(code)) if isinstance(each, ast.stmt)]
    assert re.findall(r"^(?:import|from) .*", code, re.MULTILINE) == ["import math"]
    assert len(statements) <= 15
    namespace = {}
    exec(code, namespace)
    function = namespace["mm1c_probability"]
    assert (function(2, 2000, 2000), math.isnan(function(math.nan, 0, 0))) == (0.5, True)
    with pytest.raises(ValueError, match=r"n=4.0 is outside .* n must be an integer >= 0 and <="):
        function(1, 3, 4)
    assert "only for python" in cli("export", "mm1c.mean", "--to", "c", "--scalar").err


def test_a_one_line_formula_carries_little_and_behaves_as_any_other(formula, load):
    f = formula("f", x / r + 1, x, r)
    codes = proved_codes([f])
    assert TARGETS["python"].snippet([f], codes).count("\ndef ") == 3
    assert "#pragma" not in TARGETS["c"].snippet([f], codes)
    function = load("python", [f])[f]
    assert (function(1, 2), type(function(1, 2))) == (1.5, float)
    assert function([[1], [2]], [1, 2]).tolist() == [[2, 1.5], [3, 2]]
    assert math.isnan(function(math.nan, -1))
    with pytest.raises(ValueError, match=r"r=-1\.0 is outside the domain: r must be a finite"):
        function(1, [1, -1])
    with pytest.raises(TypeError, match="x must be a real number"):
        function("1", 1)


def test_javascript_takes_a_string_for_its_number(program):
    calls = ['mm1c_mean("0.5", "1")', "mm1c_mean(1, 10n)", "+isNaN(mm1c_mean(1))"]
    assert program("js", derive.export("mm1c.mean", to="js"), calls) == close([1 / 3, 5, 1])


@pytest.mark.parametrize(
    ("language", "compiler"),
    [*((name, "") for name in TOOLS if name != "c"), *(("c", each) for each in DIALECTS)],
)
def test_the_whole_catalogue(language, compiler, program, tmp_path):
    shutil.copytree(GENERATED / language, tmp_path, dirs_exist_ok=True)
    prefix = {"js": "lossq.", "rust": "lossq::"}.get(language, "")
    calls = {}
    for each in derive.formulas():
        point = tuple(map(float, next(each.domain.simple_points()).values()))
        module, name = each.name.split(".")
        right = getattr(getattr(lossq, module), name)(*point)
        calls[f"{prefix}{each.identifier}({', '.join(map(repr, point))})"] = right
    start = {
        "c": '#include "lossq.h"\n#include "lossq.h"\n',
        "js": 'import * as lossq from "./lossq.js";\n',
        "rust": "mod lossq;\n",
        "r": 'source("lossq.R")\n',
        "octave": "",
    }[language]
    files = {"other.c": start + "double f(void) { return mm1c_mean(1, 2); }\n"}
    values = program(language, start, calls, compiler, files)
    assert values == pytest.approx([*calls.values()], rel=1e-13)


def test_the_type_declarations_match_the_module():
    package = json.loads((GENERATED / "js" / "package.json").read_text())
    code, types = ((GENERATED / "js" / package[k]).read_text("utf-8") for k in ("main", "types"))
    code = re.sub(r",\n +", ", ", code)
    defined = re.findall(r"^export function (.*) \{$", code, re.MULTILINE)
    declared = re.findall(r"^export function (.*): number;$", types, re.MULTILINE)
    assert "mm1c_mean(rho: number, capacity: number)" in declared
    assert [each.replace(": number", "") for each in declared] == defined


@pytest.mark.parametrize("names", [[], ["mine.f", "class"]])
def test_a_users_module_needs_only_numpy(names, wordy):
    formulas = [wordy("F", each) for each in names]
    files = TARGETS["python"].files(
        [Model("mine", "Mine", "", Notation(), formulas)], proved_codes(formulas)
    )
    namespace = {}
    exec(files["mine.py"], namespace)
    assert not re.search(r"(from|import) (lossq|derive|\.)", files["mine.py"])
    assert [namespace[name](1) for name in namespace["__all__"]] == [2] * len(formulas)
