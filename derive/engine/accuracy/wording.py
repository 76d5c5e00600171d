"""What a measurement lets a header say, and what a refusal says."""

import math

import sympy as sp

from derive.engine.accuracy.culprits import culprit, has_value, text_of
from derive.engine.accuracy.properties import Report
from derive.engine.floats.promise import LARGEST, PROMISE, SMALLEST, allowance, worst_scaled
from derive.engine.formula import Formula

__all__ = ["refusal", "remark"]

_MOST_EXAMINED = 12  # points
_MOST_PLACES = 3
_FEWEST_DECADES = 3  # on either side of 1, in a range that is worth advising
# What a part does, and what to do about it.
_OUT_OF_RANGE = "Divide it through by its largest term, or export the formula's logarithm."
_ONLY_A_LIMIT = (
    "There the formula has only a limit, and no form was found that gives it. Leave that place out "
    "with an open interval or `assume`, or give its value with Piecewise."
)
_FAULTS = {
    "cancels": (
        "cancels",
        "Take the terms that cancel out of it by hand, or make it a parameter.",
    ),
    "magnifies": (
        "magnifies the rounding of its argument",
        "Write it in the argument's distance from that place, and make the distance a parameter.",
    ),
    "overflows": ("overflows", _OUT_OF_RANGE),
    "underflows": ("underflows", _OUT_OF_RANGE),
}


def remark(formula: Formula, report: Report) -> str:
    """The promise, with the allowance only if a measured point needed it."""
    if not report.passed:
        return (
            "WARNING: this code is inaccurate. It does not meet lossq's accuracy promise, and was "
            f"emitted with --allow-inaccurate. At {_at(report)} it gives {report.worst.got}; the "
            f"true value is {float(report.worst.expected)!r}."
        )
    if report.ill_conditioned:
        promise = allowance(_places(formula, report))
        worst = worst_scaled(_rounded_up(report.fixed_scaled_ulp))
    else:
        promise = PROMISE
        worst = f"The worst error measured was under {_rounded_up(report.fixed_ulp)} ULP."
    if not report.jumps:
        return f"{promise} {worst}"
    where = _clause(formula, set(report.jumps), "is 0")
    return (
        f"{promise} {worst} Within a rounding error of the jump where {where}, the value may be "
        "that of the other side."
    )


def _rounded_up(ulp: float) -> int:
    """To a power of two, so that another machine's math library seldom changes the text."""
    return 1 << max(0, math.frexp(ulp)[1])


def _places(formula: Formula, report: Report) -> str:
    points = report.ill_conditioned[:: 1 + len(report.ill_conditioned) // _MOST_EXAMINED]
    found = (culprit(formula.expression, formula.domain, each, inherent=True) for each in points)
    culprits = {each for each in found if each}
    if not culprits:
        pairs = zip(formula.domain.names, points[0], strict=True)
        example = ", ".join(f"{name} = {value:.3g}" for name, value in pairs)
        return f"At some inputs, such as {example},"
    zeros = {each.part for each in culprits if each.fault == "cancels"}
    steep = {each.part for each in culprits} - zeros
    clauses = (_clause(formula, zeros, "is near 0"), _clause(formula, steep, "changes quickly"))
    return f"Where {', or '.join(filter(None, clauses))},"


def _clause(formula: Formula, parts: set[sp.Expr], verb: str) -> str:
    names = sorted((text_of(x) for x in parts - {formula.expression}), key=lambda t: (len(t), t))
    names = ["the value"] * (formula.expression in parts) + names
    if len(names) > _MOST_PLACES:
        names[_MOST_PLACES - 1 :] = ["another part"]
    return f"{' or '.join(names)} {verb}" if names else ""


def _at(report: Report) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in report.worst_input.items())


def refusal(formula: Formula, report: Report, obstacle: str) -> str:
    """The failures, the part to blame, and what to try. `obstacle` is what stopped the search."""
    lines = [f"{formula.name} could not be stabilized ({obstacle})."] if obstacle else []
    lines.append(report.describe())
    found = culprit(formula.expression, formula.domain, report.worst.inputs, inherent=False)
    if found is None:
        is_missing = report.worst.fault == "NaN"
        if is_missing and not has_value(formula.expression, formula.domain, report.worst.inputs):
            lines.append(_ONLY_A_LIMIT)
        return "\n".join([*lines, *_narrowing(report)])
    fault, advice = _FAULTS[found.fault]
    blame = f"There {found.text} {fault}, and no form was found that does not."
    return "\n".join([*lines, blame, *_narrowing(report), advice])


def _narrowing(report: Report) -> list[str]:
    """The widest range of sizes in which nothing failed, if that is one worth having."""
    failed = [[*map(_decades, point)] for point in report.failed_inputs]
    reaches = {}
    for name, column in zip(report.parameters, zip(*failed, strict=True), strict=True):
        reaches[f"{name} above 1e{{0}}"] = min(column)
        reaches[f"{name} below 1e-{{0}}"] = -max(column)
    if max(reaches.values(), default=0) <= _FEWEST_DECADES:
        farthest = (max(map(abs, point), default=0) for point in failed)
        reaches = {"a parameter below 1e-{0} or above 1e{0}": min(farthest)}
    where = max(reaches, key=lambda each: reaches[each])
    decades = min(math.ceil(reaches[where]) - 1, round(math.log10(LARGEST)))
    if decades < _FEWEST_DECADES:
        return []
    return [
        f"Every input that failed has {where.format(decades)} in size: "
        "if you need none of those, say so in the intervals."
    ]


def _decades(value: float) -> float:
    return math.log10(abs(value)) if abs(value) >= SMALLEST else 0.0
