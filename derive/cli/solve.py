"""`lossq solve`. Each model has a module of its own, which is imported only when it runs."""

from collections.abc import Mapping

from derive.cli.group import model_group
from derive.cli.printing import print_json, print_pairs, shown_number

__all__ = ["command", "print_solution"]

_HOMES = {
    "queue": "solve_queue",
    "token-bank": "solve_chains:solve_token_bank",
    "leaky-bucket": "solve_chains:solve_leaky_bucket",
    "workload": "solve_workload",
    "tail": "solve_tail",
    "stable": "solve_stable",
}

command = model_group("solve", "Solve a model numerically, to a stated tolerance.", _HOMES)


def print_solution(
    numbers: Mapping[str, float],
    curves: Mapping[str, list[tuple[float, float]]],
    error: float,
    asymptote: float | None,
    as_json: bool,
    **besides: object,
) -> None:
    """The first of `numbers` is the loss, which tends to `asymptote` at a large capacity."""
    loss = next(iter(numbers))
    gap = None if asymptote is None else asymptote / numbers[loss] - 1
    if as_json:
        document = {**numbers, "error_estimate": error, **besides}
        for name, points in curves.items():
            document[name] = [{"x": level, "value": value} for level, value in points]
        if gap is not None:
            document["approximations"] = {
                "large_capacity": {"value": asymptote, "relative_error": gap}
            }
        print_json(document)
        return
    rows = {name: shown_number(value) for name, value in numbers.items()}
    if gap is not None:
        rows[loss] += f"  (the large-capacity asymptote is {asymptote:.6g}, off by {gap:+.1e})"
    for name, points in curves.items():
        rows |= {f"{name}({level:.15g})": shown_number(value) for level, value in points}
    print_pairs(rows | {"error_estimate": f"{error:.1e}"})
