"""Each target's real output, as functions to call."""

import shutil
from collections.abc import Callable
from typing import Any

import numpy as np

from derive import catalogue, installed
from derive.accuracy.measure import Implementation
from derive.emit.python_files import python_snippet
from derive.records import Formula

__all__ = ["RUNNERS", "missing_tool"]

_TOOLS = {"c": "gcc", "js": "node", "rust": "rustc"}


def missing_tool(target: str) -> str | None:
    """The program that `RUNNERS[target]` needs and this machine lacks, if there is one."""
    tool = _TOOLS.get(target)
    return tool if tool and not shutil.which(tool) else None


def _python(formula: Formula) -> dict[str, Implementation]:
    """Scalars go through `math` and arrays through NumPy, whose functions round differently."""
    if formula in catalogue.formulas():
        function = installed.function(formula.name)
    else:
        namespace: dict[str, Any] = {}
        exec(python_snippet([formula], {}), namespace)
        function = namespace[formula.identifier]
    first = next(formula.domain.simple_points())

    def in_array(*arguments: float) -> float:
        # Beside another point, which usually takes another branch.
        columns = zip(map(float, first.values()), arguments, strict=True)
        return float(function(*map(np.array, columns))[1])

    return {"python, scalar": function, "python, array": in_array}


RUNNERS: dict[str, Callable[[Formula], dict[str, Implementation]]] = {"python": _python}
