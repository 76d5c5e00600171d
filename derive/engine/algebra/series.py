"""Exact Laurent series in a small positive variable.

Coefficients are rational functions of the other symbols and of their exponentials, so a zero
coefficient is recognised as zero. SymPy's own series is far slower and does not say what it
divided by; here every such pivot is returned, for the caller to prove non-zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import sympy as sp

from derive.engine.algebra.normal_form import Generators, is_zero, no_hyperbolics
from derive.engine.algebra.polynomials import Ratio, TooLargeError, cancel, unknowns
from derive.engine.algebra.relations import by_definitions
from derive.engine.algebra.walks import is_real_and_exact, slope, substituted, symbols_in
from derive.engine.functions import Function, function_of
from derive.system.errors import DerivationError

__all__ = ["DEPTH", "Expansion", "NoSeriesError", "series"]

#: `-log(small)`. It grows more slowly than any power, so it may stand in a coefficient.
DEPTH = sp.Symbol("depth.", positive=True)

_MAX_EXTRA_TERMS = 24
_ARGUMENT = sp.Symbol("argument.", real=True)


class NoSeriesError(DerivationError):
    """The expression has no Laurent series that this module can find."""


@dataclass(frozen=True)
class Expansion:
    """Coefficients by power, valid where no pivot is zero and every base is positive."""

    coefficients: dict[int, sp.Expr]
    pivots: tuple[sp.Expr, ...]
    bases: tuple[sp.Expr, ...]


@lru_cache(maxsize=1024)
def series(
    expression: sp.Expr, small: sp.Symbol, order: int, logarithms: bool = False
) -> Expansion:
    """Every term of the expansion about `small = 0`, up to `small**order`.

    With `logarithms`, the coefficients and pivots may be rational functions of `DEPTH`.
    """
    expression = no_hyperbolics(expression)
    constants = {*_constants_in(expression, small)}
    if logarithms:
        constants.add(DEPTH)
    extra = 1
    while extra <= _MAX_EXTRA_TERMS:
        try:
            return _Expander(small, constants, max(order, 0) + 1 + extra).expansion(
                expression, order
            )
        except _NewConstantError as found:
            constants |= unknowns(found.args[0])
        except _TooFewTermsError:
            extra += 1 + extra // 2
        except (TooLargeError, ZeroDivisionError):
            break
    raise NoSeriesError(f"no series of {expression} about {small} = 0 was found.")


def _constants_in(expression: sp.Expr, small: sp.Symbol) -> Iterator[sp.Expr]:
    """Those that can be seen beforehand. Each other one costs a new start."""
    for atom in unknowns(expression):
        if small not in symbols_in(atom):
            yield atom
        elif atom.is_Pow or function_of(atom):
            for part in atom.args:
                yield from _constants_in(part, small)


class _NewConstantError(Exception):
    """The field lacks this constant; start again with it."""


class _TooFewTermsError(Exception):
    """Cancellation used up the terms; start again with more."""


@dataclass(frozen=True)
class _Series:
    """The sum of `terms[k] * small**k`, plus `O(small**known)`. No term is zero."""

    terms: dict[int, Ratio]
    known: int

    @staticmethod
    def of(terms: dict[int, Ratio], known: int) -> "_Series":
        return _Series({k: c for k, c in sorted(terms.items()) if k < known and c}, known)

    @property
    def lowest(self) -> int:
        return min(self.terms, default=self.known)

    def shifted(self, power: int) -> "_Series":
        return _Series({k + power: c for k, c in self.terms.items()}, self.known + power)

    def __add__(self, other: "_Series") -> "_Series":
        total = dict(self.terms)
        for power, coefficient in other.terms.items():
            total[power] = total[power] + coefficient if power in total else coefficient
        return _Series.of(total, min(self.known, other.known))

    def __mul__(self, other: "_Series") -> "_Series":
        known = min(self.known + other.lowest, other.known + self.lowest)
        total: dict[int, Ratio] = {}
        for i, a in self.terms.items():
            for j, b in other.terms.items():
                if i + j < known:
                    total[i + j] = total[i + j] + a * b if i + j in total else a * b
        return _Series.of(total, known)

    def __pow__(self, count: int) -> "_Series":
        """For a positive count."""
        if count == 1:
            return self
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def scaled(self, factor: Ratio) -> "_Series":
        return _Series.of({k: c * factor for k, c in self.terms.items()}, self.known)


class _Expander:
    def __init__(self, small: sp.Symbol, constants: set[sp.Expr], terms: int) -> None:
        if not all(map(is_real_and_exact, constants)):
            raise NoSeriesError("a coefficient is not an exact real number.")
        self.small, self.constants, self.length = small, constants, terms
        self.generators = Generators(*constants)
        self.field = self.generators.field(*constants)
        self.pivots: dict[sp.Expr, None] = {}
        self.bases: dict[sp.Expr, None] = {}
        self.done: dict[sp.Expr, _Series] = {}

    def expansion(self, expression: sp.Expr, order: int) -> Expansion:
        found = self._leading(self.expand(expression))
        if found.known <= order:
            raise _TooFewTermsError
        coefficients = {k: self._expression(c) for k, c in found.terms.items() if k <= order}
        return Expansion(coefficients, tuple(self.pivots), tuple(self.bases))

    def _expression(self, coefficient: Ratio) -> sp.Expr:
        return self.generators.restore(self.field.quotient(coefficient))

    def _constant(self, value: sp.Expr) -> Ratio:
        if not unknowns(value) <= self.constants:
            raise _NewConstantError(value)
        return self.field(value)

    @cached_property
    def _has_relations(self) -> bool:
        """May a coefficient be zero although the field does not see it?"""
        return any(self.generators.radicals()) or not all(x.is_Symbol for x in self.field.atoms)

    def _leading(self, found: _Series) -> _Series:
        """Without the zeros in disguise at its start."""
        terms = dict(found.terms)
        while self._has_relations and terms and is_zero(self._expression(terms[min(terms)])):
            del terms[min(terms)]
        return _Series(terms, found.known)

    def expand(self, node: sp.Expr) -> _Series:
        if node not in self.done:
            self.done[node] = self._expand(node)
        return self.done[node]

    def _expand(self, node: sp.Expr) -> _Series:
        if node == self.small:
            return _Series({1: self.field.one}, self.length + 1)
        if node.is_Add:
            return reduce(_Series.__add__, map(self.expand, node.args))
        if node.is_Mul:
            return reduce(_Series.__mul__, map(self.expand, node.args))
        if node.is_Pow and node.exp.is_Integer:
            base = self.expand(node.base)
            return (base if node.exp > 0 else self._reciprocal(base)) ** abs(int(node.exp))
        if self.small not in symbols_in(node):
            return _Series.of({0: self._constant(node)}, self.length)
        if node.is_Pow and node.exp.is_Rational:
            return self._root(self.expand(node.base), node.exp)
        if node.is_Pow:
            return self._exp(self.expand(node.exp) * self._log(self.expand(node.base)))
        if isinstance(node, sp.exp):
            return self._exp(self.expand(node.args[0]))
        if isinstance(node, sp.log):
            return self._log(self.expand(node.args[0]))
        if (function := function_of(node)) is None or function.has_corners:
            raise NoSeriesError(f"no series is known for {node}.")
        if function.definition is not None:
            return self.expand(by_definitions(node))
        return self._composed(function, node.args[0])

    def _reciprocal(self, divisor: _Series) -> _Series:
        divisor = self._leading(divisor)
        if not divisor.terms:
            raise _TooFewTermsError
        shift = divisor.lowest
        self.pivots[self._expression(divisor.terms[shift])] = None
        inverse = [divisor.terms[shift] ** -1]
        later = [(j - shift, c) for j, c in divisor.terms.items() if j > shift]
        for k in range(1, divisor.known - shift):
            earlier = (c * inverse[k - j] for j, c in later if j <= k)
            inverse.append(-sum(earlier, self.field.zero) * inverse[0])
        return _Series.of(dict(enumerate(inverse, -shift)), divisor.known - 2 * shift)

    def _start(self, argument: _Series) -> sp.Expr:
        """What the argument of a function tends to."""
        if argument.known < 1:
            raise _TooFewTermsError
        if argument.lowest < 0:
            raise NoSeriesError("an argument grows without bound.")
        start = self._expression(argument.terms.get(0, self.field.zero))
        if DEPTH in symbols_in(start):
            raise NoSeriesError("an argument has a logarithm that grows without bound.")
        return start

    def _composed(self, function: Function, inside: sp.Expr) -> _Series:
        """By Taylor's formula, strictly inside the function's domain."""
        argument = self._leading(self.expand(inside))
        start = self._start(argument)
        if function.symbolic is sp.gamma and start.is_Integer and -self.length < start <= 0:
            return self.expand(sp.gamma(inside + 1) / inside)
        for need in function.domain(start):
            if is_zero(need.expression):
                raise NoSeriesError(f"{function.name} has no series at {start}.")
            (self.pivots if need.kind == "nonzero" else self.bases)[need.expression] = None
        step = _Series({k: c for k, c in argument.terms.items() if k > 0}, argument.known)
        power = _Series({0: self.field.one}, argument.known)
        total = power * self.expand(function.symbolic(start))
        (derivative,) = function.slopes(_ARGUMENT)
        for k in range(1, (argument.known - 1) // step.lowest + 1):
            power = (power * step).scaled(self.field.one / k)
            total += power * self.expand(substituted(derivative, {_ARGUMENT: start}))
            derivative = slope(derivative, _ARGUMENT)
        if not step.terms:  # the slope must be finite, even if no term shows it
            self.expand(substituted(derivative, {_ARGUMENT: start}))
        return total

    def _root(self, base: _Series, exponent: sp.Rational) -> _Series:
        """A rational power, which may have a whole power of the small variable as a factor."""
        base = self._leading(base)
        if not base.terms:
            raise _TooFewTermsError
        shift = base.lowest * exponent
        if not shift.is_Integer:
            raise NoSeriesError("a root has a fractional order.")
        unit = self._exp(self.expand(exponent) * self._log(base.shifted(-base.lowest)))
        return unit.shifted(int(shift))

    def _exp(self, argument: _Series) -> _Series:
        argument = self._leading(argument)
        if DEPTH in self.constants and argument.lowest == 0 < argument.known:
            power = -cancel(slope(self._expression(argument.terms[0]), DEPTH))
            if power.is_Integer and power != 0:
                return self._exp(argument + self.expand(power * DEPTH)).shifted(int(power))
        result = [self._constant(sp.exp(self._start(argument)))]
        for k in range(1, argument.known):  # from f' = z' f
            earlier = (c * j * result[k - j] for j, c in argument.terms.items() if 0 < j <= k)
            result.append(sum(earlier, self.field.zero) / k)
        return _Series.of(dict(enumerate(result)), argument.known)

    def _log(self, argument: _Series) -> _Series:
        argument = self._leading(argument)
        if not argument.terms:
            raise _TooFewTermsError
        if order := argument.lowest:
            if DEPTH not in self.constants:
                raise NoSeriesError("a logarithm grows without bound.")
            return self._log(argument.shifted(-order)) + self.expand(-order * DEPTH)
        start = self._start(argument)
        self.bases[start] = None
        rate = _Series.of({k - 1: c * k for k, c in argument.terms.items()}, argument.known - 1)
        ratio = rate * self._reciprocal(argument)
        terms = {k + 1: c / (k + 1) for k, c in ratio.terms.items()}
        return _Series.of({0: self._constant(sp.log(start)), **terms}, ratio.known + 1)
