"""`lossq solve workload`."""

import math
from typing import TYPE_CHECKING, Any

import click

from derive.cli import model_options as options
from derive.cli.group import json_option
from derive.cli.printing import note
from derive.cli.solve import print_solution
from derive.system.errors import LossqError

if TYPE_CHECKING:
    from derive.laws.rates import Rate
    from derive.solve import Distribution

__all__ = ["command"]


@click.command("workload")
@options.workload_options
@options.barrier_options
@click.option(
    "--density",
    "levels",
    multiple=True,
    metavar="X[,X...]",
    help="Also give the density at these workloads.",
)
@click.option(
    "--cdf",
    "bounds",
    multiple=True,
    metavar="X[,X...]",
    help="Also give the fraction of time with at most these workloads.",
)
@options.exit_options
@options.tolerance_option
@json_option
def command(
    rule: str,
    arrivals: str,
    speed: str,
    service: str,
    capacity: str | None,
    barrier: str | None,
    levels: tuple[str, ...],
    bounds: tuple[str, ...],
    cycle_maximum: str | None,
    first_exit: tuple[str, str, str] | None,
    tolerance: str,
    as_json: bool,
) -> None:
    """Solve a queue whose arrival rate and speed depend on its workload x.

    Under partial rejection the work above the barrier is lost. An impatient customer leaves if the
    work found exceeds the barrier. Under complete rejection a job is lost unless all of it fits.
    """
    from derive import solve
    from derive.laws.barriers import read_levels
    from derive.laws.rates import rate

    model: dict[str, Any] = {
        "arrivals": rate(arrivals, "arrivals", "--arrivals"),
        "speed": rate(speed, "speed", "--speed"),
        "service": solve.distribution(service, "--service"),
        "tolerance": tolerance,
    }
    asked = {
        name: read_levels(options.listed(texts), f"--{name}", model["service"])
        for name, texts in (("density", levels), ("cdf", bounds))
    }
    result = solve.workload(
        rule=rule,
        capacity=capacity,
        barrier=None if barrier is None else solve.distribution(barrier, "--barrier"),
        **model,
    )
    numbers = {
        "loss_probability": result.loss_probability,
        "empty_probability": result.empty_probability,
        "mean_workload": result.mean_workload,
    }
    errors = [result.error_estimate]
    if cycle_maximum is not None:
        numbers["cycle_maximum"], error = solve.cycle_maximum(cycle_maximum, **model)
        errors.append(error)
    if first_exit is not None:
        lower, start, upper = first_exit
        numbers["first_exit"], error = solve.first_exit(start, lower=lower, upper=upper, **model)
        errors.append(error)
    curves = {}
    for name, curve in (("density", result.density_with_error), ("cdf", result.cdf_with_error)):
        if asked[name]:
            values, error = curve(asked[name])
            errors.append(error)
            curves[name] = list(zip(asked[name], values.tolist(), strict=True))
    asymptote = None
    if rule == "complete" and capacity is not None and result.loss_probability > 0:
        asymptote = _asymptote(capacity, **model)

    for name, value in numbers.items():
        if value == 0 and (rule, name) != ("none", "loss_probability"):
            note(f"{name} is zero, or below 1e-250.")
        elif value == math.inf:
            note(f"{name} is infinite, since the service tail is so heavy.")
    print_solution(numbers, curves, max(errors), asymptote, as_json)


def _asymptote(
    capacity: str, arrivals: "Rate", speed: "Rate", service: "Distribution", tolerance: str
) -> float | None:
    """Zwart's approximation, where it applies: constant rates and a load below 1."""
    from derive import solve
    from derive.laws.rates import constant_rate

    if arrivals.constant is None or speed.constant is None:
        return None
    try:
        poisson = constant_rate(arrivals.exact / speed.exact).text
        tail = solve.tail(arrivals=poisson, service=service, tolerance=tolerance)
    except LossqError:
        return None
    return tail.asymptote(capacity)
