"""The languages that lossq writes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from derive.engine.emit.brace_languages import python_only
from derive.engine.emit.c import c_files, c_snippet
from derive.engine.emit.comments import Remarks
from derive.engine.emit.js import js_files, js_snippet
from derive.engine.emit.latex import latex_files, latex_snippet
from derive.engine.emit.python.files import python_files, python_snippet
from derive.engine.emit.rust import rust_files, rust_snippet
from derive.engine.formula import Formula, Model
from derive.system.errors import unknown_name

__all__ = ["TARGETS", "Remarks", "Target", "target"]


class Target(NamedTuple):
    """`files` gives the text of each file for whole models, by path within the target's folder.

    Several models are the catalogue, `lossq`. A single one is a user's, and names its own file.
    `cannot` says why the target has no code for a formula, if it has none.
    """

    snippet: Callable[[Sequence[Formula], Remarks], str]
    files: Callable[[Sequence[Model], Remarks], dict[str, str]]
    cannot: Callable[[Formula], str | None] = lambda formula: None


TARGETS = {
    "python": Target(python_snippet, python_files),
    "c": Target(c_snippet, c_files, python_only),
    "js": Target(js_snippet, js_files, python_only),
    "rust": Target(rust_snippet, rust_files, python_only),
    "latex": Target(latex_snippet, latex_files),
}


def target(name: str) -> Target:
    if name not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    return TARGETS[name]
