"""Derive, prove, stabilize and emit formulas for finite-buffer queues.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use, so that the command line does not pay for SymPy unless it needs it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derive.api import (
        Formula,
        FormulaFile,
        TableCell,
        audit,
        audit_tables,
        check,
        claims,
        decide,
        define,
        density,
        evaluate,
        expand,
        export,
        formula,
        formulas,
        load,
        regenerate,
    )
    from derive.system.errors import AccuracyError, InputError, LossqError

__all__ = [
    "AccuracyError",
    "Formula",
    "FormulaFile",
    "InputError",
    "LossqError",
    "TableCell",
    "audit",
    "audit_tables",
    "check",
    "claims",
    "decide",
    "define",
    "density",
    "evaluate",
    "expand",
    "export",
    "formula",
    "formulas",
    "load",
    "regenerate",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("derive.system.errors" if "Error" in name else "derive.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
