"""Derive, prove, stabilize and emit formulas for finite-buffer queues.

`formula` gives a formula of the catalogue in symbols, and `define`, `model` and `load` give your
own. `evaluate`, `decide` and `export` turn them into numbers, verdicts and code. `derive.solve` and
`derive.simulate` give numbers for queues and rate limiters. For the catalogue as plain functions,
import `lossq` instead.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use, so that the command line does not pay for SymPy unless it needs it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from derive.system.lazy_imports import imported

if TYPE_CHECKING:
    from derive.catalogue import claims, formula, formulas
    from derive.engine.formula import Formula
    from derive.jobs.audit import TableCell, audit, audit_tables
    from derive.jobs.check import check
    from derive.jobs.density import density
    from derive.jobs.expand import expand
    from derive.jobs.export import export
    from derive.jobs.regenerate_file import regenerate
    from derive.jobs.true_values import evaluate
    from derive.jobs.userfile import FormulaFile, load
    from derive.jobs.userfile.from_python import decide, define, model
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
    "model",
    "regenerate",
]

_PACKAGES = ("simulate", "solve", "testing")
_HOMES = {
    ".catalogue": ["claims", "formula", "formulas"],
    ".engine.formula": ["Formula"],
    ".jobs.audit": ["TableCell", "audit", "audit_tables"],
    ".jobs.check": ["check"],
    ".jobs.density": ["density"],
    ".jobs.expand": ["expand"],
    ".jobs.export": ["export"],
    ".jobs.regenerate_file": ["regenerate"],
    ".jobs.true_values": ["evaluate"],
    ".jobs.userfile": ["FormulaFile", "load"],
    ".jobs.userfile.from_python": ["decide", "define", "model"],
    ".system.errors": ["AccuracyError", "InputError", "LossqError"],
}


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    return imported(name, __name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
