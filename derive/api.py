"""What `import derive` offers."""

from derive.catalogue import claims, formula, formulas
from derive.models import scaling
from derive.pipeline.check import check
from derive.pipeline.export import export
from derive.records import Formula

__all__ = ["Formula", "check", "claims", "expand", "export", "formula", "formulas"]


def expand(name: str, order: int = 1) -> scaling.HeavyTraffic:
    """The heavy-traffic limit of an `mm1c` formula, and its first `order` corrections."""
    return scaling.expand(formula(name), order)
