"""Self-contained snippets."""

from collections.abc import Callable, Sequence

from derive import catalogue
from derive.emit.latex import latex_snippet
from derive.emit.python_files import python_snippet
from derive.errors import InputError, unknown_name
from derive.records import Formula

__all__ = ["export"]

_TARGETS: dict[str, Callable[[Sequence[Formula]], str]] = {
    "python": python_snippet,
    "latex": latex_snippet,
}


def export(*formulas: Formula | str, to: str) -> str:
    """Source text for the formulas, given as records or by name."""
    if to not in _TARGETS:
        raise unknown_name("target", to, _TARGETS)
    if not formulas:
        raise InputError("nothing to export: name a formula.")
    groups = (catalogue.formulas(each) if isinstance(each, str) else [each] for each in formulas)
    return _TARGETS[to](list(dict.fromkeys(formula for group in groups for formula in group)))
