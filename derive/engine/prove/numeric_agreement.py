"""Statements that only numbers can test. The best that they can be is `checked`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsFloat

import sympy as sp

from derive.engine.prove.sampled import Sampled, sampled
from derive.engine.prove.statements import Witness

__all__ = ["Agrees", "Comparison"]

#: The inputs by name, the value found independently, and the value that the statement gives.
Comparison = tuple[dict[str, object], SupportsFloat, SupportsFloat]


@dataclass(frozen=True)
class Agrees:
    """Two computations agree at listed points, to a relative `tolerance` plus `absolute`.

    `method` says how the true values are found, such as "the workload solver". Its error must be
    well below the tolerance, since a larger gap is a refutation.
    """

    method: str
    compare: Callable[[], Sequence[Comparison]]
    tolerance: float
    absolute: float = 0.0
    case: str = ""

    @cached_property
    def _rows(self) -> Sequence[Comparison]:
        return self.compare()

    def _allowed(self, true: SupportsFloat) -> float:
        return self.tolerance * abs(float(true)) + self.absolute

    def proof(self) -> None:
        return None

    def witness(self) -> Witness | None:
        for inputs, true, stated in self._rows:
            if abs(float(true) - float(stated)) > self._allowed(true):
                point = {sp.Symbol(name): _value(value) for name, value in inputs.items()}
                return Witness(point, sp.Float(float(true)), sp.Float(float(stated)))
        return None

    def evidence(self) -> str | None:
        """None if there is no point, or a NaN."""
        gaps = [
            abs(float(true) - float(stated)) <= self._allowed(true)
            for _, true, stated in self._rows
        ]
        if not gaps or not all(gaps):
            return None
        return self._agreement

    @property
    def _agreement(self) -> str:
        bound = f"{self.tolerance:g} relative" if self.tolerance else f"{self.absolute:g}"
        points = "1 point" if len(self._rows) == 1 else f"{len(self._rows)} points"
        return f"within {bound} of {self.method} at {points}"

    def summary(self) -> Sampled:
        inputs = (inputs for inputs, _, _ in self._rows)
        return sampled(f"the stated value is {self._agreement}", inputs, self.case)


def _value(value: object) -> sp.Expr:
    if isinstance(value, str):
        return sp.Symbol(value)
    return sp.Rational(repr(value)) if isinstance(value, float) else sp.sympify(value, strict=True)
