"""Tests at listed points, for what the paper says about numbers, paths and its own tables.

A witness is rounded to six digits, so that it reads the same on every machine.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import isclose, isfinite
from typing import ClassVar

import sympy as sp

from derive.engine.language.display.markup import Label
from derive.engine.prove.sampled import Sampled, sampled
from derive.engine.prove.statements import Witness

__all__ = [
    "AtLeast",
    "AtMost",
    "Close",
    "Exactly",
    "Inputs",
    "Rounds",
    "Row",
    "last_digit",
    "rounds_to",
]

_Value = float | Fraction | str
Inputs = Mapping[str, _Value]
#: The inputs by name, the true value, and what the paper says of it.
Row = tuple[Inputs, float | Fraction, _Value]

_ROUNDING = 1e-9


def last_digit(printed: str) -> float:
    """One unit in the last place of a printed number. A bare 0 is exact."""
    if printed == "0":
        return 0.0
    return float(Decimal(1).scaleb(int(Decimal(printed).as_tuple().exponent)))


def rounds_to(true: float, printed: str) -> bool:
    """Within one unit of the last printed digit, which allows for truncation."""
    return abs(true - float(printed)) <= last_digit(printed) * (1 + _ROUNDING)


@dataclass(frozen=True)
class _AtPoints:
    """`method` says how the true values are found."""

    method: str
    rows: Callable[[], Iterable[Row]]
    case: str = ""
    #: The reason for the verdict, and what the statement says of the value.
    wording: ClassVar[str]
    relation: ClassVar[str]

    def holds(self, true: float | Fraction, stated: _Value) -> bool:
        raise NotImplementedError

    @cached_property
    def _rows(self) -> list[Row]:
        return list(self.rows())

    def proof(self) -> None:
        return None

    def witness(self) -> Witness | None:
        for inputs, true, stated in self._rows:
            if isfinite(true) and not self.holds(true, stated):
                point = {_name(name): _input(value) for name, value in inputs.items()}
                return Witness(point, _shown(true), _shown(stated))
        return None

    def evidence(self) -> str | None:
        """None if there is no point, or a NaN."""
        if not self._rows or not all(self.holds(true, stated) for _, true, stated in self._rows):
            return None
        return f"{self.wording} {self.method} at {self._count}"

    @property
    def _count(self) -> str:
        return "1 point" if len(self._rows) == 1 else f"{len(self._rows)} points"

    def summary(self) -> Sampled:
        what = f"the value by {self.method} {self.relation}, at {self._count}"
        return sampled(what, (inputs for inputs, _, _ in self._rows), self.case)


class Rounds(_AtPoints):
    """Each stated value is the text of a printed number."""

    wording = "to the last printed digit by"
    relation = "is the printed one, to one unit of its last digit"

    def holds(self, true: float | Fraction, stated: _Value) -> bool:
        return rounds_to(float(true), str(stated))


class Close(_AtPoints):
    wording = "to eight digits by"
    relation = "is the stated one, to eight digits"

    def holds(self, true: float | Fraction, stated: _Value) -> bool:
        return isclose(true, float(stated), rel_tol=10 * _ROUNDING)


class Exactly(_AtPoints):
    wording = "exactly, by"
    relation = "is exactly the stated one"

    def holds(self, true: float | Fraction, stated: _Value) -> bool:
        return true == stated


class AtMost(_AtPoints):
    """Each stated value is an upper bound, up to rounding error."""

    wording = "holds by"
    relation = "is at most its stated bound"

    def holds(self, true: float | Fraction, stated: _Value) -> bool:
        return true <= float(stated) + _ROUNDING * abs(float(true))


class AtLeast(_AtPoints):
    """Each stated value is a lower bound, up to rounding error."""

    wording = "holds by"
    relation = "is at least its stated bound"

    def holds(self, true: float | Fraction, stated: _Value) -> bool:
        return true >= float(stated) - _ROUNDING * abs(float(true))


def _name(name: str) -> sp.Symbol:
    """A word is text, and anything with a Greek letter is mathematics."""
    return sp.Symbol(name) if name.isascii() else Label(name)


def _input(value: _Value) -> sp.Expr:
    return sp.Symbol(value) if isinstance(value, str) else sp.Rational(str(value))


def _shown(value: _Value) -> sp.Expr:
    if isinstance(value, int | Fraction):
        return sp.Rational(value)
    return sp.Float(f"{float(value):.6g}")
