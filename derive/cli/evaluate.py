"""`lossq eval`. In double precision it runs the generated code and never loads SymPy."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import click

from derive import installed
from derive.cli.group import json_option
from derive.cli.printing import note, print_json
from derive.errors import InputError, quoted, unknown_name
from derive.numerals import parse_number, to_double

__all__ = ["command"]

MAX_DIGITS = 1000
_RANGE = "1e-30 to 1e30, integers to 1e15"


@click.command()
@click.argument("name")
@click.argument("assignments", metavar="PARAMETER=VALUE...", nargs=-1)
@click.option(
    "--digits", type=int, help=f"Take the inputs exactly and give 1 to {MAX_DIGITS} digits."
)
@json_option
def command(name: str, assignments: Sequence[str], digits: int | None, as_json: bool) -> None:
    """Evaluate a formula, as in `lossq eval mm1c.mean rho=0.9 capacity=10`."""
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"--digits {digits} is out of range: it must be from 1 to {MAX_DIGITS}.")
    entry = installed.entry(name)
    typed = _typed_values(name, entry["parameters"], assignments)
    exact = {parameter: parse_number(parameter, text) for parameter, text in typed.items()}
    value: float | str
    if digits is None:
        value = _in_doubles(entry, typed, exact)
    else:
        from derive.pipeline.digits import to_digits

        value = to_digits(name, exact, typed, digits)
    if as_json:
        print_json({"value": value})
    else:
        print(value)


def _typed_values(name: str, parameters: list[str], assignments: Sequence[str]) -> dict[str, str]:
    usage = f"Write `lossq eval {name} {' '.join(f'{each}=...' for each in parameters)}`."
    typed: dict[str, str] = {}
    for assignment in assignments:
        parameter, equals, text = (part.strip() for part in assignment.partition("="))
        if not (parameter and equals):
            raise InputError(f"{quoted(assignment)} is not of the form parameter=value. {usage}")
        if parameter not in parameters:
            raise unknown_name("parameter", parameter, parameters, usage)
        if parameter in typed:
            raise InputError(f"{parameter} is given twice: keep one value.")
        typed[parameter] = text
    if missing := [each for each in parameters if each not in typed]:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}. {usage}")
    return {each: typed[each] for each in parameters}


def _in_doubles(entry: dict[str, Any], typed: dict[str, str], exact: dict[str, Fraction]) -> float:
    doubles = {name: to_double(name, typed[name], value) for name, value in exact.items()}
    integers = [name for name, interval in entry["domain"].items() if "integer" in interval]
    for name in integers:
        if exact[name].denominator != 1:  # rounding to a double could hide this
            raise InputError(
                f"{name}={typed[name]} is outside the domain: {name} must be an integer."
            )
    try:
        value = float(installed.function(entry["name"])(*doubles.values()))
    except ValueError as error:
        raise InputError(f"{error}.") from None
    beyond = [
        f"{name}={typed[name]}"
        for name, each in doubles.items()
        if each and not 1e-30 <= abs(each) <= (1e15 if name in integers else 1e30)
    ]
    if beyond:
        where = f"{beyond[0]} is past the range of the accuracy promise ({_RANGE})"
        if math.isnan(value):
            raise InputError(f"{where}, and doubles fail there: add --digits.")
        note(f"{where}; --digits is accurate at any size.")
    elif math.isinf(value):
        note("the value is too large for a double; --digits gives it.")
    return value
