"""What `import derive` offers."""

from derive.catalogue import claims, formula, formulas
from derive.models import scaling
from derive.pipeline.audit import TableCell, audit, audit_tables
from derive.pipeline.check import check
from derive.pipeline.density import density
from derive.pipeline.export import export
from derive.pipeline.own_output import regenerate
from derive.pipeline.values import evaluate
from derive.records import Formula
from derive.userfile import FormulaFile, load
from derive.userfile.direct import decide, define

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


def expand(name: str, order: int = 1) -> scaling.HeavyTraffic:
    """The heavy-traffic limit of an `mm1c` formula, and its first `order` corrections."""
    return scaling.expand(formula(name), order)
