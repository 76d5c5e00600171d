"""M/D/1/K and M/G/1/K as references for someone's code. Their values come from the exact solver."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import mpmath
import sympy as sp

from derive import catalogue
from derive.engine.algebra.domain import Domain
from derive.engine.formula import Formula
from derive.laws.distributions import Distribution, DistributionLike, distribution
from derive.laws.families import exponential
from derive.laws.stations import Station, rate_of
from derive.solve.queues.choice import solve_station
from derive.system.errors import InputError, PrecisionError, unknown_name

__all__ = ["DEFAULT_RANGES", "DEFAULT_TOLERANCE", "Solved", "solved_reference"]

#: Unless others are asked for. A solve takes time, and few programs aim at a load of 1e30.
DEFAULT_RANGES = {"rho": "0.001:10", "capacity": "1:1000"}
DEFAULT_TOLERANCE = 1e-10

_MOST_CAPACITY = 100_000
_MODELS = ("md1k", "mg1k")
_MEASURES = (
    *("blocking_probability", "empty_probability", "delay_probability", "mean", "mean_waiting"),
    *("waiting_time", "response_time", "throughput", "utilization"),
)


@dataclass(frozen=True, eq=False)
class Solved(Formula):
    """It takes the load and the capacity. Its expression is that of M/M/1/C, and serves only to
    draw inputs at the same hard places."""

    service: Distribution = field(kw_only=True)

    def value(self, point: tuple[float, ...]) -> mpmath.mpf:
        rho, capacity = point
        rate = Fraction(rho) * rate_of(self.service, "service")
        arrivals = exponential(rate)
        try:
            queue = solve_station(Station(arrivals, self.service, 1, int(capacity) - 1))
        except InputError as error:  # past the solver's limits, so that the point is skipped
            raise PrecisionError(str(error)) from None
        measure = self.name.partition(".")[2]
        return mpmath.mpf(getattr(queue, "mean_in_system" if measure == "mean" else measure))


def solved_reference(name: str, service: DistributionLike | None) -> Solved | None:
    """None for a name of any other model."""
    model, _, measure = name.partition(".")
    if (model == "mg1k") != (service is not None):
        raise InputError(
            "a service law goes with mg1k and with nothing else, as in `lossq check mg1k.mean "
            "--service 'erlang(k=2, mean=1)' --against mypackage.queues:mean`."
        )
    if model not in _MODELS:
        return None
    if measure not in _MEASURES:
        raise unknown_name("measure", name, [f"{model}.{each}" for each in _MEASURES])
    law = distribution("det(1)" if service is None else service, "service")
    rate_of(law, "service")
    like = catalogue.formula("mm1c.mean")
    rho, capacity = like.domain
    domain = Domain(rho, replace(capacity, upper=sp.Integer(_MOST_CAPACITY), upper_closed=True))
    return Solved(
        name, like.title, like.symbol, domain, like.source, like.notation, like.derive, service=law
    )
