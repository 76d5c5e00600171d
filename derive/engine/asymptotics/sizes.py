"""An expression in a vanishing variable, as an exponential times a power times a series."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import cancel, coefficients, ordered, unknowns
from derive.engine.algebra.relations import opened, with_abs
from derive.engine.algebra.series import NoSeriesError, series
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, outermost, rebuilt, substituted, symbols_in
from derive.engine.functions import function_of
from derive.engine.functions.table import cbrt
from derive.engine.prove.pieces import is_nonzero, is_positive

__all__ = ["LOG", "SMALL", "FinerRootError", "OpenSignError", "Size", "Sizes", "written_out"]

#: The dots keep these apart from users' names. `LOG` stands for `-log(SMALL)`.
SMALL = sp.Symbol("small.", positive=True)
LOG = sp.Symbol("log.", positive=True)

_SOUGHT_ORDERS = (0, 2, 6, 14, 30)
_MOST_TERMS = 200  # of a sum that is written out


class OpenSignError(Exception):
    """The answer depends on the sign of `value`, or only on whether it is zero."""

    def __init__(self, value: sp.Expr, *, only_zero: bool = False) -> None:
        self.value, self.only_zero = value, only_zero


class FinerRootError(Exception):
    """The series is in this `root` of `SMALL`."""

    def __init__(self, root: int) -> None:
        self.root = root


class Size(NamedTuple):
    """`exp(rate) * SMALL**power * (rest + e)`, where `e` vanishes faster than any power.

    `rest` has a Laurent series, and `rate` is 0 or grows like a power of `1/SMALL`.
    """

    rest: sp.Expr
    power: sp.Expr = sp.S.Zero
    rate: sp.Expr = sp.S.Zero


class Sizes:
    """Whatever it returns holds all over `domain`, as `SMALL` falls to 0.

    An asymptotic series is cut after `length` terms, and a bounded unknown stands for the others.
    """

    def __init__(self, domain: Domain, length: int) -> None:
        self.domain, self.length = domain, length
        self.remainders: set[sp.Symbol] = set()
        self.done: dict[sp.Expr, Size] = {}

    def terms(self, rest: sp.Expr, order: int) -> dict[int, sp.Expr]:
        """The coefficients up to that of `SMALL**order`."""
        found = series(rest, SMALL, order)
        for pivot in sorted(found.pivots, key=sp.count_ops):
            pivot = self._without_logarithm(pivot)
            if 0 in signs(pivot, self.domain) and not is_nonzero(pivot, self.domain, 1):
                raise OpenSignError(pivot, only_zero=True)
        for base in found.bases:
            if self._fixed_sign(base) != 1:
                raise NoSeriesError("it has a root or a logarithm of what is not positive")
        return found.coefficients

    def leading(self, rest: sp.Expr) -> tuple[int, sp.Expr]:
        """The lowest power of `SMALL` in it, and its coefficient."""
        for order in _SOUGHT_ORDERS:
            if terms := self.terms(rest, order):
                if self.remainders & symbols_in(terms[min(terms)]):
                    break
                return min(terms), terms[min(terms)]
        raise NoSeriesError("its terms cancel too far")

    def sign(self, expression: sp.Expr) -> int:
        """The one that it has in the end."""
        if is_zero(expression):
            return 0
        return self._fixed_sign(self.first_coefficient(expression))

    def first_coefficient(self, expression: sp.Expr) -> sp.Expr:
        """It has the sign that the expression has in the end, unless it is zero."""
        return self._without_logarithm(self.leading(self.of(expression).rest)[1])

    def _without_logarithm(self, coefficient: sp.Expr) -> sp.Expr:
        if LOG not in symbols_in(coefficient):
            return coefficient
        above, below = (coefficients(each, LOG) for each in sp.fraction(cancel(coefficient)))
        if above is None or below is None:
            raise NoSeriesError("it has a function of log(n)")
        return above[0] / below[0]

    def _fixed_sign(self, value: sp.Expr) -> int:
        if (possible := signs(value, self.domain)) in ({1}, {-1}):
            return min(possible)
        for sign in (1, -1):
            if is_positive(sign * value, self.domain, 1):
                return sign
        raise OpenSignError(value)

    def of(self, node: sp.Expr) -> Size:
        if node not in self.done:
            is_plain = node == SMALL or SMALL not in symbols_in(node)
            self.done[node] = Size(node) if is_plain else self._size(node)
        return self.done[node]

    def _size(self, node: sp.Expr) -> Size:
        if node.is_Add:
            # So that the 1 in `1 - erf(x)` cancels before the tail is dropped.
            tails = {f: self._erf(f) for f in ordered(unknowns(node)) if isinstance(f, sp.erf)}
            return self._sum([*map(self.of, sp.Add.make_args(node.xreplace(tails)))])
        if node.is_Mul:
            rests, powers, rates = zip(*map(self.of, node.args), strict=True)
            return Size(sp.Mul(*rests), sp.Add(*powers), sp.Add(*rates).expand())
        if node.is_Pow and node.exp.is_Integer:
            rest, power, rate = self.of(node.base)
            if node.exp < 0:
                self.leading(rest)  # which shows that it is not 0
            return Size(rest**node.exp, power * node.exp, (rate * node.exp).expand())
        if node.is_Pow:
            return self._exponential(node.exp * self._logarithm(node.base))
        if isinstance(node, sp.exp):
            return self._exponential(node.exp)
        if isinstance(node, sp.log):
            return Size(self._logarithm(node.args[0]))
        if isinstance(node, sp.Min | sp.Max):
            return self.of(with_abs(node))
        if isinstance(node, sp.Abs | cbrt):
            return self.of(opened(node, self.sign(node.args[0])))
        if isinstance(node, ExprWithLimits):
            return self._total(node)
        return self._function(node)

    def _sum(self, sizes: list[Size]) -> Size:
        """Terms that are exponentially smaller than others are dropped."""
        greatest = sizes[:1]
        for each in sizes[1:]:
            if (order := self.sign(each.rate - greatest[0].rate)) >= 0:
                greatest = [each] if order else [*greatest, each]
        _, power, rate = greatest[0]
        total = sp.Add(*(each.rest * _whole_power(each.power - power) for each in greatest))
        return Size(total, power, rate)

    def _plain(self, node: sp.Expr) -> sp.Expr:
        """The same but for what vanishes faster than any power."""
        rest, power, rate = self.of(node)
        if (growth := self.sign(rate)) > 0:
            raise NoSeriesError("it has a function of what grows exponentially")
        return sp.S.Zero if growth else rest * _whole_power(power)

    def _logarithm(self, node: sp.Expr) -> sp.Expr:
        if self.sign(node) != 1:
            raise NoSeriesError("it has a root or a logarithm of what is not positive")
        rest, power, rate = self.of(node)
        lowest, first = self.leading(rest)
        if LOG in symbols_in(first):
            raise NoSeriesError("it has a function of log(n)")
        return rate - (power + lowest) * LOG + sp.log(rest / SMALL**lowest)

    def _exponential(self, exponent: sp.Expr) -> Size:
        exponent = self._plain(exponent)
        terms = self.terms(exponent, 0)
        rate = sp.Add(*(value * SMALL**k for k, value in terms.items() if k < 0)).expand()
        power = -cancel(terms.get(0, sp.S.Zero).diff(LOG))
        if LOG in symbols_in(power):
            raise NoSeriesError("it has a function of log(n)")
        return Size(sp.exp(exponent - rate + power * LOG, evaluate=False), power, rate)

    def _function(self, node: sp.Expr) -> Size:
        if (function := function_of(node)) is None:
            raise NoSeriesError(f"no series is known for {type(node).__name__}")
        if function.definition is not None:
            return self.of(function.definition(*node.args))
        argument = self._plain(node.args[0])
        if not (side := self._growth(argument)):
            # What `_plain` drops would decide the size at a pole, as in `gamma(exp(-n))`.
            gaps = (gap for gap, kind in function.domain(argument) if kind != "nonnegative")
            if not all(map(self.sign, gaps)):
                raise NoSeriesError(f"it has {function.name} at or very near a pole")
            return Size(node.func(argument))
        if isinstance(node, sp.atan):
            return self.of(side * sp.pi / 2 - sp.atan(1 / argument))
        if isinstance(node, sp.erf):
            return self.of(self._erf(node))
        if isinstance(node, sp.gamma) and side > 0:
            return self._exponential(self._stirling(argument))
        raise NoSeriesError(f"no series is known for {function.name} of what grows")

    def _growth(self, argument: sp.Expr) -> int:
        """The sign of the infinity that it tends to, or 0 if it settles."""
        terms = self.terms(argument, 0)
        if min(terms, default=0) < 0:
            return self.sign(argument)
        if LOG in symbols_in(terms.get(0, sp.S.Zero)):
            raise NoSeriesError("it has a function of log(n)")
        return 0

    def _remainder(self) -> sp.Symbol:
        unknown = sp.Symbol(f"remainder.{len(self.remainders)}", real=True)
        self.remainders.add(unknown)
        return unknown

    def _stirling(self, x: sp.Expr) -> sp.Expr:
        """The logarithm of `gamma(x)`, for a large `x`: DLMF 5.11.1."""
        evens = range(2, self.length + 2, 2)
        tail = [sp.bernoulli(k) / (k * (k - 1)) * x ** (1 - k) for k in evens]
        tail.append(self._remainder() * x ** (-1 - evens[-1]))
        return (x - sp.S.Half) * sp.log(x) - x + sp.log(2 * sp.pi) / 2 + sp.Add(*tail)

    def _erf(self, node: sp.erf) -> sp.Expr:
        """If its argument grows, through the tail in DLMF 7.12.1."""
        if not (side := self._growth(self._plain(node.args[0]))):
            return node
        x, count = side * node.args[0], self.length // 2 + 1
        tail = [sp.rf(sp.S.Half, k) * (-(x**-2)) ** k for k in range(count)]
        tail.append(self._remainder() * x ** (-2 * count))
        return side - side * sp.exp(-(x**2)) / (x * sp.sqrt(sp.pi)) * sp.Add(*tail)

    def _total(self, node: ExprWithLimits) -> Size:
        """A sum or an integral over a fixed and finite range is expanded term by term."""
        body, _, first, last = outermost(node)
        kind = type(node).__name__.lower()
        if SMALL in symbols_in(first) | symbols_in(last) or (last - first).has(sp.oo, -sp.oo):
            raise NoSeriesError(f"it keeps a {kind} whose range grows, so it is no closed form")
        if kind == "product":
            raise NoSeriesError("it keeps a product, so it is no closed form")
        return Size(sp.Add(*self._by_terms(node, body)))

    def _by_terms(self, node: ExprWithLimits, body: sp.Expr) -> Iterator[sp.Expr]:
        variable, first, last = node.limits[-1]
        fixed, moving = body.as_independent(SMALL, as_Add=False)
        found = None if has_kind(moving, ExprWithLimits) else series(moving, SMALL, self.length)
        if found is None or any(variable in symbols_in(x) for x in found.pivots + found.bases):
            raise NoSeriesError("it keeps a sum or an integral whose terms are too involved")
        for k, value in self.terms(moving, self.length).items():
            for term in sp.Add.make_args(sp.expand_mul(value)):
                constant, shape = term.as_independent(variable, as_Add=False)
                yield constant * node.func(fixed * shape, (variable, first, last)) * SMALL**k
        yield self._remainder() * SMALL ** (self.length + 1)


def written_out(expression: sp.Expr) -> sp.Expr:
    """With each short sum and product term by term."""

    def by_terms(node: ExprWithLimits) -> sp.Expr:
        body, index, first, last = outermost(node)
        count = last - first + 1
        if not (count.is_Integer and 0 <= count <= _MOST_TERMS):
            return node
        terms = (written_out(substituted(body, {index: first + k})) for k in range(count))
        return sp.Add(*terms) if isinstance(node, sp.Sum) else sp.Mul(*terms)

    return rebuilt(expression, (sp.Sum, sp.Product), by_terms)


def _whole_power(power: sp.Expr) -> sp.Expr:
    power = cancel(power)
    if not power.is_Rational:
        raise NoSeriesError(f"it has powers of n that differ by a multiple of {power}")
    if power.q > 1:
        raise FinerRootError(power.q)
    return SMALL**power
