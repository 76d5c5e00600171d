"""What `import derive` offers."""

from derive.catalogue import claims, formula, formulas
from derive.derivation import chain_heavy_traffic
from derive.engine.formula import Formula
from derive.jobs.audit import TableCell, audit, audit_tables
from derive.jobs.check import check
from derive.jobs.density import density
from derive.jobs.export import export
from derive.jobs.regenerate_file import regenerate
from derive.jobs.true_values import evaluate
from derive.jobs.userfile import FormulaFile, load
from derive.jobs.userfile.from_python import decide, define

__all__ = [
    "Formula",
    "FormulaFile",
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


def expand(name: str, order: int = 1) -> chain_heavy_traffic.HeavyTraffic:
    """The heavy-traffic limit of an `mm1c` formula, and its first `order` corrections."""
    return chain_heavy_traffic.expand(formula(name), order)
