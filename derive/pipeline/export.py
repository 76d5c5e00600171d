"""Self-contained snippets."""

from derive import catalogue
from derive.emit.targets import target
from derive.errors import InputError
from derive.records import Formula

__all__ = ["export"]


def export(*formulas: Formula | str, to: str) -> str:
    """Source text for the formulas, given as records or by name."""
    write = target(to).snippet
    if not formulas:
        raise InputError("nothing to export: name a formula.")
    groups = (catalogue.formulas(each) if isinstance(each, str) else [each] for each in formulas)
    return write(list(dict.fromkeys(formula for group in groups for formula in group)), {})
