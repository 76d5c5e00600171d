"""The ten tables, cell by cell.

`tables.csv` holds the figures of A. W. Berger and W. Whitt, Discrete Event Dynamic Systems 2 (1992),
as a machine-read copy shows them. Its last column is lossq's: the right figure for a cell that
differs. Like a recorded verdict, it is only ever compared with.
"""

import csv
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from importlib.resources import files

__all__ = ["TITLES", "Cell", "Setting", "cells"]

TITLES = {
    1: "Job blocking in the token bank and the leaky bucket",
    2: "The mean of the E2/E2/1/11 queue",
    3: "The mean number of tokens at capacity 100",
    4: "The mean number of tokens at capacity 10",
    5: "The overflow rates of the E2/E2/1/11 queue",
    6: "The overflow rates at capacity 100",
    7: "The overflow rates at capacity 10",
    8: "The overflow SCVs at capacity 100",
    9: "The overflow SCVs at capacity 10",
    10: "The dispersion of the accepted jobs",
}


@dataclass(frozen=True)
class Setting:
    """A row of a table. The fluid model has no capacity."""

    refill: Fraction
    arrivals: Fraction
    capacity: int | None
    arrivals_scv: Fraction
    refill_scv: Fraction

    @property
    def load(self) -> Fraction:
        return self.refill / self.arrivals

    @property
    def inputs(self) -> dict[str, float]:
        """By the paper's names."""
        named = {"r": self.refill, "λ": self.arrivals, "C": self.capacity, "c_λ²": self.arrivals_scv}
        return {name: float(value) for name, value in named.items() if value is not None}


@dataclass(frozen=True)
class Cell:
    """`printed` is text, since its last digit sets the tolerance. `columns` is its CSV row."""

    table: int
    setting: Setting
    quantity: str
    method: str
    printed: str
    corrected: str
    columns: dict[str, str] = field(compare=False, repr=False)

    @property
    def is_simulated(self) -> bool:
        return self.method == "simulation"


@cache
def cells() -> tuple[Cell, ...]:
    """In the order of the paper."""
    text = files(__package__).joinpath("tables.csv").read_text(encoding="utf-8")
    return tuple(_cell(row) for row in csv.DictReader(text.splitlines()))


def _cell(row: dict[str, str]) -> Cell:
    corrected = row.pop("corrected")
    setting = Setting(
        Fraction(row["r"]), Fraction(row["lam"]), int(row["C"]) if row["C"] else None,
        Fraction(row["scv_job"]), Fraction(row["scv_token"]),
    )  # fmt: skip
    return Cell(
        int(row["table"]), setting, row["quantity"], row["method"], row["printed"], corrected, row
    )
