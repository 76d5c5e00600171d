"""A definite integral at high precision, for an integrand whose features sit near its ends.

`mpmath.quad` alone is silently wrong on tiny or distant mass. Here the panels grow geometrically
from each end, starting from the scale on which no exponent has yet moved.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache

import mpmath
import sympy as sp
from flint import fmpq
from mpmath import mp, mpf
from mpmath.calculus.quadrature import GaussLegendre

from derive.engine.algebra.evaluator import Arithmetic, SingularPointError
from derive.engine.functions import Function
from derive.system.errors import PrecisionError

__all__ = ["MAX_BITS", "integrate"]

MAX_BITS = 1400
_GROWTH = 4
_MAX_DEGREE = 7
_MAX_SPLITS = 12
_GAUSS = GaussLegendre(mp)


@cache
def _parts(integral: sp.Integral) -> tuple[list[sp.Symbol], list[sp.Expr], list[sp.Expr]]:
    """Its parameters, the exponents in its integrand, and their separate terms."""
    symbols = sorted(integral.free_symbols, key=sp.default_sort_key)
    exponents = sorted(
        (e.args[0] for e in integral.function.atoms(sp.exp)), key=sp.default_sort_key
    )
    terms = [term for each in exponents for term in sp.Add.make_args(sp.expand(each, deep=False))]
    return symbols, exponents, terms


def integrate(
    integral: sp.Integral,
    point: dict[sp.Symbol, fmpq],
    ends: tuple[fmpq, fmpq],
    bits: int,
) -> mpf:
    """The value, with an estimated relative error below `2**-bits`."""
    if bits > MAX_BITS:
        raise PrecisionError("an integral cannot be evaluated to that many digits.")
    return _integrate(integral, tuple(point[s] for s in _parts(integral)[0]), ends, bits)


@lru_cache(maxsize=256)
def _integrate(
    integral: sp.Integral, values: tuple[fmpq, ...], ends: tuple[fmpq, fmpq], bits: int
) -> mpf:
    symbols, exponents, terms = _parts(integral)
    if ends[0] == ends[1]:
        return mpf(0)
    # An exponent's terms may be huge and cancel, and the digits after their point must survive.
    sizes = [abs(mpmath.mag(_real(each))) for each in (*values, *ends) if each]
    with mp.workprec(bits + 30 + 2 * sum(sizes)):
        point = dict(zip(symbols, map(_real, values), strict=True))
        lower, upper = map(_real, ends)

        def at(x: mpf, expression: sp.Expr) -> mpf:
            return _MPMATH.value(expression, {**point, integral.variables[0]: x})

        largest = max(abs(at(end, term)) for end in (lower, upper) for term in (sp.S.One, *terms))
    with mp.workprec(bits + 30 + mpmath.mag(largest) + max(sizes)):
        halves = [
            _Half(
                lambda x: at(x, integral.function),
                lambda x: [at(x, z) for z in exponents],
                end,
                length,
            )
            for end, length in ((lower, (upper - lower) / 2), (upper, (lower - upper) / 2))
        ]
        size = sum(half.rough_size for half in halves)
        return sum(half.total(mpmath.ldexp(size, -bits - 12), bits) for half in halves)


def _real(value: fmpq) -> mpf:
    return mpf(int(value.p)) if value.q == 1 else mpf(int(value.p)) / int(value.q)


class _Mpmath(Arithmetic[mpf]):
    """At the working precision, with no bound on the error."""

    def rational(self, number: fmpq) -> mpf:
        return _real(number)

    def constant(self, node: sp.Expr) -> mpf:
        if not node.is_NumberSymbol:
            raise SingularPointError
        return mpf(node._as_mpf_val(mp.prec))

    def power(self, base: mpf, exponent: mpf) -> mpf:
        return base**exponent

    def apply(self, function: Function, arguments: list[mpf]) -> mpf:
        return function.precise(*arguments)


_MPMATH = _Mpmath()


class _Half:
    """From one end to the middle; `length` is negative from the upper end."""

    def __init__(
        self,
        integrand: Callable[[mpf], mpf],
        exponents: Callable[[mpf], Sequence[mpf]],
        end: mpf,
        length: mpf,
    ) -> None:
        self.integrand = integrand
        start = exponents(end)

        def has_moved(level: int) -> bool:
            moved = exponents(end + length / mpf(_GROWTH) ** level)
            return any(abs(a - b) > 2 for a, b in zip(moved, start, strict=True))

        levels = 0
        for stride in (16, 4, 1):
            while has_moved(levels + stride - 1):
                levels += stride
        self.edges = [end, *(end + length / mpf(_GROWTH) ** k for k in range(levels, -1, -1))]
        self.heights = [abs(integrand(edge)) for edge in self.edges]
        self.rough_size = max(abs(b - a) * min(ends) for a, b, ends in self._panels())
        self.rough_size = self.rough_size or max(abs(b - a) * max(e) for a, b, e in self._panels())

    def _panels(self) -> Iterator[tuple[mpf, mpf, list[mpf]]]:
        for index in range(len(self.edges) - 1):
            yield self.edges[index], self.edges[index + 1], self.heights[index : index + 2]

    def total(self, tolerance: mpf, bits: int) -> mpf:
        kept = (
            sorted((a, b)) for a, b, ends in self._panels() if abs(b - a) * max(ends) > tolerance
        )
        return sum((self._panel(a, b, tolerance, bits, 0) for a, b in kept), mpf(0))

    def _panel(self, a: mpf, b: mpf, tolerance: mpf, bits: int, depth: int) -> mpf:
        middle, radius, previous = (a + b) / 2, (b - a) / 2, None
        # Degree 3 is 12 nodes. With fewer, the tail of a boundary layer can pass for converged.
        for degree in range(3, min(_MAX_DEGREE, 5 + bits // 100) + 1):
            nodes = _GAUSS.get_nodes(-1, 1, degree, 64 * (bits // 64 + 2))
            value = radius * mpmath.fdot((w, self.integrand(middle + radius * x)) for x, w in nodes)
            # Doubling the nodes squares the relative error; claim only the power 3/2.
            change = None if previous is None else abs(value - previous)
            if change is not None and change**3 <= tolerance**2 * max(abs(value), change):
                return value
            previous = value
        if depth == _MAX_SPLITS:
            raise PrecisionError("an integral did not settle.")
        return sum(
            self._panel(*part, tolerance, bits, depth + 1) for part in ((a, middle), (middle, b))
        )
