"""The value of an expression as written: a rational if it plainly is one, and otherwise a ball."""

import operator
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, reduce
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, ctx, fmpq
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.syntax import BINDERS, Syntax
from derive.engine.functions import Function
from derive.engine.prove.assertion import FormulaCall, as_syntax, is_endless
from derive.engine.prove.second_opinion.estimates import estimated_integral, estimated_series

__all__ = [
    "NotRealError",
    "Number",
    "Place",
    "Reading",
    "SingularError",
    "UnknownError",
    "is_inside",
    "sign_of",
]

Number: TypeAlias = fmpq | arb
Place = Mapping[sp.Symbol, Number]

_MAX_TERMS = 40
_EXACT_BITS = 4000
_ESTIMATE_BITS = 200
_MODERATE = fmpq(13)
_ZERO, _ONE = fmpq(0), fmpq(1)
_CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e, sp.EulerGamma: arb.const_euler}
_COMPARISONS = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}
_ALLOWED = {"positive": {1}, "nonnegative": {0, 1}, "nonzero": {-1, 1}}


class SingularError(Exception):
    """It divides by zero, or the like. There may be a limit."""


class NotRealError(Exception):
    """It has no real value."""


class UnknownError(Exception):
    """The balls are too wide to tell, or there is no way to compute it."""


def sign_of(number: Number) -> int:
    if number > 0:
        return 1
    if number < 0:
        return -1
    if number == 0:
        return 0
    raise UnknownError


