"""The unit of a column of numbers, from an option, from its heading or from their size."""

from fractions import Fraction

import numpy as np

from derive.system.errors import InputError
from derive.system.fields.cell_blocks import ONE, Integers
from derive.system.fields.headings import UNITS, unit_named, unit_word, words

__all__ = ["in_seconds"]

_EPOCH = (631_152_000, 4_102_444_800)  # 1990 to 2100, in seconds since 1970
_SERIAL = (36_526, 55_153)  # 2000 to 2050, in a spreadsheet's days
_DATED = {"date", "datetime", "datum", "fecha"}


def in_seconds(
    whole: Integers,
    fraction: Integers,
    name: str,
    heading: str,
    unit: str | None,
    warnings: list[str],
) -> tuple[Integers, Integers, Fraction]:
    """The times in the file `name`, and the seconds in one of their units."""
    unit = unit or _inferred(whole, fraction, name, heading, warnings)
    if unit != "days":
        return whole, fraction, UNITS[unit]
    if np.abs(whole).max() > 10**9:
        raise InputError(f"{name} has times above 1e9, which are not days: check --unit.")
    # A second is no decimal fraction of a day, so a spreadsheet had to round it.
    seconds = fraction * (86_400 / ONE)
    is_whole = _rounding(fraction) is not None
    milliseconds = np.rint(seconds) * 1000 if is_whole else np.rint(seconds * 1000)
    return whole * 86_400_000 + milliseconds.astype(np.int64), fraction * 0, UNITS["ms"]


def _rounding(fraction: Integers) -> float | None:
    """If these parts of a day are whole seconds but for rounding, how large that may be."""
    decimals = next(k for k in range(19) if not (fraction % 10 ** (18 - k)).any())
    seconds, slack = fraction * (86_400 / ONE), 43_200 * 0.1**decimals + 1e-5
    return slack if np.abs(seconds - np.rint(seconds)).max() <= slack else None


def _inferred(
    whole: Integers, fraction: Integers, name: str, heading: str, warnings: list[str]
) -> str:
    low, high, named = int(whole.min()), int(whole.max()), words(heading)
    since_1970 = [
        next((u for u in list(UNITS)[:4] if _EPOCH[0] <= value * UNITS[u] <= _EPOCH[1]), None)
        for value in (low, high)
    ]
    stated = unit_named(heading)
    if "msec" in named and since_1970[1] == "s":  # nginx's $msec counts seconds
        return "s"
    if stated and not (stated == "s" and since_1970[1] not in (None, "s")):
        return stated
    doubt = ""
    if high > _EPOCH[1]:
        if since_1970[0] and since_1970[0] == since_1970[1] and not stated:
            word = unit_word(since_1970[0])
            warnings.append(f"the times are read as {word} since 1970; --unit says otherwise.")
            return since_1970[0]
        doubt = "are too large for seconds"
        if since_1970[0] != since_1970[1]:
            doubt += ", or mix units"
    elif _SERIAL[0] <= low and high < _SERIAL[1]:
        is_no_accident = (_rounding(fraction) or 1) < 0.05 and len(np.unique(fraction[:1000])) >= 8
        if _DATED & set(named) or is_no_accident:
            warnings.append("the times are read as a spreadsheet's days; --unit says otherwise.")
            return "days"
        if fraction.any() and high - low < 1000:
            doubt = "could be seconds or a spreadsheet's days"
    if doubt:
        raise InputError(
            f"{name}: the times, from {low} to {high}, {doubt}. Say which unit with "
            f"--unit: {', '.join(UNITS)}."
        )
    return "s"
