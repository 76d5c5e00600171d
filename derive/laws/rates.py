"""An arrival rate or a speed that depends on the workload `x`: compiled once, then examined."""

import math
import re
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Literal, TypeAlias

import numpy as np
import sympy as sp

from derive.engine.language.parse import parse_expression
from derive.laws.distributions import (
    Distribution,
    DistributionLike,
    distribution,
    require_same_clock,
)
from derive.laws.exact_numbers import Number, exact_number
from derive.laws.named_laws import FAMILIES
from derive.laws.numpy_functions import vectorize
from derive.laws.rate_features import Landmarks, grid
from derive.system.array_types import Floats
from derive.system.errors import InputError, quoted
from derive.system.units import kind_of, unit_of

__all__ = ["Rate", "RateLike", "constant_rate", "rate", "read_dynamics", "refuse_distribution"]

_X = sp.Symbol("x", nonnegative=True)
_NEAR, _FAR = 2.0**-50, 2.0**-40  # relative steps to either side of a landmark
_LAWS = "|".join(["data", *FAMILIES.keys() - {"exp"}])
_DISTRIBUTION = re.compile(rf"\s*(exp\s*\(\s*(mean|rate)\s*=|({_LAWS})\s*\()")

Role = Literal["arrivals", "speed"]


def refuse_distribution(text: str, label: str) -> None:
    if _DISTRIBUTION.match(text):
        raise InputError(
            f"{label}={quoted(text)} is a distribution, and this model takes a rate: give a number "
            "or an expression in the workload x, such as 0.8 or '2/(1+x)'."
        )


class Rate:
    def __init__(self, text: str, role: Role, label: str) -> None:
        self.role, self.shown = role, f"{label}={quoted(text)}"
        self.text, self.units = text, frozenset({unit_of(text)})
        refuse_distribution(text, label)
        if role == "arrivals" and kind_of(text):
            text = str(exact_number(text, label, "rate"))
        self._expression = parse_expression(text, {"x": _X}, label=label, piecewise=True)
        self._function = vectorize([_X], self._expression)
        self._landmarks = Landmarks(self._expression, _X, self.shown)
        self.survey = lru_cache(maxsize=256)(self._survey)

    def __call__(self, x: Floats) -> Floats:
        """Callers silence NumPy's warnings, since a `Piecewise` evaluates every branch."""
        return self._function(x) + np.zeros(x.shape)

    @property
    def constant(self) -> float | None:
        """The value, if it does not depend on the workload."""
        return None if self._expression.has(_X) else float(self._expression)

    @property
    def exact(self) -> Fraction:
        """A constant's value: as it was typed, if that was a fraction."""
        value = self._expression
        return Fraction(int(value.p), int(value.q)) if value.is_Rational else Fraction(float(value))

    @property
    def last_landmark(self) -> float:
        """The farthest that is known without a scan."""
        return float(self._landmarks.exact.max(initial=0.0))

    @cached_property
    def power_at_zero(self) -> float:
        """The rate is like `x` to this power just above zero."""
        for octaves in (200, 20):  # the second is for a rate that underflows or cancels there
            nearer, farther = self(2.0 ** np.array([-2 * octaves, -octaves]))
            if 0 < nearer < math.inf and 0 < farther < math.inf:
                return (math.log2(farther) - math.log2(nearer)) / octaves
        return math.inf if nearer <= 0 else -math.inf

    def _survey(self, low: float, high: float) -> Floats:
        """The landmarks from `low` to `high`, after a check that the rate makes sense there."""
        with np.errstate(all="ignore"):
            marks = self._landmarks.within(low, high)
            ends = np.union1d(marks, [low, high])
            points = np.union1d(grid(low, high), (ends[1:] + ends[:-1]) / 2)
            # What happens at a single point has no effect; the limits beside it are tested below.
            points = np.setdiff1d(points, ends, assume_unique=True)
            self._check_values(points, ends)
            for side, beside in ((-1, ends[1:]), (1, ends[:-1][ends[:-1] > 0])):
                near, far = (self(beside * (1 + side * step)) for step in (_NEAR, _FAR))
                if self.role == "speed":
                    self._refuse(beside[(near <= 0) | (near < 0.7 * far)], "vanishes at")
                else:
                    grows = (0.7 * near > far) & (near > np.median(self(points))) & (far > 0)
                    self._refuse(beside[grows | np.isinf(near)], "is infinite at")
        return marks

    def _check_values(self, points: Floats, ends: Floats) -> None:
        values = self(points)
        faults = {"is not a real number": np.isnan(values)}
        if self.role == "speed":
            faults |= {"is negative": values < 0, "vanishes": values == 0}
        else:
            rounding = 1e-14 * np.median(np.abs(values))
            faults |= {"is negative": values < -rounding, "is infinite": values == np.inf}
        found = [(points[wrong][0], fault) for fault, wrong in faults.items() if wrong.any()]
        if found:
            point, fault = min(found)
            self._refuse(ends[ends < point][-1:], f"{fault} just above")

    def _refuse(self, places: Floats, fault: str) -> None:
        if not places.size:
            return
        if self.role == "speed":
            advice = "A speed must be positive wherever there is work: try Max(0.01, ...)."
        elif "negative" in fault:
            advice = "To stop arrivals there, write Max(0, ...)."
        else:
            advice = "An arrival rate must be finite: give it a value there with Piecewise or Min."
        raise InputError(
            f"{self.shown} {fault} x = {places[0]:.6g}, which is within the workload's range. "
            + advice
        )


RateLike: TypeAlias = Number | sp.Expr | Rate


def rate(source: RateLike, role: Role, label: str = "") -> Rate:
    """The compiled rate. The same text is compiled only once."""
    if isinstance(source, Rate):
        return source
    label = label or role
    if callable(source) and not isinstance(source, sp.Expr):
        raise InputError(
            f"{label} is a Python function, whose jumps cannot be found: "
            "give an expression in x as text, such as '2/(1 + x)'."
        )
    text = source if isinstance(source, str | sp.Expr) else exact_number(source, label)
    return _compiled(str(text), role, label)


def constant_rate(value: Fraction) -> Rate:
    """An arrival rate that is known to be on the model's clock already."""
    return rate(f"{value.numerator}/{value.denominator}s", "arrivals")


def read_dynamics(
    arrivals: RateLike, speed: RateLike, service: DistributionLike, **levels: object
) -> tuple[Rate, Rate, Distribution]:
    """The two rates and the service. They and the `levels` of work must be on one clock."""
    law = distribution(service, "service")
    inflow, outflow = rate(arrivals, "arrivals"), rate(speed, "speed")
    varying = outflow if outflow.constant is None else None  # a constant speed is a pure number
    require_same_clock(arrivals=inflow, service=law, speed=varying, **levels)
    return inflow, outflow, law


_compiled = lru_cache(maxsize=64)(Rate)