class Reading:
    """Values at one place, at Arb's current precision. An unspecified function is made up."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.known: dict[int, tuple[Syntax, Any]] = {}

    def of(self, expression: sp.Basic) -> Any:
        if expression.is_Atom:
            return self._leaf(expression)
        return self.value(as_syntax(expression))

    def value(self, node: Syntax) -> Any:
        if (known := self.known.get(id(node))) is not None:
            return known[1]
        found = self._computed(node)
        if type(found) is fmpq and found.height_bits() > ctx.prec + _EXACT_BITS:
            found = arb(found)
        elif type(found) is arb and not found.is_finite():
            raise UnknownError
        self.known[id(node)] = node, found
        return found

    def _computed(self, node: Syntax) -> Any:
        operation = node.operation
        if operation == "leaf":
            return self._leaf(node.value)
        if operation == "pieces":
            for value, condition in zip(node.parts[::2], node.parts[1::2], strict=True):
                if self.value(condition):
                    return self.value(value)
            raise NotRealError
        if operation in ("and", "or"):
            return (all if operation == "and" else any)(map(self.value, node.parts))
        if operation in BINDERS:
            body, variable, *_ = node.parts
            return self._total(node.value, body, variable.value, node.parts[2:])
        parts = [self.value(part) for part in node.parts]
        if isinstance(operation, Function):
            return _applied(operation, parts)
        if operation in _ARITHMETIC:
            return reduce(_ARITHMETIC[operation], parts)
        if operation in _COMPARISONS:
            return sign_of(parts[0] - parts[1]) in _COMPARISONS[operation]
        if operation in ("call", "diff"):
            return self._call(node, parts)
        if operation in ("neg", "not"):
            return -parts[0] if operation == "neg" else not parts[0]
        raise UnknownError

    def _leaf(self, value: sp.Basic) -> Any:
        if value.is_Symbol:
            return self.place[value]
        if value.is_Rational:
            return fmpq(value.p, value.q)
        if value in _CONSTANTS:
            return _CONSTANTS[value]()
        if value in (sp.true, sp.false):
            return bool(value)
        if isinstance(value, sp.Sum | sp.Product) and len(value.limits) == 1:
            ((index, *ends),) = value.limits
            return self._total(value, as_syntax(value.function), index, [*map(as_syntax, ends)])
        if isinstance(value, AppliedUndef):
            return self._made_up(value)
        if isinstance(value, sp.floor | sp.ceiling):
            number = self.of(value.args[0])
            whole = number.floor() if isinstance(value, sp.floor) else number.ceil()
            return whole if type(whole) is arb else fmpq(whole)
        raise UnknownError

    def _call(self, call: Syntax, arguments: list[Number]) -> Number:
        if isinstance(call, FormulaCall):
            domain = call.callee.domain
            place = dict(zip(domain.symbols, arguments, strict=True))
            if not is_inside(place, domain, whole=False):
                raise NotRealError
            if call.callee.body is not None:
                # At a singular point, only the call's own value knows the limit.
                with suppress(SingularError, UnknownError):
                    written: Number = Reading(place).value(call.callee.body)
                    return written
        found: Number = self.of(call.value)
        return found

    def _total(
        self, binder: sp.Expr, body: Syntax, variable: sp.Symbol, ends: Sequence[Syntax]
    ) -> Number:
        def at(value: Number) -> Any:
            return Reading({**self.place, variable: value}).value(body)

        first, last = (arb(float(x.value)) if is_endless(x.value) else self.value(x) for x in ends)
        if isinstance(binder, sp.Integral):
            return self._estimated(body, estimated_integral, at, arb(first), arb(last))
        if isinstance(binder, sp.Sum) and is_endless(ends[1].value) and _is_whole(first):
            return self._estimated(body, estimated_series, lambda k: at(first + k))
        if not (_is_whole(first) and _is_whole(last) and -1 <= last - first < _MAX_TERMS):
            raise UnknownError
        terms = [at(fmpq(k)) for k in range(int(first), int(last) + 1)]
        return sum(terms, _ZERO) if isinstance(binder, sp.Sum) else reduce(_times, terms, _ONE)

    def _estimated(
        self, body: Syntax, rule: Callable[..., arb | None], at: Callable[..., Any], *ends: arb
    ) -> arb:
        """Only for a smooth body and moderate numbers, where no narrow peak is likely to hide."""
        numbers = [*self.place.values(), *(fmpq(x.p, x.q) for x in body.value.atoms(sp.Rational))]
        is_moderate = all(each == 0 or 1 / _MODERATE < abs(each) < _MODERATE for each in numbers)
        is_plain = not body.value.has(ExprWithLimits, sp.Piecewise, sp.Min, sp.Max, AppliedUndef)
        if is_moderate and is_plain:
            with suppress(SingularError), ctx.workprec(_ESTIMATE_BITS):
                if (found := rule(lambda place: arb(at(place)), *ends)) is not None:
                    return found
        raise UnknownError

    def _made_up(self, call: AppliedUndef) -> Number:
        """Positive, and different for each name. It is 0 at 0 if the function is declared so."""
        seed = zlib.crc32(call.name.encode()) % 11 + 2
        total = sum((fmpq(k, seed) * self.of(x) for k, x in enumerate(call.args, 1)), _ZERO)
        if call.func(*(0 for _ in call.args)) == 0:
            return total
        return 1 + (total + seed) * (total + seed) / 50


def _is_whole(number: Number) -> bool:
    return type(number) is fmpq and number.q == 1


def _times(one: Number, other: Number) -> Number:
    return _ZERO if one == 0 or other == 0 else one * other


def _over(dividend: Number, divisor: Number) -> Number:
    if sign_of(divisor) == 0:
        raise SingularError
    return _times(dividend, 1 / divisor)


def _raised(base: Number, exponent: Number) -> Number:
    if exponent == 0 or base == 1:
        return _ONE
    if _is_whole(exponent):
        count = int(exponent)
        if count < 0:
            return _over(_ONE, _raised(base, -exponent))
        if base == 0 or base == -1:
            return base if count % 2 else base * base
        is_short = type(base) is fmpq and base.height_bits() * count < _EXACT_BITS
        return base**count if is_short else arb(base) ** count
    if (sign := sign_of(base)) == 0:
        if sign_of(exponent) < 0:
            raise SingularError
        return _ZERO
    if sign < 0:
        is_fractional = type(exponent) is fmpq or not exponent.contains_integer()
        raise NotRealError if is_fractional else UnknownError
    return _root(base) if exponent == fmpq(1, 2) else arb(base) ** arb(exponent)


def _root(square: Number) -> Number:
    if type(square) is fmpq and square.p.is_square() and square.q.is_square():
        return fmpq(square.p.isqrt(), square.q.isqrt())
    return arb(square).sqrt()


_ARITHMETIC: dict[str, Callable[[Number, Number], Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": _times,
    "/": _over,
    "^": _raised,
}


@cache
def _conditions(function: Function) -> tuple[tuple[sp.Symbol, ...], list[Any]]:
    names = sp.symbols(f"argument.:{function.arity}", real=True)
    return names, function.domain(*names)


def _applied(function: Function, arguments: list[Number]) -> Number:
    if len(arguments) > function.arity:  # a minimum or a maximum of many
        return reduce(lambda one, other: _applied(function, [one, other]), arguments)
    names, needs = _conditions(function)
    for expression, kind in needs:
        sign = sign_of(Reading(dict(zip(names, arguments, strict=True))).of(expression))
        if sign not in _ALLOWED[kind]:
            raise SingularError if sign == 0 else NotRealError
    if function.has_corners and all(type(each) is fmpq for each in arguments):
        found: Number = function.precise(*arguments)
        return found
    if function.name == "sqrt":
        return _root(arguments[0])
    ball = function.enclosure(*map(arb, arguments))
    is_short_integer = ball.is_exact() and abs(ball) < 1e300 and ball.is_integer()
    return fmpq(ball.unique_fmpz()) if is_short_integer else ball


def is_inside(place: Place, domain: Domain, *, whole: bool = True) -> bool:
    """Without `whole`, an integer may be any number. It raises `UnknownError` if it cannot tell."""
    reading = Reading(place)
    try:
        for each in domain:
            value = place[each.symbol]
            if whole and each.integer and not _is_whole(value):
                return False
            ends = ((each.lower, each.lower_closed, 1), (each.upper, each.upper_closed, -1))
            for end, closed, inward in ends:
                if is_endless(end):
                    continue
                sign = inward * sign_of(value - reading.of(end))
                if sign < 0 or (sign == 0 and not closed):
                    return False
        return all(sign_of(reading.of(gap)) in _ALLOWED[kind] for gap, kind in domain.assumed)
    except (SingularError, NotRealError):
        return False
