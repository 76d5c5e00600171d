"""Arithmetic that is exact while its numbers are rational, and otherwise bounds its own error.

Cancellation is then measured, and not guessed from two precisions, which can agree on a wrong zero.
The balls are Arb's for the prover, and mpmath's for the reference of the property tests.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from fractions import Fraction
from functools import cache, lru_cache, reduce
from operator import add, mul
from typing import Any, ClassVar

import mpmath
import sympy as sp
from flint import fmpq
from mpmath import mpf

from derive.engine.algebra.evaluator import MAX_TERMS, Arithmetic, SingularPointError
from derive.engine.algebra.walks import symbols_in
from derive.engine.functions import FUNCTIONS, Function, Need
from derive.system.errors import PrecisionError

__all__ = [
    "MAX_BITS",
    "MAX_EXPONENT_BITS",
    "CoarseExponentError",
    "ExactOrBall",
    "ExactPoint",
    "HugeExponentError",
    "TooCoarseError",
    "to_rationals",
]

MAX_BITS = 1 << 17
MAX_EXPONENT_BITS = 1 << 14
_GUARD_BITS = 60
_MAX_EXACT_POWER_BITS = 1 << 13
_MAX_SQUARED = 64  # a higher power of a ball goes by its logarithm
_MAX_EXACT_ARGUMENT = 200
_SLOWEST = 2e-5  # the least by which the ratio of two terms of a series must end below 1
_TAIL = 4  # beyond this, erf is taken apart
_ZERO, _ONE, _HALF = fmpq(0), fmpq(1), fmpq(1, 2)
_EXP, _LOG, _SQRT = (FUNCTIONS[name] for name in ("exp", "log", "sqrt"))

ExactPoint = Mapping[sp.Symbol, Fraction | sp.Rational]


class HugeExponentError(PrecisionError):
    """The expression has a value here, but an exponent is too large to find it."""

    def __init__(self, message: str = "an exponent is too large to evaluate.") -> None:
        super().__init__(message)


class TooCoarseError(ArithmeticError):
    """A radius swallowed a divisor or an argument; more bits may help."""


class CoarseExponentError(TooCoarseError):
    """The radius of an exponent is above 1."""


def to_rationals(point: ExactPoint) -> dict[sp.Symbol, fmpq]:
    return {name: fmpq(int(x.numerator), int(x.denominator)) for name, x in point.items()}


class ExactOrBall(Arithmetic[Any]):
    """A number is an `fmpq`, or a ball with `+`, `*` and `/`. `bits` are wanted of the result."""

    #: May an integral be estimated? Its radius is then no bound.
    estimates_integrals: ClassVar[bool] = True
    #: A series that needs more terms is given up.
    series_terms: ClassVar[int] = MAX_TERMS

    def __init__(self, bits: int, working: int) -> None:
        self.bits, self.working = bits, working
        #: For a rational base: its last high power, and the count of that.
        self._powers: dict[tuple[int, int], tuple[Any, int]] = {}

    @abstractmethod
    def precision(self) -> AbstractContextManager[object]:
        """Balls have the working precision inside this block."""

    @abstractmethod
    def ball(self, number: Any) -> Any:
        """A ball stays as it is."""

    @abstractmethod
    def around(self, middle: mpf, radius: mpf) -> Any: ...

    @abstractmethod
    def middle_and_radius(self, ball: Any) -> tuple[mpf, mpf]: ...

    @abstractmethod
    def sign_of_ball(self, ball: Any) -> int:
        """Or `TooCoarseError`, if it holds 0 and other numbers."""

    @abstractmethod
    def apply_to_balls(self, function: Function, balls: list[Any]) -> Any:
        """They lie in the function's domain."""

    @classmethod
    def settled(
        cls,
        expression: sp.Expr,
        point: ExactPoint,
        bits: int = 80,
        *,
        negligible: mpf | float = 0,
        max_bits: int = MAX_BITS,
    ) -> mpf:
        """The value, with a relative error below `2**-bits`; zero if it is below `negligible`."""
        exact, working = to_rationals(point), bits + _GUARD_BITS
        expression = _with_exponents_outside(cls(bits, working).with_tails_apart(expression, exact))
        while True:
            arithmetic = cls(bits, working)
            try:
                with arithmetic.precision():
                    ball = arithmetic.ball(arithmetic.value(expression, exact))
                    middle, radius = arithmetic.middle_and_radius(ball)
                if radius <= mpmath.ldexp(abs(middle), -bits):
                    return middle
                if abs(middle) + radius < negligible:
                    return mpf(0)
            except TooCoarseError as error:
                if working >= max_bits and isinstance(error, CoarseExponentError):
                    raise HugeExponentError from None
            if working >= max_bits:
                raise PrecisionError(
                    f"the value did not settle with {max_bits} bits: it is zero, or its terms "
                    "cancel further than that."
                )
            working = min(3 * working, max_bits)

    def with_tails_apart(self, expression: sp.Expr, point: Mapping[Any, fmpq]) -> sp.Expr:
        """Far out, `erf` is 1 or -1 but for a tail that no precision could see beside that.

        With the two apart, the constant cancels exactly in `1 - erf(x)`.
        """
        sides = []
        for argument in _arguments_of_erf(expression):
            with suppress(ArithmeticError, PrecisionError), self.precision():
                middle, _ = self.middle_and_radius(self.ball(self.value(argument, point)))
                if abs(middle) > _TAIL:
                    sides.append((argument, 1 if middle > 0 else -1))
        return _with_tails_apart(expression, tuple(sides)) if sides else expression

    def rational(self, number: fmpq) -> fmpq:
        return number

    def constant(self, node: sp.Expr) -> Any:
        if not node.is_NumberSymbol:
            raise SingularPointError
        with mpmath.workprec(self.working + 20):
            value = mpf(node._as_mpf_val(self.working + 20))
            return self.around(value, mpmath.ldexp(value, -self.working))

    def sign(self, number: Any) -> int:
        return super().sign(number) if type(number) is fmpq else self.sign_of_ball(number)

    def add(self, terms: list[Any]) -> Any:
        exact, balls = _ZERO, []
        for term in terms:
            if type(term) is fmpq:
                exact += term
            else:
                balls.append(term)
        if not balls:
            return exact
        return reduce(add, balls, self.ball(exact)) if exact else reduce(add, balls)

    def multiply(self, factors: list[Any]) -> Any:
        exact, balls = _ONE, []
        for factor in factors:
            if type(factor) is fmpq:
                exact *= factor
            else:
                balls.append(factor)
        if not balls or not exact:
            return exact
        return reduce(mul, balls) if exact == _ONE else reduce(mul, balls, self.ball(exact))

    def divide(self, dividend: Any, divisor: Any) -> Any:
        if self.sign(divisor) == 0:
            raise SingularPointError
        if type(divisor) is fmpq:
            return self.multiply([dividend, 1 / divisor])
        return _ZERO if _is(dividend, _ZERO) else self.ball(dividend) / divisor

    def power(self, base: Any, exponent: Any) -> Any:
        if _is(base, _ONE) or _is(exponent, _ZERO):
            return _ONE
        if type(exponent) is fmpq and exponent.q == 1:
            return self._whole_power(base, int(exponent))
        if _is(exponent, _HALF):
            return self.apply(_SQRT, [base])
        if self.sign(base) == 0:
            if (sign := self.sign(exponent)) < 0:
                raise SingularPointError
            return _ZERO if sign else _ONE
        return self.apply(_EXP, [self.multiply([exponent, self.apply(_LOG, [base])])])

    def _whole_power(self, base: Any, count: int) -> Any:
        if type(base) is fmpq:
            if not base and count < 0:
                raise SingularPointError
            if base.height_bits() * abs(count) <= _MAX_EXACT_POWER_BITS or abs(count) == 1:
                return base**count
            return self._from_last_power(base, count)
        if count < 0:
            return self.divide(_ONE, self._whole_power(base, -count))
        if count <= _MAX_SQUARED:
            if count == 1:
                return base
            half = self._whole_power(base, count // 2)
            return half * half * base if count % 2 else half * half
        return self._by_logarithm(base, count)

    def _from_last_power(self, base: fmpq, count: int) -> Any:
        """The terms of a sum ask for one power after another."""
        key = int(base.p), int(base.q)
        power, last = self._powers.get(key, (_ONE, 0))
        if count == last + 1:
            power = self.multiply([power, base])
        elif count != last:
            power = self._by_logarithm(base, count)
        self._powers[key] = power, count
        return power

    def _by_logarithm(self, base: Any, count: int) -> Any:
        if (sign := self.sign(base)) == 0:
            return _ZERO
        logarithm = self.apply(_LOG, [self.multiply([fmpq(sign), base])])
        size = self.apply(_EXP, [self.multiply([fmpq(count), logarithm])])
        return self.multiply([fmpq(sign), size]) if count % 2 else size

    def apply(self, function: Function, arguments: list[Any]) -> Any:
        if not all(type(each) is fmpq for each in arguments):
            return self._enclosed(function, arguments)
        if function.has_corners:
            return function.precise(*arguments)
        fractions = tuple((int(each.p), int(each.q)) for each in arguments)
        return _at_rationals(type(self), self.working, function, fractions)

    def _exact_if_known(self, function: Function, arguments: list[fmpq]) -> Any:
        if function is _SQRT and (root := _exact_root(arguments[0])) is not None:
            return root
        if (known := _known_value(function, *arguments)) is None:
            return self._enclosed(function, arguments)
        value = self.value(known, {})  # first, since it knows a pole for one
        self._require(function, arguments)
        return value

    def _enclosed(self, function: Function, arguments: list[Any]) -> Any:
        self._require(function, arguments)
        return self.apply_to_balls(function, [self.ball(each) for each in arguments])

    def wave(self, function: Function, angle: Any, half_turns: Any) -> Any:
        """No ball could show that `sin(pi n)` is 0."""
        if type(half_turns) is fmpq and (quarters := 2 * half_turns).q == 1:
            return fmpq(int(function.symbolic(int(quarters) % 4 * sp.pi / 2)))
        return super().wave(function, angle, half_turns)

    def _require(self, function: Function, arguments: list[Any]) -> None:
        names, needs = _needs(function)
        for expression, kind in needs:
            sign = self.sign(self.value(expression, dict(zip(names, arguments, strict=True))))
            if (sign < 0 and kind != "nonzero") or (sign == 0 and kind != "nonnegative"):
                raise SingularPointError

    def whole_number(self, number: Any) -> int:
        if type(number) is not fmpq:
            raise PrecisionError("the end of a sum or a product is not plainly a whole number.")
        return super().whole_number(number)

    def shortened(self, number: Any) -> Any:
        is_long = type(number) is fmpq and number.height_bits() > _MAX_EXACT_POWER_BITS
        return self.ball(number) if is_long else number

    def series(self, node: sp.Sum, point: Mapping[Any, Any]) -> Any:
        """Its first terms, and a bound on the others from the ratio of two in a row."""
        from derive.engine.algebra.tails import later_ratios, term_ratio

        (index, low, _), last = node.limits[-1], sp.Dummy(integer=True)
        ratio = term_ratio(node.function, index) if len(node.limits) == 1 else None
        if (pairs := None if ratio is None else later_ratios(ratio, index)) is None:
            return self.unknown(node, [], point)
        first = self.whole_number(self.value(low, point))
        halfway = {**point, index: fmpq(first + self.series_terms // 2)}
        # By less than this at each step, the terms would not lose the working bits in time.
        fall = max(_SLOWEST, self.working * math.log(2) / self.series_terms)
        if self._largest(pairs, halfway) > math.exp(-fall):
            raise PrecisionError(
                f"{node} is not known to converge within {self.series_terms} terms."
            )
        head, count = sp.Sum(node.function, (index, low, last)), 8
        while count <= self.series_terms:
            end, count = fmpq(first + count), count + count // 2
            if (most := self._largest(pairs, {**point, index: end})) < 1:
                total = self.ball(self.value(head, {**point, last: end}))
                rest = self._size(self.value(node.function, {**point, index: end})) / (1 - most)
                if rest <= mpmath.ldexp(self._size(total), 8 - self.working):
                    return total + self.around(mpf(0), 2 * rest)
        raise PrecisionError(f"{node} did not converge within {self.series_terms} terms.")

    def _size(self, number: Any) -> mpf:
        middle, radius = self.middle_and_radius(self.ball(number))
        return abs(middle) + radius

    def _largest(self, pairs: Sequence[tuple[sp.Expr, sp.Expr]], point: Mapping[Any, Any]) -> mpf:
        """At least the size of each quotient. It is infinite unless the divisors have one sign."""
        values = [[self.value(each, point) for each in pair] for pair in pairs]
        if {self.sign(below) for _, below in values} not in ({1}, {-1}):
            return mpmath.inf
        return max(self._size(self.divide(*each)) for each in values) * (1 + _SLOWEST / 8)

    def integral(self, node: sp.Integral, point: Mapping[Any, Any]) -> Any:
        from derive.engine.algebra.quadrature import integrate

        *inner, (variable, *ends) = node.limits
        if not self.estimates_integrals or len(ends) != 2 or ends[0] == sp.oo or ends[1] == -sp.oo:
            return self.unknown(node, [], point)
        integrand = sp.Integral(node.function, *inner) if inner else node.function
        lower, upper = (
            None if end in (sp.oo, -sp.oo) else self._middle(self.value(end, point)) for end in ends
        )
        if lower is not None and lower == upper:
            return _ZERO
        inputs = {each: self._middle(point[each]) for each in symbols_in(integrand) - {variable}}
        # A retry is usually for a huge exponent elsewhere, so the integral gains bits more slowly.
        bits = self.bits + 6 + 40 * ((self.working - self.bits) // 1000)
        return self.around(*integrate(integrand, variable, (lower, upper), inputs, bits))

    def _middle(self, number: Any) -> fmpq:
        if type(number) is fmpq:
            return number
        negative, mantissa, exponent, _ = self.middle_and_radius(number)[0]._mpf_
        if abs(exponent) > MAX_BITS:
            raise HugeExponentError
        return (-1) ** negative * fmpq(int(mantissa)) * fmpq(2) ** int(exponent)


@lru_cache(maxsize=1 << 15)
def _at_rationals(
    kind: type[ExactOrBall], working: int, function: Function, at: tuple[tuple[int, int], ...]
) -> Any:
    """Each term of a sum needs the same logarithm, and each input the same factorials."""
    arithmetic = kind(working, working)
    with arithmetic.precision():
        return arithmetic._exact_if_known(function, [fmpq(*each) for each in at])


@lru_cache(maxsize=4096)
def _arguments_of_erf(expression: sp.Expr) -> set[sp.Expr]:
    """Those with no variable of a sum or an integral."""
    arguments = {each.args[0] for each in expression.atoms(sp.erf, sp.erfc)}
    return {each for each in arguments if each.free_symbols <= expression.free_symbols}


@lru_cache(maxsize=256)
def _with_tails_apart(expression: sp.Expr, sides: tuple[tuple[sp.Expr, int], ...]) -> sp.Expr:
    values = {}
    for argument, side in sides:
        erf = side * (1 - sp.erfc(side * argument, evaluate=False))
        values[sp.erf(argument, evaluate=False)] = erf
        values[sp.erfc(argument, evaluate=False)] = 1 - erf
    return expression.xreplace(values)


@lru_cache(maxsize=4096)
def _with_exponents_outside(expression: sp.Expr) -> sp.Expr:
    """`log(a exp(z))` as `z + log(a)`, since no ball holds a digit of `exp(-exp(1e20))`."""
    opened = {}
    for each in expression.atoms(sp.log):
        factors = sp.Mul.make_args(each.args[0])
        powers, others = sp.sift(factors, lambda x: isinstance(x, sp.exp), binary=True)
        if powers:
            rest = sp.log(sp.Mul(*others, evaluate=False), evaluate=False)
            opened[each] = sp.Add(*(x.exp for x in powers), rest, evaluate=False)
    return expression.xreplace(opened)


def _is(number: Any, exact: fmpq) -> bool:
    return type(number) is fmpq and bool(number == exact)


def _exact_root(square: fmpq) -> fmpq | None:
    is_square = square >= 0 and square.p.is_square() and square.q.is_square()
    return fmpq(square.p.isqrt(), square.q.isqrt()) if is_square else None


def _known_value(function: Function, *arguments: fmpq) -> sp.Expr | None:
    """Such as `log(1)`, `acos(-1)` and `gamma(5)`, which no ball would give exactly."""
    if any(each.q != 1 or abs(each) > _MAX_EXACT_ARGUMENT for each in arguments):
        return None
    return _value_at_integers(function, *map(int, arguments))


@lru_cache(maxsize=4096)
def _value_at_integers(function: Function, *arguments: int) -> sp.Expr | None:
    value = function.symbolic(*map(sp.Integer, arguments))
    return None if value.has(sp.Function, sp.Pow) else value


@cache
def _needs(function: Function) -> tuple[tuple[sp.Symbol, ...], list[Need]]:
    names = sp.symbols(f"argument.:{function.arity}", real=True)
    return names, function.domain(*names)
