"""`lossq solve stable`."""

import click

from derive.cli.group import json_option
from derive.cli.model_options import listed, tolerance_option
from derive.cli.printing import note
from derive.cli.solve import print_solution
from derive.system.errors import InputError, quoted

__all__ = ["command"]

_QUARTERS = 4


@click.command("stable")
@click.option("--alpha", required=True, metavar="INDEX", help="The tail index, between 1 and 2.")
@click.option("--gamma", required=True, metavar="WEIGHT", help="P(B > t) is near gamma * t^-alpha.")
@click.option(
    "--eta", required=True, metavar="DRIFT", help="The load is 1 - eta * c/n. Either sign."
)
@click.option("--kappa", required=True, metavar="BARRIER", help="The capacity is kappa * c.")
@click.option(
    "--density",
    "levels",
    multiple=True,
    metavar="X[,X...]",
    help="Give the stationary distribution at these levels.  [default: each quarter of kappa]",
)
@tolerance_option
@json_option
def command(
    alpha: str,
    gamma: str,
    eta: str,
    kappa: str,
    levels: tuple[str, ...],
    tolerance: str,
    as_json: bool,
) -> None:
    """Solve the heavy-traffic limit of a queue whose service time B has infinite variance.

    B has mean 1. With time scaled by n and space by c = n^(1/alpha), the content is a stable Lévy
    motion reflected at 0 and kappa, and the fraction lost is near loss_rate * c/n.
    """
    from derive.laws.exact_numbers import exact_number
    from derive.solve.stable.reflected_motion import stable_limit

    result = stable_limit(alpha=alpha, gamma=gamma, eta=eta, kappa=kappa, tolerance=tolerance)
    barrier, points = exact_number(kappa, "kappa"), []
    for text in listed(levels):
        points.append(exact_number(text, "--density"))
        if not 0 <= points[-1] <= barrier:
            raise InputError(
                f"--density={quoted(text)} is outside the barriers: "
                f"give a level from 0 to kappa={float(barrier):.15g}."
            )
    points = points or [barrier * (k + 1) / _QUARTERS for k in range(_QUARTERS)]
    law = [(float(point), result.at(point)) for point in points]
    error = max(result.error_estimate, *(level.error_estimate for _, level in law))
    numbers = {
        "loss_rate": result.loss_rate,
        "idle_rate": result.idle_rate,
        "mean_content": result.mean_content,
    }
    if result.idle_rate == 0:
        note("idle_rate is below 1e-250.")
    curves = {
        "cdf": [(x, level.cdf) for x, level in law],
        "density": [(x, level.density) for x, level in law],
    }
    print_solution(numbers, curves, error, result.asymptote, as_json, approximations={})
