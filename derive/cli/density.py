"""`lossq density`."""

import click

from derive.cli.group import json_option
from derive.cli.printing import note, print_json
from derive.engine.emit.targets import TARGETS, target
from derive.jobs.density import density

__all__ = ["command"]


@click.command()
@click.option("--rule", required=True, help="partial, impatient, complete, or none for no barrier.")
@click.option("--arrivals", required=True, metavar="RATE", help="An expression in the work x.")
@click.option(
    "--speed", default="1", show_default=True, metavar="RATE", help="The speed at the work x."
)
@click.option(
    "--service",
    default="exp(mean=1)",
    show_default=True,
    metavar="LAW",
    help="Exponential, such as exp(rate=mu).",
)
@click.option("--capacity", metavar="K", help="A number or a name. It is K if left out.")
@click.option("--to", metavar="TARGET", help=f"One of text (the default), {', '.join(TARGETS)}.")
@json_option
def command(
    rule: str,
    arrivals: str,
    speed: str,
    service: str,
    capacity: str | None,
    to: str | None,
    as_json: bool,
) -> None:
    """Give the workload density for your own rates, in closed form.

    Any name other than x is a positive parameter, and stays in the result.
    """
    to = None if to == "text" else to
    if to is not None:
        target(to)  # refuse a wrong one before the work
    found = density(rule=rule, arrivals=arrivals, speed=speed, service=service, capacity=capacity)
    notes, code = list(found.notes), None
    if to is not None:
        from derive.jobs.density_code import density_code  # it loads Hypothesis

        code = density_code(found, to, notes.append)
    for each in notes:
        note(each)
    if not as_json:
        print(code or f"{found}\n", end="")
        return
    print_json(
        {
            "density": str(found.expression),
            "empty_probability": str(found.empty_probability),
            "loss_probability": str(found.loss_probability),
            "parameters": [each.name for each in found.law.queue.parameters],
            "latex": found.latex(),
            "notes": notes,
            **({"target": to, "code": code} if code else {}),
        }
    )
