"""How `lossq eval` gets its values: from the generated code, or from the reference."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from derive.cli.printing import note
from derive.engine.floats.promise import RANGE, is_promised
from derive.jobs.result_column import Evaluator
from derive.system import generated_package
from derive.system.errors import InputError, LossqError
from derive.system.numerals import to_double

if TYPE_CHECKING:
    from derive.engine.formula import Formula
    from derive.jobs.userfile import FormulaFile

__all__ = ["evaluator"]

_TOO_LARGE = "a value is too large for a double; --digits gives it."


def evaluator(
    name: str, file: "FormulaFile | None", digits: int | None, *, in_bulk: bool = False
) -> Evaluator:
    """Finding and measuring code for a user's formula pays only `in_bulk`."""
    if file is None and digits is None:
        return _generated(generated_package.entry(name))
    from derive.jobs.selection import one_formula
    from derive.jobs.true_values import true_value

    formula = one_formula(name, file)
    warn = _once()

    def one(values: Mapping[str, Fraction], typed: Mapping[str, str]) -> float | str:
        if digits is None:
            values = _rounded(values, typed, [p.name for p in formula.domain if p.integer])
        value = true_value(formula, values, typed, digits)
        if isinstance(value, float) and math.isinf(value):
            warn(_TOO_LARGE)
        return value

    many = _measured_code(formula) if in_bulk and digits is None else None
    return Evaluator(formula.domain.names, one, many)


def _once() -> Callable[[str], None]:
    """A table may have a million rows that deserve the same note."""
    said: list[str] = []

    def warn(text: str) -> None:
        if not said:
            said.append(text)
            note(text)

    return warn


def _rounded(
    values: Mapping[str, Fraction], typed: Mapping[str, str], integers: list[str]
) -> dict[str, Fraction]:
    for name in integers:
        if values[name].denominator != 1:  # rounding to a double could hide this
            raise InputError(
                f"{name}={typed[name]} is outside the domain: {name} must be an integer."
            )
    return {name: Fraction(to_double(name, typed[name], each)) for name, each in values.items()}


def _generated(entry: dict[str, Any]) -> Evaluator:
    function, warn = generated_package.function(entry["name"]), _once()
    integers = [
        name for name, interval in entry["domain"].items() if interval.startswith("integer")
    ]

    def one(values: Mapping[str, Fraction], typed: Mapping[str, str]) -> float:
        rounded = _rounded(values, typed, integers)
        doubles = {name: float(rounded[name]) for name in entry["parameters"]}
        try:
            value = float(function(*doubles.values()))
        except ValueError as error:
            raise InputError(f"{error}.") from None
        beyond = [
            f"{name}={typed[name]}"
            for name, each in doubles.items()
            if not is_promised(each, name in integers)
        ]
        if beyond:
            where = f"{beyond[0]} is past the range of the accuracy promise, for inputs {RANGE}"
            if math.isnan(value):
                raise InputError(f"{where}, and doubles fail there: add --digits.")
            warn(f"{where}; --digits is accurate at any size.")
        elif math.isinf(value):
            warn(_TOO_LARGE)
        return value

    return Evaluator(entry["parameters"], one, function)


def _measured_code(formula: "Formula") -> Callable[..., Any] | None:
    from derive.engine.emit.targets import TARGETS
    from derive.jobs.measuring import measured_codes
    from derive.system.workers import silent

    try:
        codes = measured_codes([formula], "python", False, silent, silent)
    except LossqError:
        note(f"{formula.name} has no accurate code, so each row takes the slow, exact route.")
        return None
    return TARGETS["python"].load(codes)[formula]
