"""A sweep's errors as an SVG that stands alone, in light and in dark."""

import math
from typing import NamedTuple

from markupsafe import Markup

from derive.engine.floats.promise import RELATIVE
from derive.engine.formula import Formula
from derive.engine.language.display.markup import one_line
from derive.publish.handbook.as_typed import naive_label
from derive.publish.handbook.error_sweeps import Sweep
from derive.publish.handbook.rendering import render

__all__ = ["error_plot", "plot_caption"]

_WIDTH, _HEIGHT = 440, 330
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 418, 96, 280
_FAILED = _TOP - 20  # the row for results that are not finite
_FLOOR = -17  # decades: a smaller error is drawn here
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_TICKS = 6
_LONGEST_TITLE = 56


class _Series(NamedTuple):
    name: str
    label: str
    points: list[tuple[float, float]]
    failures: list[float]


def plot_caption(formula: Formula, sweep: Sweep) -> tuple[str, str]:
    """What moves, and what stays fixed."""
    line, write = sweep.line, formula.notation.text
    moving = write(line.parameter.symbol)
    if line.anchor is None:
        what = f"As {moving} grows"
    else:
        side = "above" if line.side > 0 else "below"
        what = f"As {moving} nears {write(line.anchor)} from {side}"
    fixed = (f"{write(s)} = {x:g}" for s, x in line.start.items() if s != line.parameter.symbol)
    return one_line(what), one_line(", ".join(fixed))


def error_plot(formula: Formula, sweep: Sweep) -> Markup:
    """An approach runs from left to right too, so trouble is always on the right."""
    line, write = sweep.line, formula.notation.text
    decades = [math.log10(each.x) for each in sweep.samples]
    low, high = math.floor(min(decades)), math.ceil(max(decades))
    first, last = (low, high) if line.anchor is None else (high, low)

    def across(decade: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (decade - first) / (last - first), 1)

    series = []
    for name, label in (("written", naive_label(formula)), ("generated", "generated code")):
        errors = [getattr(each, name).relative_error for each in sweep.samples]
        pairs = list(zip(map(across, decades), errors, strict=True))
        points = [(x, _up(error)) for x, error in pairs if error < math.inf]
        series.append(_Series(name, label, points, [x for x, e in pairs if e == math.inf]))
    axis = write(line.parameter.symbol)
    if line.anchor is not None:
        axis = f"distance of {axis} from {write(line.anchor)}"
    what, fixed = plot_caption(formula, sweep)
    title = f"{what} ({fixed})" if fixed and len(what + fixed) < _LONGEST_TITLE else what
    step = math.ceil((high - low) / _MOST_TICKS)
    return Markup(
        render(
            "plot.svg",
            width=_WIDTH,
            height=_HEIGHT,
            left=_LEFT,
            right=_RIGHT,
            bottom=_BOTTOM,
            failed=_FAILED,
            promise=_up(RELATIVE),
            series=series,
            axis=one_line(axis),
            title=title,
            name=formula.name,
            columns=[(across(k), _power(k)) for k in range(low, high + 1) if k % step == 0],
            rows=[(_up(10.0**k), _power(k) if k else "≥ 1") for k in range(0, _FLOOR, -4)],
        )
    )


def _up(error: float) -> float:
    decade = min(math.log10(max(error, 10.0**_FLOOR)), 0)
    return round(_TOP + (_BOTTOM - _TOP) * decade / _FLOOR, 1)


def _power(exponent: int) -> str:
    return {0: "1", 1: "10"}.get(exponent, "10" + str(exponent).translate(_RAISED))
