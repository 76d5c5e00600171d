"""Exported code in its users' hands: their names, their words, their compilers and programs."""

import ast
import doctest
import json
import math
import operator
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
import sympy as sp

import derive
import lossq
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.emit import interpreters, js
from derive.engine.emit.c import GCC, CWriter
from derive.engine.emit.names import distinct
from derive.engine.emit.record import Code
from derive.engine.emit.rust import RUSTC
from derive.engine.emit.targets import RUNNABLE, TARGETS
from derive.engine.formula import Derivation, Formula, Model
from derive.engine.language.display.notation import Notation
from derive.jobs.export import proved_codes
from derive.system import workers
from derive.system.errors import LossqError

GENERATED = Path(__file__).parents[3] / "generated"
BRACES = ("c", "js", "rust")
TOOLS = {name: each.runner.tool for name, each in RUNNABLE.items() if each.runner.tool}
STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion", "-O2")
COMPILERS = {
    "c99": ("gcc", "-std=c99", *STRICT),
    "gnu": ("gcc", *STRICT),
    "c++": ("g++", "-xc++", *STRICT),
}
r, x = sp.symbols("r x", positive=True)
K = sp.Symbol("K", positive=True, integer=True)
close = partial(pytest.approx, rel=1e-15, abs=0)


def formula(name, expression, *symbols, title="A formula", meaning=""):
    domain = Domain(
        *(Parameter(s, 0, integer=bool(s.is_integer), meaning=meaning) for s in symbols)
    )
    derivation = Derivation(sp.sympify(expression), ())
    return Formula(name, title, sp.Symbol(name), domain, None, Notation(), lambda: derivation)


def load(target, formulas):
    return TARGETS[target].load(proved_codes(formulas))


@pytest.fixture(params=["python", *TOOLS])
def target(request, tool):
    if request.param in TOOLS:
        tool(TOOLS[request.param])
    return request.param


