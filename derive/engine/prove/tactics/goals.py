"""An inequality to prove, and what samples say of it.

Sampled values only choose among ways and abandon false ones. They never prove anything.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from derive.engine.algebra.balls import enclose
from derive.engine.algebra.cuts import cut
from derive.engine.algebra.domain import Domain, Point
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.walks import symbols_in
from derive.system.errors import PrecisionError

__all__ = [
    "Goal",
    "Ways",
    "as_reals",
    "in_cases",
    "is_plausible",
    "likely_sign",
    "samples",
]

_SAMPLES = 40
_SAMPLE_BITS = 200


class Goal(NamedTuple):
    """`expression > 0` on the whole domain, or `>= 0` if it is not strict."""

    expression: sp.Expr
    domain: Domain
    strict: bool

    @property
    def allowed(self) -> set[int]:
        return {1} if self.strict else {0, 1}

    def about(self, expression: sp.Expr) -> "Goal":
        return self._replace(expression=expression)


Ways = Iterator[list[Goal]]


def in_cases(goal: Goal, loci: Iterable[Locus]) -> Ways:
    """On and beside the first of these that meets the domain."""
    if (cases := cut(goal.domain, loci)) is not None:
        yield [Goal(case.restrict(goal.expression), case.domain, goal.strict) for case in cases]


def as_reals(domain: Domain) -> Domain:
    return Domain.part(*(replace(each, integer=False) for each in domain), assumed=domain.assumed)


def is_plausible(goal: Goal) -> bool:
    return _sampled(goal.expression, goal.domain) <= goal.allowed


def likely_sign(expression: sp.Expr, domain: Domain) -> int | None:
    found = _sampled(expression, domain) - {0}
    return None if len(found) > 1 else min(found, default=1)


@lru_cache(maxsize=1024)
def samples(domain: Domain) -> list[Point]:
    points = list(islice(domain.simple_points(), 3 * _SAMPLES))
    return points[:: 1 + len(points) // (_SAMPLES + 1)]


@lru_cache(maxsize=1 << 14)
def _sampled(expression: sp.Expr, domain: Domain) -> frozenset[int]:
    if not symbols_in(expression) <= set(domain.symbols):
        return frozenset()
    found = set()
    for point in samples(domain.needed_by(expression)):
        with suppress(PrecisionError, ArithmeticError):
            value = enclose(expression, point, _SAMPLE_BITS)
            if value > 0 or value < 0 or isinstance(value, fmpq) or value.is_zero():
                found.add(int(value > 0) - int(value < 0))
    return frozenset(found)
