"""A definite integral at high precision, however narrow or distant its mass is.

`mpmath.quad` is silently wrong on such mass. Here the range is cut at the corners and the peaks
that can be solved for, and `panels` works outwards from each cut. The error is an estimate.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import combinations, pairwise

import sympy as sp
from flint import arb, ctx, fmpq
from mpmath import mpf

from derive.engine.algebra.balls import ArbBalls
from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.exact_or_ball import TooCoarseError
from derive.engine.algebra.normal_form import exponent_of, exponentials
from derive.engine.algebra.panels import Panels, to_rational
from derive.engine.algebra.polynomials import TooLargeError, cancel, coefficients, ordered
from derive.engine.algebra.walks import has_kind, slope, symbols_in
from derive.system.errors import PrecisionError

__all__ = ["integrate"]

_MAX_BITS = 1400
_GUARD_BITS = 24
_LARGE_BITS = 200
_RETRIES = 4  # each with three times the bits

_Inputs = tuple[tuple[sp.Symbol, fmpq], ...]


def integrate(
    integrand: sp.Expr,
    variable: sp.Symbol,
    ends: tuple[fmpq | None, fmpq | None],
    point: Mapping[sp.Symbol, fmpq],
    bits: int,
) -> tuple[mpf, mpf]:
    """The value, and an error of about `2**-bits` of the integral of the integrand's size.

    An end that is None is infinite.
    """
    if bits > _MAX_BITS:
        raise PrecisionError("an integral cannot be evaluated to that many digits.")
    if None in ends and has_kind(integrand, sp.sin, sp.cos) and not exponentials(integrand):
        raise PrecisionError("an integral that oscillates without end cannot be evaluated.")
    inputs = tuple((each, point[each]) for each in ordered(symbols_in(integrand) - {variable}))
    function, (lower, upper) = _function(integrand, variable, inputs, bits), ends
    with ctx.workprec(bits + _GUARD_BITS):
        if lower is None or upper is None:
            total = function.between(lower, upper)
        elif lower <= upper:
            total = function.running(lower, upper)
        else:
            total = -function.running(upper, lower)
        return ArbBalls(bits, bits).middle_and_radius(total)


@lru_cache(maxsize=256)
def _function(integrand: sp.Expr, variable: sp.Symbol, inputs: _Inputs, bits: int) -> "_Integrand":
    return _Integrand(integrand, variable, dict(inputs), bits)


class _Integrand:
    def __init__(
        self, expression: sp.Expr, variable: sp.Symbol, point: dict[sp.Symbol, fmpq], bits: int
    ) -> None:
        self.expression, self.variable, self.point, self.bits = expression, variable, point, bits
        self.working = bits + 2 * _GUARD_BITS + self._spread()
        self.cuts = sorted(set(self._places()))
        #: For each lower end, the upper ends so far in order, and the integrals up to them.
        self.known: dict[fmpq, tuple[list[fmpq], list[arb]]] = {}

    def _places(self) -> Iterator[fmpq]:
        arithmetic = ArbBalls(self.bits, self.working)
        for place in _landmarks(self.expression, self.variable):
            with suppress(ArithmeticError, PrecisionError), arithmetic.precision():
                found = to_rational(arithmetic.value(place, self.point))
                yield found

    def _spread(self, *ends: fmpq) -> int:
        """No feature is taken to be more than this many binary digits from the size of 1."""
        numbers = (each for each in (*self.point.values(), *ends) if each)
        return 16 + 2 * sum(abs(each.p.bit_length() - each.q.bit_length()) for each in numbers)

    def running(self, lower: fmpq, upper: fmpq) -> arb:
        """Inside another integral the upper end moves little, so only what is new is added."""
        ends, totals = self.known.setdefault(lower, ([lower], [arb(0)]))
        place = bisect_right(ends, upper)
        if ends[place - 1] == upper:
            return totals[place - 1]
        so_far = totals[place - 1]
        totals.insert(place, so_far + self.between(ends[place - 1], upper, abs(so_far).mid()))
        ends.insert(place, upper)
        return totals[place]

    def between(self, lower: fmpq | None, upper: fmpq | None, beside: arb | None = None) -> arb:
        """It need be accurate only `beside` the size of what it will be added to."""
        inside = [
            x for x in self.cuts if (lower is None or lower < x) and (upper is None or x < upper)
        ]
        marks = [each for each in (lower, *inside, upper) if each is not None] or [fmpq(0)]
        panels = Panels(self.at, self.bits, self._spread(marks[0], marks[-1]))
        panels.size = panels.size if beside is None else beside
        for start, end in pairwise(marks):
            panels.add_stretch(start, end)
        for end, mark, side in ((lower, marks[0], -1), (upper, marks[-1], 1)):
            if end is None:
                panels.add_ray(mark, side)
        return panels.total()

    def at(self, place: fmpq) -> arb:
        """With more bits where it cancels. What still cannot be told from 0 is taken as 0."""
        point = {**self.point, self.variable: place}
        # An exponent may be as large as a square, and the digits after its point must survive.
        working = self.working + 2 * min(abs(place).floor().bit_length(), _LARGE_BITS)
        for retry in range(_RETRIES + 1):
            arithmetic = ArbBalls(self.bits + _GUARD_BITS, working * 3**retry)
            try:
                expression = arithmetic.with_tails_apart(self.expression, point)
                with arithmetic.precision():
                    value = arithmetic.ball(arithmetic.value(expression, point))
            except TooCoarseError:
                if retry == _RETRIES:
                    raise PrecisionError("an integrand did not settle.") from None
                continue
            except SingularPointError:
                raise PrecisionError("an integrand has no value somewhere in its range.") from None
            if value.rel_accuracy_bits() > self.bits + 8:
                return value.mid()
        return arb(0) if value.contains(0) else value.mid()


@lru_cache(maxsize=256)
def _landmarks(integrand: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where it has a corner, or where the exponentials of one of its products are level."""
    vanishing = [each.lhs - each.rhs for each in integrand.atoms(sp.Rel)]
    vanishing += [each.args[0] for each in integrand.atoms(sp.Abs)]
    for each in integrand.atoms(sp.Min, sp.Max):
        vanishing += [one - other for one, other in combinations(each.args, 2)]
    for product in integrand.atoms(sp.Mul, sp.exp):
        powers = (each for each in sp.Mul.make_args(product) if exponentials(each) == [each])
        if not has_kind(exponent := sp.Add(*map(exponent_of, powers)), sp.Integral, sp.Sum):
            vanishing.append(slope(exponent, variable))
    found = []
    for each in vanishing:
        with suppress(TooLargeError, ZeroDivisionError):
            is_outermost = variable in symbols_in(each) and symbols_in(each) <= symbols_in(
                integrand
            )
            line = coefficients(sp.numer(cancel(each)), variable) if is_outermost else None
            if line is not None and len(line) == 2:
                found.append(-line[1] / line[0])
    return found
