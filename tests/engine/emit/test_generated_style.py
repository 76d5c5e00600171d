"""What a reviewer would send back, looked for in the text of all of generated/."""

import ast
import copy
import operator
import re
import sys
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import derive
import lossq
from derive import catalogue
from derive.engine.floats import operations as ops
from derive.engine.functions import FUNCTIONS
from lossq import _support

GENERATED = Path(__file__).parents[3] / "generated"
DATA = (".json", ".pyc")
SOURCES = {
    name: (GENERATED / "python" / "lossq" / f"{name}.py").read_text(encoding="utf-8")
    for name in (each.name for each in catalogue.models())
}
MODULES = {name: ast.parse(text) for name, text in SOURCES.items()}
PRIVATE = {
    (module, node.name): node
    for module, tree in MODULES.items()
    for node in tree.body
    if isinstance(node, ast.FunctionDef) and node.name.startswith("_")
}
# A helper stands for an operation that the language lacks, however often it is used.
OPERATIONS = (*ops.Compound, *ops.Special, *ops.Scaling)
HELPERS = [
    *FUNCTIONS,
    *(each.value for each in OPERATIONS),
    "horner",
    "pow",
    r"real_\w+",
    r"phi\d+",
]


def text_of(target):
    paths = sorted(p for p in (GENERATED / target).rglob("*.*") if not p.name.endswith(".d.ts"))
    return "\n".join(path.read_text(encoding="utf-8") for path in paths if path.suffix not in DATA)


def without_docstring(function):
    return function.body[1:] if ast.get_docstring(function) else function.body


def shape(module, function):
    """Its body, whatever its variables are called. The routines that it calls keep their module."""
    body = copy.deepcopy(ast.Module(without_docstring(function), []))
    names = {each.arg: f"v{k}" for k, each in enumerate(function.args.args)}
    for node in ast.walk(body):
        if isinstance(node, ast.Name) and (node.id in names or isinstance(node.ctx, ast.Store)):
            node.id = names.setdefault(node.id, f"v{len(names)}")
        elif isinstance(node, ast.Name) and (module, node.id) in PRIVATE and "__" not in node.id:
            node.id = f"{module}.{node.id}"
    return ast.unparse(body)


def tables():
    """Each call of `_choose`, with its module."""
    for module, tree in MODULES.items():
        calls = (each for each in ast.walk(tree) if isinstance(each, ast.Call))
        yield from ((module, each) for each in calls if ast.unparse(each.func) == "_choose")


@pytest.mark.parametrize("target", ["c", "js", "rust", "r", "octave"])
def test_no_routine_is_used_once(target):
    text = text_of(target)
    # C hands an integrand to the quadrature by its name.
    mentions = Counter(re.findall(r"\b_?lossq_(\w+)(?:[(,]| <- )", text))
    is_helper = re.compile(rf"(?:{'|'.join(HELPERS)})(?:\d+|_sorted)?").fullmatch
    routines = {name: count - 1 for name, count in mentions.items() if not is_helper(name)}
    assert "rbm_mean" in routines
    assert {name for name, calls in routines.items() if calls < 2} == set()


def test_no_python_routine_is_used_once_or_copied():
    uses, bodies = Counter(), defaultdict(list)
    for module, tree in MODULES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                uses[module, node.id] += 1
            elif isinstance(node, ast.Attribute):
                uses[ast.unparse(node.value), node.attr] += 1
    # The others are the cases of a routine, and each formula's kernel for arrays.
    routines = [key for key in PRIVATE if "__" not in key[1]]
    for key in routines:
        bodies[shape(key[0], PRIVATE[key])].append(key)
    assert uses["rbm", "_mean"] > 2
    assert [key for key in routines if uses[key] < 2] == []
    assert [keys for keys in bodies.values() if len(keys) > 1] == []


def test_each_shared_routine_says_what_it_computes():
    routines = re.findall(r"(?m)^(.*)\nstatic inline double lossq_(\w+)\(", text_of("c"))
    assert len(routines) > 40
    assert [name for above, name in routines if not above.endswith("*/")] == []


def expressions():
    """Each sum and product of the Python package, by the function that it stands in."""
    for key, function in PRIVATE.items():
        yield key, [each for each in ast.walk(function) if isinstance(each, ast.BinOp)]


def test_no_function_computes_a_value_in_both_orders():
    for key, nodes in expressions():
        symmetric = (x for x in nodes if isinstance(x.op, ast.Add | ast.Mult))
        seen = {(type(x.op), ast.unparse(x.left), ast.unparse(x.right)) for x in symmetric}
        assert [(a, b) for op, a, b in seen if a != b and (op, b, a) in seen] == [], key


def test_no_sign_stands_inside_a_product_or_before_a_difference():
    text = "\n".join(ast.unparse(each) for _, nodes in expressions() for each in nodes)
    assert re.findall(r".*(?:[^*][*/] -[a-z(]|-\(-|(?<![\w )])-\(\w+ - \w+\)).*", text) == []


def test_no_value_is_doubled_in_two_ways_and_no_one_is_added_only_to_be_taken_away():
    for key, nodes in expressions():
        text = "\n".join(map(ast.unparse, nodes))
        pairs = set(re.findall(r"(?m)^2\.0 \* (\w+) \* (\w+)$", text))
        assert [(a, b) for a, b in pairs if a != b and (b, a) in pairs] == [], key
        assert not re.search(r"\+ 1\.0 - 1\.0\b|\b1\.0 - \(\w+ \+ 1\.0\)$", text, re.MULTILINE), key


