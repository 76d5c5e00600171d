"""The checker as text for a script, with only what an argument needs, and as code to run."""

import ast
import re
import symtable
import sys
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files
from textwrap import fill
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import sympy as sp

from derive.engine.algebra import polynomials
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.certificates import checker

__all__ = [
    "WIDTH",
    "NotShownError",
    "checker_text",
    "defined_names",
    "imports_text",
    "loaded",
    "names_in",
    "whole_checker",
]

WIDTH = 100

_MARKED = re.compile(r"^( +)(if|for) (.*):  # (optional|refinement)$")
# They are pure, and a statement is checked several times before its script is written.
_PURE = (sp.diff, sp.expand, sp.expand_mul, sp.factor, sp.powsimp)
_REMEMBERED = {each.__name__: lru_cache(4096)(each) for each in _PURE}


class NotShownError(Exception):
    """What a script would exit with."""


class _Source(NamedTuple):
    #: The text of each, without annotations.
    definitions: dict[str, str]
    #: The module that each name from outside comes from.
    origins: dict[str, str]


@lru_cache(maxsize=512)
def names_in(code: str) -> frozenset[str]:
    """Those that it takes from its module. A local variable may share the name of a function."""
    found, scopes = set(), [symtable.symtable(code, "<certificate>", "exec")]
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        used = (each for each in scope.get_symbols() if each.is_referenced())
        found |= {each.get_name() for each in used if each.is_global()}
    return frozenset(found)


@cache
def _source() -> _Source:
    source = _Source({}, {})
    for module in checker.MODULES:
        text = files(checker).joinpath(f"{module}.py").read_text(encoding="utf-8")
        lines = text.splitlines()
        for node in ast.parse(text).body:
            if isinstance(node, ast.ImportFrom) and not str(node.module).startswith("derive."):
                source.origins.update({alias.name: str(node.module) for alias in node.names})
            elif isinstance(node, ast.FunctionDef):
                source.definitions[node.name] = _unannotated(node, lines)
            elif isinstance(node, ast.Assign):
                source.definitions[ast.unparse(node.targets[0])] = lines[node.lineno - 1]
    return source


def _unannotated(function: ast.FunctionDef, lines: list[str]) -> str:
    for each in ast.walk(function.args):
        if isinstance(each, ast.arg):
            each.annotation = None
    body = "\n".join(lines[function.body[0].lineno - 1 : function.end_lineno])
    body = re.sub(r"(?m)^( +\w+): [\w\[\], ]+ = ", r"\1 = ", body)
    return f"def {function.name}({ast.unparse(function.args)}):\n{body}"


def defined_names() -> Collection[str]:
    return _source().definitions.keys()


def checker_text(wanted: Collection[str], entered: Collection[tuple[str, int]]) -> str:
    """These definitions and all that they use, with only the optional branches that are entered."""
    definitions, needed = _source().definitions, {}
    waiting = list(wanted)
    while waiting:
        if (name := waiting.pop()) in definitions and name not in needed:
            needed[name] = _trimmed(name, entered)
            waiting += names_in(needed[name])
    return "\n\n".join(needed[name] for name in definitions if name in needed)


def _trimmed(name: str, entered: Collection[tuple[str, int]]) -> str:
    kept, skipped = [], None
    for number, line in enumerate(_source().definitions[name].splitlines()):
        if skipped and line.startswith(skipped):
            continue
        marked = _MARKED.match(line)
        skipped = f"{marked[1]} " if marked and (name, number) not in entered else None
        if not skipped:
            kept.append(line.rpartition("  # ")[0] if marked else line)
    return "\n".join(kept)


def imports_text(code: str, from_sympy: Collection[str]) -> str:
    """The imports that this code needs."""
    origins = dict.fromkeys(from_sympy, "sympy") | _source().origins
    by_module: dict[str, list[str]] = defaultdict(list)
    for name in sorted(names_in(code) & origins.keys()):
        by_module[origins[name]].append(name)
    lines = []
    for module in sorted(by_module, key=lambda each: (each not in sys.stdlib_module_names, each)):
        line = f"from {module} import {', '.join(by_module[module])}"
        if len(line) > WIDTH:
            line = fill(line.replace("import ", "import (") + ")", WIDTH, subsequent_indent="    ")
        lines.append(line)
    return "\n".join(lines)


@lru_cache(1 << 14)
def _cancel(node: sp.Expr) -> sp.Expr:
    """SymPy's, but FLINT first multiplies out and removes what it can, which is far quicker."""
    with suppress(TooLargeError):
        node = polynomials.cancel(node)
    terms = (sp.Mul.make_args(term) for term in sp.Add.make_args(node))
    powers = (each.as_base_exp() for term in terms for each in term)
    if all((x.is_Integer or x.is_Symbol) and n.is_Integer and n > 0 for x, n in powers):
        return node
    return sp.cancel(node)


@lru_cache(1 << 14)
def _factor_terms(node: sp.Expr, clear: bool = False) -> sp.Expr:
    """SymPy's, which is slow, and makes no difference to what cancels."""
    return node if _cancel(node).is_Rational else sp.factor_terms(node, clear=clear)


def loaded(code: str | CodeType, **names: object) -> Any:
    """A script as a module. It is ours, and holds users' words in comments alone."""
    module = ModuleType(__name__)
    exec(code, vars(module))
    vars(module).update(
        _REMEMBERED, cancel=_cancel, factor_terms=_factor_terms, SystemExit=NotShownError, **names
    )
    return module


def whole_checker(from_sympy: tuple[str, ...], is_refined: bool) -> Any:
    """Its `ENTERED` lists the optional branches that have run."""
    return loaded(_noting(from_sympy), ENTERED=set(), IS_REFINED=is_refined)


@cache
def _noting(from_sympy: tuple[str, ...]) -> CodeType:
    lines = []
    for name, text in _source().definitions.items():
        for number, line in enumerate(text.splitlines() if text.startswith("def ") else []):
            if marked := _MARKED.match(line):
                margin, keyword, test, mark = marked.groups()
                test = f"IS_REFINED and ({test})" if mark == "refinement" else test
                lines += [
                    f"{margin}{keyword} {test}:",
                    f"{margin}    ENTERED.add({(name, number)})",
                ]
            else:
                lines.append(line)
    code = "\n".join([*lines, checker_text(["small"], ())])
    imports = imports_text(" + ".join(from_sympy) + "\n" + code, from_sympy)
    return compile(f"{imports}\n{code}", "<the certificates' checker>", "exec")
