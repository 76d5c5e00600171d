"""The checker as text for a script: only the definitions that an argument needs."""

import ast
import re
import symtable
import sys
from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache, lru_cache, wraps
from importlib.resources import files
from textwrap import fill, indent
from types import CodeType
from typing import Any, NamedTuple

from derive.engine.certificates import checker

__all__ = ["WIDTH", "Checker", "checker_text", "imports_text", "names_in", "obstacle", "run_text"]

WIDTH = 100

_OPTIONAL_BRANCH = re.compile(r"^( +)(if .*:)  # optional\n((?:\1 +.*\n)+)", re.MULTILINE)


class _Definition(NamedTuple):
    name: str
    text: str
    #: The docstring of its module.
    section: str


class _Source(NamedTuple):
    definitions: dict[str, _Definition]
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
    definitions: dict[str, _Definition] = {}
    origins: dict[str, str] = {}
    for module in checker.MODULES:
        text = files(checker).joinpath(f"{module}.py").read_text(encoding="utf-8")
        tree, lines = ast.parse(text), text.splitlines()
        section = (ast.get_docstring(tree) or "").replace("\n\n", "\n")
        for node in tree.body[1:]:
            if isinstance(node, ast.ImportFrom):
                if node.module and not node.module.startswith("derive."):
                    origins |= {alias.name: node.module for alias in node.names}
            elif not isinstance(node, ast.Import):
                definition = _definition(node, lines, section)
                assert definition.name not in definitions, definition.name
                definitions[definition.name] = definition
    return _Source(definitions, origins)


def _definition(node: ast.stmt, lines: list[str], section: str) -> _Definition:
    decorators = getattr(node, "decorator_list", [])
    first = min(each.lineno for each in (node, *decorators))
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        name = node.name
    else:
        assert isinstance(node, ast.Assign | ast.AnnAssign)
        name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
    text = "\n".join(lines[first - 1 : node.end_lineno]) + "\n"
    return _Definition(name, text, section)


def checker_text(wanted: Collection[str]) -> str:
    """The wanted definitions and optional branches, and all the definitions that they use."""

    def if_wanted(branch: re.Match[str]) -> str:
        margin, test, body = branch.groups()
        return f"{margin}{test}\n{body}" if f"{test}\n{body}" in wanted else ""

    definitions, needed = _source().definitions, {}
    waiting = list(wanted)
    while waiting:
        if (name := waiting.pop()) in definitions and name not in needed:
            needed[name] = _OPTIONAL_BRANCH.sub(if_wanted, definitions[name].text)
            waiting += names_in(needed[name])
    sections: dict[str, list[str]] = defaultdict(list)
    for each in definitions.values():
        if each.name in needed:
            sections[each.section].append(needed[each.name].rstrip())
    return "\n\n\n".join(
        f"{indent(title, '# ')}\n\n{_spaced(texts)}" for title, texts in sections.items()
    )


def _spaced(texts: list[str]) -> str:
    """Constants stay together, and two blank lines stand round anything else."""
    spaced, was_constant = "", False
    for text in texts:
        is_constant = not text.startswith(("def ", "class ", "@"))
        spaced += ("\n" if is_constant and was_constant else "\n\n\n") + text
        was_constant = is_constant
    return spaced.lstrip("\n")


def imports_text(code: str, from_sympy: Collection[str] = ()) -> str:
    """The imports that this code needs."""
    origins = dict.fromkeys(from_sympy, "sympy") | _source().origins
    by_module: dict[str, list[str]] = defaultdict(list)
    for name in sorted(names_in(code) & origins.keys()):
        by_module[origins[name]].append(name)
    standard = ["import sys"]
    others: list[str] = []
    for module, names in sorted(by_module.items()):
        line = f"from {module} import {', '.join(names)}"
        if len(line) > WIDTH:
            listed = fill(", ".join(names), WIDTH, initial_indent="    ", subsequent_indent="    ")
            line = f"from {module} import (\n{listed}\n)"
        is_standard = module.partition(".")[0] in sys.stdlib_module_names
        (standard if is_standard else others).append(line)
    groups = (["from __future__ import annotations"], standard, others)
    return "\n\n".join("\n".join(group) for group in groups)


def run_text(code: str | CodeType) -> dict[str, Any]:
    """The names that a script defines. It is ours, and holds users' words in comments alone."""
    namespace = {"__name__": __name__}
    exec(code, namespace)
    return namespace


@cache
def _whole(from_sympy: Collection[str]) -> CodeType:
    def noted(branch: re.Match[str]) -> str:
        margin, test, body = branch.groups()
        key = f"{test}\n{body}"
        return f"{margin}{test}\n{margin}    USED.add({key!r})\n{body}"

    texts = (each.text for each in _source().definitions.values())
    code = _OPTIONAL_BRANCH.sub(noted, "\n".join(texts))
    imports = imports_text(" + ".join(from_sympy) + "\n" + code, from_sympy)
    return compile(f"{imports}\n{code}", "<the certificates' checker>", "exec")


class Checker:
    """The whole checker, which notes the optional parts that it `used`."""

    def __init__(self, from_sympy: tuple[str, ...]) -> None:
        self.names = run_text(_whole(from_sympy))
        self.used: set[str] = set()
        #: Methods for signs that are not to be tried.
        self.barred: set[str] = set()
        self._runs: dict[object, tuple[str | None, set[str]]] = {}
        rules, checks = self.names["RULES"], self.names["CHECKS"]
        self.sign_methods = [each.__name__ for each in self.names["SIGN_METHODS"]]
        rules[:] = [(kinds, self._noted(each, useless=None)) for kinds, each in rules]
        checks.update({kind: self._noted(each) for kind, each in checks.items()})
        for table, useless in (("SIGN_METHODS", self.names["ANY"]), ("LIMIT_METHODS", None)):
            self.names[table][:] = [self._noted(each, useless) for each in self.names[table]]

    def _noted(self, function: Callable[..., Any], useless: object = ...) -> Callable[..., Any]:
        @wraps(function)
        def noted(*arguments: object) -> object:
            if function.__name__ in self.barred:
                return useless
            try:
                result = function(*arguments)
            except self.names["SplitError"]:
                self.used.add(function.__name__)
                raise
            if result != useless:
                self.used.add(function.__name__)
            return result

        return noted

    def obstacle(self, claim: str, argument: str) -> str | None:
        """Why this argument does not show the statements in this text of `claim()`, or None."""
        key = claim, argument, frozenset(self.barred)
        if key not in self._runs:
            names = dict(self.names)
            exec(claim, names)
            self.used = self.names["USED"] = set()
            self.names["taylor"].cache_clear()  # or a branch would go unnoted
            self._runs[key] = obstacle(names, argument), self.used
        reason, self.used = self._runs[key]
        return reason


def obstacle(names: dict[str, Any], argument: str) -> str | None:
    """Why a script with these names would fail, or None."""
    try:
        for statement in names["claim"]():
            names[argument](statement)
    except names["NotShownError"] as error:
        return str(error) or "the argument fails"
    return None
