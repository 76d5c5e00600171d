"""Each target's real output, as functions to call."""

from collections.abc import Callable

import numpy as np

from derive import installed
from derive.accuracy.measure import Implementation
from derive.records import Formula

__all__ = ["RUNNERS"]


def _python(formula: Formula) -> dict[str, Implementation]:
    """Scalars go through `math` and arrays through NumPy, whose functions round differently."""
    function = installed.function(formula.name)
    first = next(formula.domain.simple_points())

    def in_array(*arguments: float) -> float:
        # Beside another point, which usually takes another branch.
        columns = zip(map(float, first.values()), arguments, strict=True)
        return float(function(*map(np.array, columns))[1])

    return {"python, scalar": function, "python, array": in_array}


RUNNERS: dict[str, Callable[[Formula], dict[str, Implementation]]] = {"python": _python}