def test_no_case_is_the_same_as_its_neighbour():
    for module, call in tables():
        results = []
        for _, first, *arguments in (map(ast.unparse, case.elts) for case in call.args[1:]):
            function = PRIVATE.get((module, first))
            results.append((shape(module, function) if function else first, arguments))
        assert all(map(operator.ne, results, results[1:])), ast.unparse(call)
    assert not re.search(r"pick\([^,]+, ([^,]+), \1\)", text_of("c"))


def test_every_case_is_reached(monkeypatch, points):
    reached = set()

    def recorded(xp, *cases):
        caller, left = sys._getframe(1), np.True_
        module = caller.f_globals["__name__"].removeprefix("lossq.")
        for index, (test, *_) in enumerate(cases):
            if np.any(left & test):
                reached.add((module, caller.f_lineno, index))
            left = left & np.logical_not(test)
        return _support._choose(xp, *cases)

    cases = {
        (module, call.lineno, index): case
        for module, call in tables()
        for index, case in enumerate(call.args[1:])
    }
    for module in {module for module, *_ in cases}:
        monkeypatch.setattr(import_module(f"lossq.{module}"), "_choose", recorded)
    for formula in derive.formulas():
        module = formula.name.partition(".")[0]
        has_loop = bool(re.search(r"_repeat\(|integral\(", SOURCES[module]))
        if not has_loop or any(key[0] == module for key in cases.keys() - reached):
            columns = points(formula.domain, has_loop, 200 if has_loop else 3000)
            operator.attrgetter(formula.name)(lossq)(*columns)
    missed = [ast.unparse(cases[key]) for key in cases.keys() - reached]
    assert missed == []


# If a comment has the first, the code under it has the second.
CLAIMS = {
    r"Taylor": r"phi\d|horner",
    r"expm1": r"expm1|phi1",
    r"log1p": r"log1p",
    r"[Dd]ivided differences": r"expdd|phi1",
    r"exponential": r"exp|\*\*|pow|phi",
    r"integral": r"integral",
    r"conjugate": r"sqrt",
}


def test_a_comment_names_only_what_the_lines_under_it_do():
    checked, bodies = 0, defaultdict(str)
    for (_, name), function in PRIVATE.items():
        bodies[name] += ast.unparse(without_docstring(function))
    for function in PRIVATE.values():
        words, code = ast.get_docstring(function) or "", ast.unparse(without_docstring(function))
        code += "".join(bodies[name] for name in re.findall(r"\b_\w+", code))
        for claim, evidence in CLAIMS.items():
            if re.search(claim, words):
                checked += 1
                assert re.search(evidence, code), function.name
    assert checked > 20


def test_a_limit_is_taken_only_at_an_equality():
    tests = re.findall(r"if \((.*)\) \{\n\s*/\* [^*]*\blimit\b", text_of("c"))
    assert len(tests) > 20
    assert all("==" in each for each in tests)


def test_names_are_short_and_no_formula_is_shown_as_sympy_prints_it():
    assert max(len(name) for _, name in PRIVATE) <= 60
    assert not re.search(r"Piecewise|\bEq\(|_global", "".join(SOURCES.values()))


CODE = ["python", "c", "js", "rust", "r", "octave"]


def statements_of(target):
    """Its lines, without comments and docstrings."""
    text = re.sub(r'""".*?"""|/\*.*?\*/', "", text_of(target), flags=re.DOTALL)
    return [each for each in text.splitlines() if not re.match(r"\s*(#|%|//|$)", each)]


@pytest.mark.parametrize("target", CODE)
def test_no_name_is_told_from_another_by_a_number_or_says_nothing(target):
    text = "\n".join(statements_of(target))
    assigned = set(re.findall(r"\b(\w+) (?:=|<-) ", text))
    assert "log_rho" in assigned
    assert re.findall(r"\b[a-z_]\w*_\d+\b(?<!ln_1)|__case\d+", text) == []
    assert re.findall(r"\b\w+_for_\w+\(", text.replace("__loop_for_", "")) == []
    assert not assigned & {"product", "part", "opposite", "polynomial", "capped", "c", "c2"}


@pytest.mark.parametrize("target", CODE)
def test_statements_fit_the_page_and_add_no_negative(target):
    lines = statements_of(target)
    assert [each for each in lines if len(each) > 100] == []
    assert [each for each in lines if re.search(r" [+-] (\w+ \* )?-\d| [+-] -", each)] == []


def test_rust_calls_methods_unless_the_receiver_is_a_bare_number():
    text = text_of("rust")
    assert "rho.ln()" in text
    assert re.findall(r"f64::\w+\([-(]*[a-z_].*", text) == []


@pytest.mark.parametrize("target", ["c", "js", "rust"])
def test_no_test_is_made_twice_in_a_row(target):
    blocks = r"^( +)(if .*) \{\n(?:\1 .*\n)+\1\}\n\1\2 \{"
    assert re.findall(blocks, text_of(target), flags=re.MULTILINE) == []


def test_a_header_speaks_of_integers_only_if_a_parameter_is_one():
    for formula in derive.formulas():
        words = " ".join(operator.attrgetter(formula.name)(lossq).__doc__.split())
        assert ("integers up to" in words) == any(each.integer for each in formula.domain)
