"""Positive totals as code can hold them: moderate coefficients times exponentials.

A weight such as `rho**K` overflows long before a probability does. So each stretch is measured
against its own peak, and peaks are compared by their exponents, which cancel symbolically.
"""

from dataclasses import dataclass, field
from math import prod

import sympy as sp

from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import ANY_SIGN, signs
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in

__all__ = ["Height", "Routines", "Scaled"]


class Height(sp.Function):
    """A climb or a descent of the weight's logarithm. It is never negative."""

    @classmethod
    def eval(cls, size: sp.Expr) -> sp.Expr | None:
        return size if size == 0 else None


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

    def __mul__(self, other: "sp.Expr | Scaled | int") -> "Scaled":
        total = Scaled({})
        for z, c in self.terms.items():
            for y, b in Scaled.of(other).terms.items():
                total += Scaled({z + y: c * b})
        return total

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, power: int) -> "Scaled":
        """Only one term can have a negative power."""
        if power >= 0:
            return prod([self] * power, start=Scaled.of(1))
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
        return sp.Add(*(c * _least_power([z - p for p in peaks]) for z, c in self.terms.items()))

    def value(self, peaks: list[sp.Expr]) -> sp.Expr:
        """If it is positive. A small coefficient joins the exponent, which alone could overflow."""
        if peaks == [0] or has_kind(sp.Tuple(*self.terms.values()), sp.Sum, sp.Product):
            return self.against([sp.S.Zero])  # beside a sum, code carries its own exponent
        highest = sp.Max(*map(_plain, peaks), evaluate=False)
        return _exponential()(highest + sp.log(self.against(peaks)))


def _is_above(one: sp.Expr, other: sp.Expr) -> bool:
    weights = (one - other).as_coefficients_dict().items()
    return one != other and all(isinstance(z, Height) and weight > 0 for z, weight in weights)


def _plain(exponent: sp.Expr) -> sp.Expr:
    return rebuilt(exponent, (Height,), lambda height: height.args[0])


def _least_power(exponents: list[sp.Expr]) -> sp.Expr:
    kept = [z for z in exponents if not any(_is_above(z, y) for y in exponents)]
    return sp.exp(sp.Min(*map(_plain, kept), evaluate=False))


def _exponential() -> sp.FunctionClass:
    """SymPy's own would turn `exp(z + log(c))` back into a product."""
    exponent = sp.Symbol("exponent", real=True)
    return callee("exponential", Domain(Parameter(exponent)), sp.exp(exponent))


@dataclass
class Routines:
    """The private functions of one formula's code, each with a name of its own."""

    domain: Domain
    _names: dict[sp.Expr, str] = field(default_factory=dict)

    def call(self, role: str, body: sp.Expr) -> sp.Expr:
        """`body` as a routine. If it calls no other, it is stabilized by itself."""
        if body.is_Atom or not symbols_in(body):
            return body
        if body not in self._names:
            earlier = sum(name.rstrip("0123456789") == role for name in self._names.values())
            self._names[body] = f"{role}{earlier + 1}"
        domain = self.domain.needed_by(body)
        return callee(self._names[body], domain, body)(*domain.symbols)

    def possible(self, sign: sp.Expr | None) -> frozenset[int]:
        return ANY_SIGN if sign is None else signs(sign, self.domain)

    def either(
        self, role: str, slope: sp.Expr, sign: sp.Expr | None, rising: sp.Expr, falling: sp.Expr
    ) -> sp.Expr:
        """By the sign of `slope`, which is that of the simpler `sign`. At 0 they agree."""
        possible = self.possible(sign)
        if 1 not in possible or rising == falling:
            return falling
        if -1 not in possible:
            return rising
        return self.call(role, sp.Piecewise((rising, slope > 0), (falling, True)))

    def heights(self, rise: sp.Expr, sign: sp.Expr | None) -> tuple[sp.Expr, sp.Expr]:
        """The climb and the descent on a stretch where the exponent moves one way, by `rise`."""
        possible = self.possible(sign)

        def height(side: int) -> sp.Expr:
            if side not in possible or rise == 0:
                return sp.S.Zero
            is_certain = -side not in possible
            return Height(side * rise if is_certain else sp.Max(side * rise, 0, evaluate=False))

        return height(1), height(-1)
