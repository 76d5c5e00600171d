"""`lossq solve token-bank` and `leaky-bucket`, and the table of approximations."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.cli.group import json_option
from derive.cli.model_options import (
    capacity_option,
    leaky_bucket_options,
    stacked,
    token_bank_options,
)
from derive.cli.plot import plot_option, write_plot
from derive.cli.printing import note, print_json, print_pairs, shown_number
from derive.laws.throttle_remarks import capped_throughput

if TYPE_CHECKING:
    from derive.solve.approximations import Approximation, Comparison

__all__ = ["approximations_json", "print_comparison", "solve_leaky_bucket", "solve_token_bank"]

# The job overflow rate has the error of the loss, and the token overflow follows by conservation.
_COLUMNS = {
    "blocking_probability": "blocking",
    "loss_probability": "loss",
    "mean_in_system": "mean",
    "mean_tokens": "mean",
    "token_overflow_scv": "SCV",
}
_common_options = stacked(capacity_option, plot_option, json_option)


@click.command("token-bank")
@token_bank_options
@_common_options
def solve_token_bank(**options: Any) -> None:
    """Solve a token bank exactly, and set each approximation beside the result.

    Its refill runs on a timer, which goes on while the bank is full.
    """
    _solve("token-bank", **options)
    for warning in capped_throughput(options["capacity"], options["tokens_per_tick"]):
        note(warning)


@click.command("leaky-bucket")
@leaky_bucket_options
@_common_options
def solve_leaky_bucket(**options: Any) -> None:
    """Solve a leaky bucket exactly, and set each approximation beside the result.

    Its refill stops while it is full, as in nginx, Go's rate.Limiter and GCRA.
    """
    _solve("leaky-bucket", **options)


def _solve(model: str, capacity: str, plot: Path | None, as_json: bool, **options: Any) -> None:
    from derive.solve.approximations import QUANTITIES, compare

    result = compare(model, capacity, **options)
    exact = {name: getattr(result.exact, name) for name in QUANTITIES[model]}
    if plot is not None:
        write_plot(plot, model, capacity, **options)
    for name, value in exact.items():
        if value == 0:
            note(f"{name} is zero, or below 1e-250.")
        elif math.isnan(value):
            note(f"{name} is not given: tokens overflow too seldom to compute it.")
    if as_json:
        print_json({**exact, **approximations_json(result)})
        return
    print_pairs({name: shown_number(value) for name, value in exact.items()})
    print()
    print_comparison(exact, result)


def approximations_json(result: "Comparison | None") -> dict[str, object]:
    if result is None:
        return {"approximations": {}, "notes": ()}
    approximations = {
        method: {name: asdict(each) for name, each in values.items()}
        for method, values in result.approximations.items()
    }
    return {"approximations": approximations, "notes": result.notes}


def print_comparison(
    exact: dict[str, float], result: "Comparison", only: tuple[str, ...] | None = None
) -> None:
    """Plain columns: on a narrow terminal a line may wrap, but no number is cut.

    With `only` these methods, a doubt is marked but not explained.
    """
    columns = [name for name in exact if name in _COLUMNS]
    rows = [
        ["method", *(cell for name in columns for cell in (_COLUMNS[name], "error")), "notes"],
        ["exact", *(cell for name in columns for cell in (f"{exact[name]:.4g}", "")), ""],
    ]
    doubts: dict[str, int] = {}
    for method, values in result.approximations.items():
        if only and method not in only:
            continue
        shown = [values.get(name) for name in columns]
        texts = [text for each in shown if each for text in each.notes]
        marks = sorted({doubts.setdefault(text, len(doubts) + 1) for text in texts})
        cells = (_cells(each, exact[name]) for each, name in zip(shown, columns, strict=True))
        mark = "doubtful" if only and marks else "".join(f"[{k}]" for k in marks)
        rows.append([method, *(cell for pair in cells for cell in pair), mark])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for method, *numbers, mark in rows:
        middle = map(str.rjust, numbers, widths[1:])
        print("  ".join([method.ljust(widths[0]), *middle, mark]).rstrip())
    lines = [*(f"[{k}] {text}" for text, k in doubts.items()), *result.notes]
    if lines and not only:
        print("", *lines, sep="\n")


def _cells(approximation: "Approximation | None", exact: float) -> tuple[str, str]:
    if approximation is None:
        return "", ""
    value, error = approximation.value, approximation.relative_error
    if error is None or not math.isfinite(error):
        return f"{value:.4g}", ""
    if abs(error) < 1e-10:
        return f"{value:.4g}", "0"
    # A percentage says little about a value that is wrong by a large factor.
    if error > 9 or (0 < value < exact / 10 and math.isfinite(exact / value)):
        factor = value / exact if error > 0 else exact / value
        return f"{value:.4g}", f"{_two_digits(factor)}x {'high' if error > 0 else 'low'}"
    return f"{value:.4g}", f"{'+' if error > 0 else '-'}{_two_digits(abs(100 * error))}%"


def _two_digits(size: float) -> str:
    return f"{size:.0f}" if 10 <= size < 1e4 else f"{size:.2g}"
