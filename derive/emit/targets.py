"""The languages that lossq writes."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from derive.emit.latex import latex_files, latex_snippet
from derive.emit.python_files import python_package, python_snippet
from derive.errors import unknown_name
from derive.records import Formula, Model

__all__ = ["TARGETS", "Remarks", "Target", "target"]

#: What to say about a formula's accuracy in its header, in place of the usual promise.
Remarks = Mapping[Formula, str]


class Target(NamedTuple):
    """`files` gives the text of each file for whole models, by path within the target's folder."""

    snippet: Callable[[Sequence[Formula], Remarks], str]
    files: Callable[[Sequence[Model], Remarks], dict[str, str]]


TARGETS = {
    "python": Target(python_snippet, python_package),
    "latex": Target(latex_snippet, latex_files),
}


def target(name: str) -> Target:
    if name not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    return TARGETS[name]
