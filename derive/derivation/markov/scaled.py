"""Positive totals as code can hold them: moderate coefficients times exponentials.

A weight such as `rho**K` overflows long before a probability does. So each stretch is measured
against its own peak, and peaks are compared by their exponents, which cancel symbolically.
"""

from dataclasses import dataclass, field
from functools import cache, reduce

import sympy as sp

from derive.engine.algebra.binders import BINDERS
from derive.engine.algebra.calls import callee, is_composed
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import ANY_SIGN, signs
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in

__all__ = ["Height", "Routines", "Scaled", "least_power", "product_of_falls", "with_plain_corners"]


class Height(sp.Function):
    """A climb or a descent of the weight's logarithm. It is never negative.

    It is a `length` times a `decay`. Along a chain, `ratio` is `exp(-decay)` unless that is 1.
    """

    @classmethod
    def eval(cls, length: sp.Expr, decay: sp.Expr = sp.S.One, *ratio: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if 0 in (length, decay) else None

    @property
    def size(self) -> sp.Expr:
        length, decay = (*self.args, sp.S.One)[:2]
        return decay * (
            _sealed(length)
            if len(self.args) == 2 and decay.is_Rational and length.is_Add
            else length
        )

    def fall(self, times: sp.Expr) -> sp.Expr:
        """The exponential of minus so many times its size."""
        if len(self.args) < 3:
            return sp.exp(-times * self.size)
        length, decay, ratio = self.args
        return _power()(ratio, decay, times * length)


def _sealed(value: sp.Expr) -> sp.Expr:
    """Or SymPy would scatter a difference's terms among others, where they would cancel."""
    return _operation("sealed", sp.Add, 1)(value)


@cache
def _operation(name: str, kind: type, arity: int) -> sp.FunctionClass:
    """As a call, it is one unknown to SymPy and to the proof of the code around it."""
    operands = sp.symbols("x y", real=True)[:arity]
    return callee(name, Domain(*map(Parameter, operands)), kind(*operands))


def with_plain_corners(node: sp.Expr) -> sp.Expr:
    """With calls for its minima and maxima, if one is inside another: their cases multiply."""

    def called(part: sp.Expr) -> sp.Expr:
        if isinstance(part, BINDERS) or not has_kind(part, sp.Min, sp.Max):
            return part
        parts = map(called, part.args)
        if isinstance(part, sp.Min | sp.Max):
            return reduce(_operation(part.func.__name__.lower() + "imum", part.func, 2), parts)
        return part.func(*parts)

    corners = node.atoms(sp.Min, sp.Max)
    is_nested = any(has_kind(x, sp.Min, sp.Max) for each in corners for x in each.args)
    return called(node) if is_nested else node


@cache
def _power() -> sp.FunctionClass:
    """A ratio near 1 has lost digits to rounding, and so has the logarithm of one far from 1."""
    ratio = sp.Symbol("ratio", positive=True)
    decay, length = sp.symbols("decay length", nonnegative=True)
    sizes = (Parameter(each, 0, lower_closed=True) for each in (decay, length))
    body = sp.Piecewise((sp.exp(-decay * length), decay < 1), (ratio**length, True))
    words = "exp(-decay length). The ratio is exp(-decay), unless the decay is 0."
    return callee("power", Domain(Parameter(ratio, 0), *sizes), body, words=words)


@dataclass(frozen=True)
class Scaled:
    """The sum of `coefficient * exp(exponent)`, by exponent. Each exponent is a sum of heights."""

    terms: dict[sp.Expr, sp.Expr]

    @staticmethod
    def of(coefficient: "sp.Expr | Scaled | int", exponent: sp.Expr = sp.S.Zero) -> "Scaled":
        if isinstance(coefficient, Scaled):
            return coefficient
        return Scaled({} if coefficient == 0 else {exponent: sp.S(coefficient)})

    def __add__(self, other: "sp.Expr | Scaled | int") -> "Scaled":
        added = Scaled.of(other).terms.items()
        return Scaled(self.terms | {z: self.terms.get(z, 0) + c for z, c in added})

    def times(self, other: "sp.Expr | Scaled | int") -> "Scaled":
        total = Scaled({})
        for z, c in self.terms.items():
            for y, b in Scaled.of(other).terms.items():
                total += Scaled({z + y: c * b})
        return total

    __radd__, __mul__, __rmul__ = __add__, times, times

    def __pow__(self, power: int) -> "Scaled":
        """Only one term can have a negative power."""
        if power >= 0:
            return reduce(Scaled.times, [self] * power, Scaled.of(1))
        ((exponent, coefficient),) = self.terms.items()
        return Scaled({power * exponent: coefficient**power})

    @property
    def peaks(self) -> list[sp.Expr]:
        """The exponents that may be the largest."""
        return [z for z in self.terms if not any(_is_above(y, z) for y in self.terms)]

    @property
    def climbs(self) -> sp.Expr:
        """Its one exponent, without the descents."""
        (exponent,) = self.terms
        return sp.Add(*(x for x in sp.Add.make_args(exponent) if x.as_coeff_Mul()[0] > 0))

    def against(self, peaks: list[sp.Expr]) -> sp.Expr:
        """Its value over the exponential of the largest of these."""
        return sp.Add(*(c * least_power([z - p for p in peaks]) for z, c in self.terms.items()))

    def below(self, peak: sp.Expr) -> sp.Expr:
        """As `against`, where a factor that underflows by itself leaves nothing that matters."""
        return sp.Add(*(c * product_of_falls(z - peak) for z, c in self.terms.items()))


def _is_above(one: sp.Expr, other: sp.Expr) -> bool:
    weights = (one - other).as_coefficients_dict().items()
    return one != other and all(isinstance(z, Height) and weight > 0 for z, weight in weights)


def least_power(exponents: list[sp.Expr]) -> sp.Expr:
    kept = [z for z in exponents if not any(_is_above(z, y) for y in exponents)]
    plain = (rebuilt(each, (Height,), lambda height: height.size) for each in kept)
    return sp.exp(sp.Min(*plain, evaluate=False))


def product_of_falls(exponent: sp.Expr) -> sp.Expr:
    weights = exponent.as_coefficients_dict().items()
    if not all(isinstance(height, Height) and weight < 0 for height, weight in weights):
        return least_power([exponent])
    return sp.Mul(*(height.fall(-weight) for height, weight in weights))


@dataclass
class Routines:
    """The private functions of one formula's code, each with a name of its own."""

    domain: Domain
    _names: dict[sp.Expr, str] = field(default_factory=dict)

    def call(self, role: str, body: sp.Expr, words: str = "") -> sp.Expr:
        """`body` as a routine. If it calls no other, it is stabilized by itself."""
        if body.is_Atom or not symbols_in(body):
            return body
        if body not in self._names:
            earlier = sum(name.rstrip("0123456789") == role for name in self._names.values())
            self._names[body] = f"{role}{earlier + 1}"
        domain = self.domain.needed_by(body)
        plain = with_plain_corners(body) if is_composed(body) else body
        return callee(self._names[body], domain, plain, words=words)(*domain.symbols)

    def without_pieces(self, node: sp.Expr) -> sp.Expr:
        """With a routine for each choice that is left in it, outside its sums and integrals."""
        if isinstance(node, BINDERS) or not has_kind(node, sp.Piecewise):
            return node
        if isinstance(node, sp.Piecewise):
            return self.call("choice", node)
        return node.func(*map(self.without_pieces, node.args))

    def possible(self, sign: sp.Expr | None) -> frozenset[int]:
        return ANY_SIGN if sign is None else signs(sign, self.domain)

    def either(
        self,
        role: str,
        slope: sp.Expr,
        sign: sp.Expr | None,
        rising: sp.Expr,
        falling: sp.Expr,
        words: str = "",
    ) -> sp.Expr:
        """By the sign of `slope`, which is that of the simpler `sign`. At 0 they agree."""
        possible = self.possible(sign)
        if 1 not in possible or rising == falling:
            return falling
        if -1 not in possible:
            return rising
        return self.call(role, sp.Piecewise((rising, slope > 0), (falling, True)), words)

    def rises(self, slope: sp.Expr, sign: sp.Expr | None) -> tuple[sp.Expr, sp.Expr]:
        """How far it is above 0, and how far below."""
        possible = self.possible(sign)

        def part(side: int) -> sp.Expr:
            if side not in possible or slope == 0:
                return sp.S.Zero
            return sp.Max(side * slope, 0, evaluate=False) if -side in possible else side * slope

        return part(1), part(-1)
