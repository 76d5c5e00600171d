"""The ten tables, cell by cell.

`tables.csv` holds the figures of A. W. Berger and W. Whitt, Discrete Event Dynamic Systems 2
(1992), as a machine-read copy shows them. Its last column is lossq's: the right figure for a cell
that differs. Like a recorded verdict, it is only ever compared with.
"""

import csv
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from importlib.resources import files

__all__ = ["METHODS", "QUANTITIES", "TITLES", "Cell", "Setting", "cells", "column", "setting"]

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
#: A short label for each entry of the CSV's `method` and `quantity` columns.
METHODS = {
    "fluid": "fluid",
    "token_bank": "token bank",
    "leaky_bucket": "leaky bucket",
    "exact_e2_queue": "exact E2",
    "exact_batch": "exact batch",
    "exact_h2": "exact H2",
    "brownian": "direct",
    "brownian_mm1c": "M/M/1 refined",
    "brownian_gig1": "GI/G/1 refined",
    "mm1c": "M/M/1/C",
    "section6": "Section 6",
    "simulation": "simulation",
}
QUANTITIES = {
    "job_blocking_fluid": "blocking",
    "job_blocking_minus_fluid": "excess",
    "mean_tokens": "mean",
    "job_overflow_rate": "λ′",
    "token_overflow_rate": "r′",
    "overflow_scv": "SCV",
    "job_overflow_scv": "job SCV",
    "token_overflow_scv": "token SCV",
    "job_overflow_idi_1": "job I(1)",
    "job_overflow_idi_100": "job I(100)",
    "token_overflow_idi_1": "token I(1)",
    "token_overflow_idi_100": "token I(100)",
    "accepted_idi_1": "I(1)",
    "accepted_idi_100": "I(100)",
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
    def inputs(self) -> dict[str, Fraction]:
        """By the paper's names."""
        named = {
            "r": self.refill,
            "λ": self.arrivals,
            "C": self.capacity,
            "c_λ²": self.arrivals_scv,
        }
        return {name: Fraction(value) for name, value in named.items() if value is not None}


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


def column(table: int, method: str, quantity: str = "", scv: int | None = None) -> list[Cell]:
    """`quantity` may be just the end of a name, and `scv` is that of the jobs."""
    return [
        cell
        for cell in cells()
        if (cell.table, cell.method) == (table, method)
        and cell.quantity.endswith(quantity)
        and scv in (None, cell.setting.arrivals_scv)
    ]


def setting(load: str, capacity: int, arrivals_scv: int = 1, refill_scv: int = 0) -> Setting:
    """With jobs at rate 1."""
    return Setting(
        Fraction(load), Fraction(1), capacity, Fraction(arrivals_scv), Fraction(refill_scv)
    )


def _cell(row: dict[str, str]) -> Cell:
    corrected = row.pop("corrected")
    setting = Setting(
        Fraction(row["r"]),
        Fraction(row["lam"]),
        int(row["C"]) if row["C"] else None,
        Fraction(row["scv_job"]),
        Fraction(row["scv_token"]),
    )
    return Cell(
        int(row["table"]), setting, row["quantity"], row["method"], row["printed"], corrected, row
    )
