"""The helpers of generated Python, read from their source, and the imports that code needs."""

import ast
import builtins
import keyword
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

__all__ = [
    "KEYWORDS",
    "global_names",
    "helper_names",
    "helpers",
    "imports",
    "is_function",
    "names_in",
]

_IMPORTS = "import math\nfrom typing import overload"  # beside those of the helpers
_USED_BY_FORMULAS = "abs float isinstance math np xp ArithmeticError TypeError ValueError"
KEYWORDS = frozenset([*keyword.kwlist, *_USED_BY_FORMULAS.split()])


def helper_names() -> list[str]:
    return list(_library())


def names_in(code: str) -> set[str]:
    """For generated code, whose strings hold no expressions. Parsing it would take far longer."""
    bare = re.sub(r'""".*?"""|"(?:\\.|[^"\\])*"|#[^\n]*', "", code, flags=re.DOTALL)
    return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", bare))


def is_function(text: str) -> bool:
    return text.startswith(("def ", "@"))


def helpers(code: str) -> dict[str, str]:
    """The helpers that `code` needs, directly or through another: constants, then functions."""
    library, used = _library(), names_in(code)
    while more := {n for name in used & set(library) for n in library[name][1]} - used:
        used |= more
    return {name: text for name, (text, _) in library.items() if name in used}


def imports(code: str) -> str:
    """The standard library's, then NumPy's."""
    used = names_in(code)
    statements: dict[tuple[bool, bool, str], list[str]] = {}
    for name, (module, is_from, spelling) in sorted(_importable().items()):
        if name in used:
            is_outside = module.partition(".")[0] not in sys.stdlib_module_names
            statements.setdefault((is_outside, is_from, module), []).append(spelling)
    groups: tuple[list[str], list[str]] = [], []
    for (is_outside, is_from, module), names in sorted(statements.items()):
        start = f"from {module} import" if is_from else "import"
        groups[is_outside].append(f"{start} {', '.join(names)}")
    return "\n\n".join("\n".join(group) for group in groups if group)


def _statements() -> Iterator[tuple[ast.stmt, str]]:
    support = files("derive.engine.emit.python").joinpath("support.py")
    for source in (_IMPORTS, support.read_text(encoding="utf-8")):
        lines = source.splitlines()
        for node in ast.parse(source).body:
            first = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
            yield node, "\n".join(lines[first - 1 : node.end_lineno])


@cache
def _library() -> dict[str, tuple[str, set[str]]]:
    """The source of each helper and the names that it uses, by name."""
    named = ((re.search(r"^(?:def )?(_[^\W_]\w*)", text, re.M), text) for _, text in _statements())
    return {found[1]: (text, names_in(text)) for found, text in named if found}


@cache
def _importable() -> dict[str, tuple[str, bool, str]]:
    """For each imported name: its module, whether it comes by `from`, and how it is written."""
    table = {}
    for node, _ in _statements():
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = node.module if isinstance(node, ast.ImportFrom) else None
            for alias in node.names:
                entry = (origin or alias.name, bool(origin), ast.unparse(alias))
                table[alias.asname or alias.name] = entry
    return {name: entry for name, entry in table.items() if not name.startswith("_")}


def global_names() -> frozenset[str]:
    """The imports and built-ins of the helpers, which a function beside them must not hide."""
    used = {name for _, names in _library().values() for name in names}
    return frozenset([*_importable(), *(used & set(vars(builtins)))])