@pytest.fixture
def shell(tool, tmp_path):
    """Save the files, run a command beside them, and return what it prints."""

    def run(program, *arguments, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        path = program if os.sep in program else tool(program)
        done = subprocess.run(
            [path, *map(str, arguments)], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
        assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def program(shell):
    """Paste code into one file above a main program, and return the values of some calls."""

    def run(target, code, calls, compiler="c99", files=None):
        files = files or {}
        if target == "python":
            main = "".join(f"print({call})\n" for call in calls)
            printed = shell(sys.executable, "-Werror", "a.py", files={"a.py": code + main, **files})
        elif target == "js":
            main = "".join(f"console.log({call});\n" for call in calls)
            printed = shell("node", "a.mjs", files={"a.mjs": code + main, **files})
        elif target == "r":
            main = "".join(f'cat(sprintf("%.17g\\n", {call}))\n' for call in calls)
            printed = shell("Rscript", "--vanilla", "a.R", files={"a.R": code + main, **files})
        elif target == "octave":
            main = "".join(f"printf('%.17g\\n', {call});\n" for call in calls)
            script = {"a.m": f"1;\n{code}{main}", **files}
            printed = shell("octave-cli", "--norc", "--no-history", "--quiet", "a.m", files=script)
        elif target == "rust":
            main = "".join(f'println!("{{:e}}", {call});' for call in calls)
            shell(*RUSTC, "a.rs", files={"a.rs": f"{code}fn main() {{ {main} }}\n", **files})
            printed = shell("./a")
        else:
            main = "".join(f'printf("%.17g\\n", {call});' for call in calls)
            text = f"#include <stdio.h>\n{code}int main(void) {{ {main} }}\n"
            others = [name for name in files if name.endswith(".c")]
            shell(*COMPILERS[compiler], "a.c", *others, "-lm", files={"a.c": text, **files})
            printed = shell("./a.out")
        return [*map(float, printed.split())]

    return run


def test_inputs_that_break_other_printers(target):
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


PARAMETERS = """
    lambda lambda_ λ gamma e type I l NAN M_PI errno unix exp pow fabs this Math Number let self
    None Some np xp math float kernel z _x p_x x__y 速度 a-b lossq_phi2 f64 new
    end function value inside blank todo k j size find which TRUE NA c f0_phi2
"""


def test_parameters_get_distinct_legal_names(target):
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


def test_a_respelled_parameter_is_named_in_the_header_and_a_legal_one_is_kept():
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


def test_functions_get_distinct_legal_names(target, shell):
    growth = formula("", (sp.exp(x) - 1 - x) / x**2, x)
    formulas = [replace(growth, name=name) for name in FUNCTIONS.split()]
    formulas.append(formula("f_below", 7 * x, x))
    values = [function(1.0) for function in load(target, formulas).values()]
    assert values == [*[close(math.e - 2)] * (len(formulas) - 1), 7]
    if target == "c":
        files = {"a.c": "#include <stdio.h>\n" + derive.export(*formulas, to="c")}
        for compiler in COMPILERS.values():
            shell(*compiler, "-c", "a.c", files=files)


@pytest.mark.parametrize("compiler", COMPILERS)
def test_no_word_of_this_machines_headers_can_break_the_c(compiler, shell):
    start = "".join(f"#include <{name}.h>\n" for name in ("math", "stdio", "stdlib", "string"))
    text = shell(*COMPILERS[compiler], "-E", "-P", "-dD", "a.c", files={"a.c": start})
    words = sorted(set(re.findall(r"\b[A-Za-z]\w*", text)))
    functions = distinct(words, CWriter.reserved_for_function).values()
    parameters = distinct(words, CWriter.reserved).values()
    linkage = 'extern "C" ' * (compiler == "c++")
    code = [f"{linkage}double {name}(double, double);" for name in functions]
    code += [
        f"double _f{k}(double {name}) {{ return {name}; }}" for k, name in enumerate(parameters)
    ]
    files = {"a.c": start + "\n".join(code) + "\n"}
    shell(*COMPILERS[compiler], "-Wno-shadow", "-fsyntax-only", "a.c", files=files)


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


def wordy(words, name="f"):
    return formula(name, x + 1, x, title=words, meaning=words)


def test_descriptions_stay_text(target, program, shell):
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


def test_a_remark_replaces_the_promise(target):
    f, g = wordy("F"), wordy("G", "g")
    codes = proved_codes([f, g])
    code = TARGETS[target].snippet([f, g], codes | {f: Code(codes[f].program, "INACCURATE.")})
    assert code.index("INACCURATE.") < code.index("G.")
    assert code.count("1e-250") == 1


SNIPPETS = ("mm1c.mean", "rbm.mean", "rbm.cdf", "mm1c.blocking_probability")
CALLS = {
    "mm1c_mean(1.000000001, 10.0)": 5.0000000100000008,
    "rbm_mean(0.0, 1.0, 3.0)": 1.5,
    "rbm_cdf(1.0, 2.0, 1.0, 0.5)": math.expm1(0.5) / math.expm1(1),
    "mm1c_blocking_probability(2.0, 2000.0)": 0.5,
}


@pytest.mark.parametrize(
    ("language", "compiler"),
    [*((name, "") for name in RUNNABLE if name != "c"), *(("c", each) for each in COMPILERS)],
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


def test_c_snippets_link_as_objects_or_are_included_anywhere(program, shell):
    files = {f"{name}.c": derive.export(name, to="c") for name in SNIPPETS}
    declared = "".join(f"double {re.sub(r'[0-9]+[.][0-9]+', 'double', call)};\n" for call in CALLS)
    assert program("c", declared, CALLS, files=files) == close([*CALLS.values()])
    shell(*COMPILERS["c++"], "-c", "mm1c.mean.c", "-o", "mean.o")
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
def test_outside_the_domain_gives_nan(language, tool):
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


def test_a_one_line_formula_carries_little_and_behaves_as_any_other():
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
    [*((name, "") for name in TOOLS if name != "c"), *(("c", each) for each in COMPILERS)],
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
    defined = re.findall(r"^export function (.*) \{$", code, re.MULTILINE)
    declared = re.findall(r"^export function (.*): number;$", types, re.MULTILINE)
    assert "mm1c_mean(rho: number, capacity: number)" in declared
    assert [each.replace(": number", "") for each in declared] == defined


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
def test_a_users_model_is_one_file_with_a_safe_name(name, files):
    model = Model(name, name, "", Notation(), [wordy("F")])
    written = [
        next(iter(TARGETS[each].files([model], proved_codes(model.formulas))))
        for each in ("python", *BRACES)
    ]
    assert written == files.split()


@pytest.mark.parametrize("formulas", [[], [wordy("F", "mine.f"), wordy("G", "class")]])
def test_a_users_module_needs_only_numpy(formulas):
    files = TARGETS["python"].files(
        [Model("mine", "Mine", "", Notation(), formulas)], proved_codes(formulas)
    )
    namespace = {}
    exec(files["mine.py"], namespace)
    assert not re.search(r"(from|import) (lossq|derive|\.)", files["mine.py"])
    assert [namespace[name](1) for name in namespace["__all__"]] == [2] * len(formulas)


def test_runners_work_in_workers_and_leave_nothing(target, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(workers.tasks, "_cores", lambda: 2)
    (function,) = load(target, [wordy("F")]).values()

    def work(start):
        (own,) = load(target, [wordy("F")]).values()
        return [own(start + k) for k in range(300)]

    results = workers.run_all("Calling", {start: partial(work, start) for start in (1, 1000)})
    for start, values in results.items():
        assert values == [start + k + 1 for k in range(300)]
    assert function(1) == 2
    assert not any(tmp_path.iterdir())


def test_node_is_started_again_after_it_dies(tool):
    tool("node")
    (function,) = load("js", [wordy("F")]).values()
    process = interpreters._RUNNING[os.getpid(), js._NODE].process
    process.kill()
    process.wait()
    with pytest.raises(LossqError, match="node stopped"):
        function(1)
    assert function(1) == 2


def test_a_warning_stops_the_build(tool):
    tool(GCC[0])
    with pytest.raises(LossqError, match="unused parameter"):
        TARGETS["c"].runner.load("double f(double x) { return 1; }", {"f": 1})


def test_a_missing_toolchain_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert {name: each.missing_tool() for name, each in RUNNABLE.items()} == {
        "python": None,
        **TOOLS,
    }
    with pytest.raises(LossqError, match="rustc is not on the PATH"):
        load("rust", [wordy("F")])
