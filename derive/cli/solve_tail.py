"""`lossq solve tail`."""

import math

import click

from derive.cli.group import json_option
from derive.cli.model_options import tolerance_option
from derive.cli.printing import note, print_json, print_pairs, shown_number
from derive.system.errors import LossqError

__all__ = ["command"]


@click.command("tail")
@click.option("--arrivals", required=True, metavar="RATE", help="The Poisson rate, such as 0.8.")
@click.option("--service", required=True, metavar="LAW", help="Such as 'erlang(k=2, mean=1)'.")
@click.option("--capacity", metavar="K", help="Also set the asymptote beside the exact loss at K.")
@tolerance_option
@json_option
def command(
    arrivals: str, service: str, capacity: str | None, tolerance: str, as_json: bool
) -> None:
    """Find the asymptote of the loss in M/G/1 with complete rejection, for a large capacity K."""
    from derive import solve
    from derive.laws.distributions import require_same_clock
    from derive.laws.exact_numbers import positive_number
    from derive.laws.rates import constant_rate
    from derive.solve.volterra.large_capacity import poisson_rate

    rate, law = poisson_rate(arrivals, "--arrivals"), solve.distribution(service, "--service")
    require_same_clock(arrivals=solve.distribution(arrivals, bare="exp"), capacity=capacity)
    result = solve.tail(arrivals=arrivals, service=law, tolerance=tolerance)
    heavy = result.decay_rate is None
    numbers = {"decay_rate": result.decay_rate, "prefactor": result.prefactor}
    errors = {"error_estimate": result.error_estimate}
    if capacity is not None:
        numbers["asymptote_at_capacity"] = approximate = result.asymptote(capacity)
        try:
            loss = solve.workload(
                rule="complete",
                arrivals=constant_rate(rate),
                service=law,
                capacity=capacity,
                tolerance=tolerance,
            ).loss_probability
        except LossqError as error:
            reason = str(error).partition(": lower it.")[0].rstrip(".")
            note(f"the asymptote stands alone, with no exact loss to compare it with: {reason}.")
        else:
            numbers["loss_probability"] = loss
            if loss > 0:
                errors["asymptote_error"] = approximate / loss - 1
        if approximate == 0 and result.decay_rate and result.prefactor:
            exponent = result.decay_rate * float(positive_number(capacity, "capacity", "time"))
            power = math.log10(result.prefactor) - exponent / math.log(10)
            note(f"the asymptote is too small for a double: it is about 10^{power:.6g}.")

    asymptote = "P(B > K)" if heavy else "prefactor * exp(-decay_rate * K)"
    if as_json:
        print_json({**numbers, **errors, "heavy_tailed": heavy, "asymptote": asymptote})
        return
    if heavy:
        print(f"The service time B, {law.text}, is heavy-tailed: there is no decay rate.")
        del errors["error_estimate"]
    print(f"As the capacity K grows, the loss probability approaches {asymptote}.")
    rows = {name: shown_number(value) for name, value in numbers.items() if value is not None}
    rows |= {name: f"{value:.1e}" for name, value in errors.items()}
    print_pairs(rows)
