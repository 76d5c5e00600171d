"""From a rejection rule to its Volterra kernel (Bekker 2004, Sections 3 and 7.3).

A customer of size `b` who finds work `w` leaves `g(w, b, K)` behind. Everything here follows from
two events: the jump from `y` crosses the level `x > y`, and the customer is not fully accepted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive.system.errors import DerivationError, unknown_name

__all__ = [
    "RULES",
    "K",
    "Kernel",
    "arrival_rate",
    "b",
    "barrier_density",
    "barrier_tail",
    "compose",
    "iterated",
    "kernel",
    "kernel_of",
    "resolvent_equation",
    "service_tail",
    "speed",
    "w",
    "x",
    "y",
    "z",
]

w, x, y, z = sp.symbols("w x y z", nonnegative=True)
b, K = sp.symbols("b K", positive=True)

arrival_rate = sp.Function("lambda")
speed = sp.Function("r")
service_tail = sp.Function("S")  # P(B > t); it is only ever applied to t >= 0
barrier_tail = sp.Function("G")  # P(U > t)
barrier_density = sp.Function("p")

# A random barrier may fall below the work present, which is why partial rejection has three cases.
RULES: dict[str, sp.Expr] = {
    "none": w + b,
    "partial": sp.Piecewise((w + b, w + b <= K), (K, w <= K), (w, True)),
    "impatient": sp.Piecewise((w + b, w <= K), (w, True)),
    "complete": sp.Piecewise((w + b, w + b <= K), (w, True)),
}


@dataclass(frozen=True)
class Kernel:
    """What a rule does to an arrival who finds work `y`, for a level `x > y`."""

    crossing: sp.Expr
    """P(g(y, B, K) > x)."""
    loss: sp.Expr
    """P(g(y, B, K) < y + B): its mean over arrivals is the loss probability."""

    @property
    def volterra(self) -> sp.Expr:
        """The kernel of equation (8), for the unknown `lambda(x) v(x)`."""
        return self.crossing * arrival_rate(x) / speed(x)


@cache
def kernel(rule: str, *, random_barrier: bool = False) -> Kernel:
    """The kernel of one of `RULES`, with the barrier `K` or a fresh one for each arrival."""
    if rule not in RULES:
        raise unknown_name("rule", rule, RULES)
    return kernel_of(RULES[rule], random_barrier=random_barrier)


def kernel_of(rule: sp.Expr, *, random_barrier: bool = False) -> Kernel:
    """The kernel of any `g(w, b, K)` that is piecewise linear, with thresholds on `b` and `K`."""
    pieces = list(_pieces(rule.subs(w, y)))
    crossing = _probability([[*region, after > x] for after, region in pieces])
    loss = _probability([[*region, after < y + b] for after, region in pieces])
    finish = _averaged if random_barrier else _by_cases
    return Kernel(finish(crossing), finish(loss))


def compose(outer: sp.Expr, inner: sp.Expr) -> sp.Expr:
    """The integral of `outer(x, u) inner(u, y)` over `y < u < x`: equation (7)."""
    u = sp.Dummy("u", nonnegative=True)
    return sp.Integral(outer.subs(y, u) * inner.subs(x, u), (u, y, x))


def iterated(first: sp.Expr, n: int) -> sp.Expr:
    """The `n`-th iterate of a kernel in `x` and `y`, as nested integrals."""
    if n < 1:
        raise ValueError(f"iterates are numbered from 1, not {n}")
    return first if n == 1 else compose(first, iterated(first, n - 1))


def resolvent_equation(first: sp.Expr, resolvent: sp.Expr) -> sp.Eq:
    """The equation whose one solution is the sum (9) of all iterates."""
    return sp.Eq(resolvent, first + compose(first, resolvent), evaluate=False)


_LEVELS = (sp.S.Zero, y, x, sp.oo)
_GAPS = sp.symbols("gap:3", positive=True)
# Once K is placed among 0 < y < x, every level is a sum of positive gaps, and signs are plain.
_PLACEMENTS = (
    {K: _GAPS[0], y: sum(_GAPS[:2]), x: sum(_GAPS)},
    {y: _GAPS[0], K: sum(_GAPS[:2]), x: sum(_GAPS)},
    {y: _GAPS[0], x: sum(_GAPS[:2]), K: sum(_GAPS)},
)
_Stretch = tuple[sp.Expr, sp.Expr, sp.Expr]  # a probability, for K between two levels


def _pieces(rule: sp.Expr) -> Iterator[tuple[sp.Expr, list[sp.Basic]]]:
    """Each value of the rule, with the inequalities under which it is taken."""
    earlier: list[sp.Basic] = []
    cases = rule.args if isinstance(rule, sp.Piecewise) else [(rule, sp.true)]
    for value, condition in cases:
        yield value, [*earlier, condition]
        earlier.append(~condition)


def _probability(regions: list[list[sp.Basic]]) -> list[_Stretch]:
    """The chance that B falls in one of the disjoint regions, wherever the barrier lies."""
    stretches: list[_Stretch] = []
    for placement, low, high in zip(_PLACEMENTS, _LEVELS, _LEVELS[1:], strict=False):
        chance = sp.Add(*(_chance(region, placement) for region in regions))
        if stretches and stretches[-1][0] == chance:
            low = stretches.pop()[1]
        stretches.append((chance, low, high))
    return stretches


def _chance(region: list[sp.Basic], placement: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Linear inequalities confine B to an interval, whose chance is a difference of tails."""

    def positive(difference: sp.Expr) -> bool:
        answer = sp.expand(difference.xreplace(placement)).is_extended_positive
        if answer is None:
            raise DerivationError(f"the sign of {difference} does not follow from 0 < y < x.")
        return bool(answer)

    low, high = sp.S.Zero, sp.oo
    for inequality in region:
        if inequality is sp.false:
            return sp.S.Zero
        if inequality is sp.true:
            continue
        margin = sp.expand(inequality.gts - inequality.lts)
        slope = margin.diff(b)
        if not slope.is_number:
            raise DerivationError(f"{inequality} is not linear in the customer's size.")
        if slope == 0:
            if not positive(margin):
                return sp.S.Zero
            continue
        threshold = sp.expand(b - margin / slope)
        if slope > 0 and positive(threshold - low):
            low = threshold
        elif slope < 0 and positive(high - threshold):
            high = threshold
    if not positive(high - low):
        return sp.S.Zero
    return _tail(service_tail, low) - _tail(service_tail, high)


def _tail(function: sp.FunctionClass, level: sp.Expr) -> sp.Expr:
    return {sp.S.Zero: sp.S.One, sp.oo: sp.S.Zero}.get(level, function(level))


def _by_cases(stretches: list[_Stretch]) -> sp.Expr:
    """A level is crossed only below the barrier, while an arrival at the barrier is within it."""
    conditions = {x: x < K, y: y <= K, sp.S.Zero: sp.true}
    return sp.Piecewise(*((chance, conditions[low]) for chance, low, _ in reversed(stretches)))


def _averaged(stretches: list[_Stretch]) -> sp.Expr:
    """The mean over a barrier with a density."""
    total = sp.S.Zero
    for chance, low, high in stretches:
        steady, varying = chance.as_independent(K, as_Add=True)
        total += steady * (_tail(barrier_tail, low) - _tail(barrier_tail, high))
        if varying != 0:
            sign, varying = varying.as_coeff_Mul()
            total += sign * sp.Integral(varying.subs(K, z) * barrier_density(z), (z, low, high))
    return total
