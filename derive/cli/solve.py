"""`lossq solve`. Each model has a module of its own, which is imported only when it runs."""

import click

from derive.cli.group import LazyGroup

__all__ = ["asymptote_remark", "command", "print_pairs", "shown_number", "tolerance_option"]

_MODELS = {
    "queue": ("solve_queue", "A queue with one server or many: losses, waits and lengths."),
    "token-bank": ("solve_chains:solve_token_bank", "A bucket that is refilled on a timer."),
    "leaky-bucket": (
        "solve_chains:solve_leaky_bucket",
        "A bucket whose refill stops while it is full.",
    ),
    "workload": ("solve_workload", "A queue whose rates depend on its workload, with a barrier."),
    "tail": ("solve_tail", "How the loss under complete rejection falls with the capacity."),
    "stable": ("solve_stable", "The heavy-traffic limit under heavy-tailed service."),
}

command = LazyGroup("solve", "model", _MODELS, "Solve a model numerically.")

tolerance_option = click.option(
    "--tolerance",
    default="1e-11",
    show_default=True,
    metavar="ERROR",
    help="Refuse to answer if the relative error may be larger.",
)


def shown_number(value: float) -> str:
    """The digits that a solver can vouch for; JSON has them all."""
    return f"{value:.12g}"


def print_pairs(rows: dict[str, str]) -> None:
    for name, text in rows.items():
        print(f"{name:{max(map(len, rows))}}  {text}")


def asymptote_remark(value: float, relative_error: float) -> str:
    return f"  (the large-capacity asymptote is {value:.6g}, off by {relative_error:+.1e})"
