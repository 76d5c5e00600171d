"""Rational functions of SymPy expressions, with FLINT doing the arithmetic.

Whatever is not a sum, a product, a whole power or a rational number is an unknown, and unknowns
are taken to be unrelated: `exp(2*x)` is not the square of `exp(x)` here. `normal_form` finds such
relations. FLINT cannot be interrupted, so work that would be too large is refused beforehand.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache, reduce
from math import comb, prod
from operator import add, mul
from string import digits
from typing import Any

import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx
from sympy.core.mul import _keep_coeff

from derive.system.errors import DerivationError

__all__ = [
    "Factors",
    "Field",
    "Ratio",
    "TooLargeError",
    "as_fraction",
    "cancel",
    "coefficients",
    "factor",
    "factor_list",
    "gcd",
    "irreducibles",
    "lcm",
    "ordered",
    "terms",
    "unknowns",
]

Factors = tuple[sp.Rational, list[tuple[sp.Expr, int]]]
"""A constant, and polynomials with their powers."""

_MAX_DEGREE = 5000
_MAX_TERMS = 200_000
_MAX_BITS = 200_000  # of a coefficient of a power
_MAX_TERM_PRODUCTS = 50_000_000
_MAX_FACTORED_DEGREE = 1500
_MAX_FACTORED_TERMS = 20_000
_CACHED = 1 << 14
_LETTERS = tuple("xyzpqrstuvwabcdefghijklmno")  # the order of variables in SymPy's polynomials


class TooLargeError(DerivationError):
    """A polynomial would be too large to work with."""

    def __init__(self, message: str = "the expression is too large to multiply out.") -> None:
        super().__init__(message)


_sort_key = lru_cache(_CACHED, typed=True)(sp.default_sort_key)


def ordered(items: Iterable[sp.Expr]) -> list[sp.Expr]:
    """In an order that does not depend on the hash seed."""
    found = list(items)
    return sorted(found, key=_sort_key) if len(found) > 1 else found


@lru_cache(_CACHED)
def unknowns(node: sp.Expr) -> frozenset[sp.Expr]:
    """What an expression is a rational function of."""
    if node.is_Add or node.is_Mul:
        return frozenset().union(*map(unknowns, node.args))
    if node.is_Pow and node.exp.is_Integer:
        return unknowns(node.base)
    return frozenset() if node.is_Rational else frozenset({node})


def _times(left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
    pairs = len(left) * len(right)
    if pairs > _MAX_TERMS:
        box = prod(int(a + b + 1) for a, b in zip(left.degrees(), right.degrees(), strict=True))
        if pairs > _MAX_TERM_PRODUCTS or (box > _MAX_TERMS and pairs > 25 * _MAX_TERMS):
            raise TooLargeError
    product = left * right
    if len(product) > _MAX_TERMS:
        raise TooLargeError
    return product


def _power(base: fmpz_mpoly, count: int) -> fmpz_mpoly:
    if count == 1 or base.is_one() or base.is_zero():
        return base**count
    bits = int(sum(map(abs, base.coeffs()))).bit_length()
    if base.total_degree() * count > _MAX_DEGREE or bits * count > _MAX_BITS:
        raise TooLargeError
    box = prod(int(degree) * count + 1 for degree in base.degrees())
    if min(box, comb(len(base) + count - 1, count)) > _MAX_TERMS:
        raise TooLargeError
    return base**count


def irreducibles(polynomial: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
    """A constant, and irreducible factors with positive leading coefficients."""
    if len(polynomial) > 1:
        degree = max((polynomial / polynomial.term_content()).degrees())
        if degree > _MAX_FACTORED_DEGREE or len(polynomial) > _MAX_FACTORED_TERMS:
            raise TooLargeError("the expression is too large to factor.")
    # Over the integers, python-flint 0.9 overflows as it sorts factors with large coefficients.
    ring = polynomial.context()
    constant, parts = fmpq_mpoly(polynomial, fmpq_mpoly_ctx.from_context(ring)).factor()
    whole = (({powers: c.p for powers, c in part.terms()}, power) for part, power in parts)
    return int(constant), [(ring.from_dict(part), int(power)) for part, power in whole]


class Ratio:
    """A fraction of polynomials in lowest terms, whose denominator starts with a positive term."""

    __slots__ = ("above", "below")

    def __init__(self, above: fmpz_mpoly, below: fmpz_mpoly) -> None:
        self.above, self.below = above, below

    def _like(self, other: "Ratio | int") -> "Ratio":
        if isinstance(other, Ratio):
            return other
        constant = self.above.context().constant
        return Ratio(constant(other), constant(1))

    def __bool__(self) -> bool:
        return not self.above.is_zero()

    def __neg__(self) -> "Ratio":
        return Ratio(-self.above, self.below)

    def __add__(self, other: "Ratio | int") -> "Ratio":
        other = self._like(other)
        if self.below.is_one() and other.below.is_one():
            return Ratio(self.above + other.above, self.below)
        shared = self.below.gcd(other.below)
        mine, theirs = self.below / shared, other.below / shared
        above = _times(self.above, theirs) + _times(other.above, mine)
        common = above.gcd(shared)  # nothing else can cancel
        return Ratio(above / common, _times(mine, other.below / common))

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        other = self._like(other)
        if self.below.is_one() and other.below.is_one():
            return Ratio(_times(self.above, other.above), self.below)
        one, two = self.above.gcd(other.below), other.above.gcd(self.below)
        above = _times(self.above / one, other.above / two)
        return Ratio(above, _times(self.below / two, other.below / one))

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        return self * self._like(other) ** -1

    def __pow__(self, count: int) -> "Ratio":
        above, below = self.above, self.below
        if count < 0:
            if not self:
                raise ZeroDivisionError
            above, below = (below, above) if above.leading_coefficient() > 0 else (-below, -above)
        return Ratio(_power(above, abs(count)), _power(below, abs(count)))


@cache
def _ring(count: int) -> tuple[fmpz_mpoly_ctx, Ratio, Ratio, list[Ratio]]:
    """With its zero, its one and its variables."""
    ring = fmpz_mpoly_ctx.get(("x", count), "lex")
    zero, one = ring.constant(0), ring.constant(1)
    return ring, Ratio(zero, one), Ratio(one, one), [Ratio(each, one) for each in ring.gens()]


class Field:
    """The rational functions of some unknowns. Their order decides which term leads."""

    def __init__(self, atoms: Sequence[sp.Expr]) -> None:
        self.atoms = tuple(atoms)
        self.ring, self.zero, self.one, variables = _ring(len(self.atoms))
        self._known = dict(zip(self.atoms, variables, strict=True))

    @classmethod
    def of(cls, *expressions: sp.Expr) -> "Field":
        """With the unknowns of these, in the order that `sympy.factor` gives them."""
        return cls(sorted(frozenset().union(*map(unknowns, expressions)), key=_variable_key))

    @classmethod
    def through(cls, meaning: Callable[[sp.Expr], sp.Expr], *expressions: sp.Expr) -> "Field":
        """As `of`, but each unknown of the expressions is read as its `meaning`."""
        meanings = {atom: meaning(atom) for each in expressions for atom in unknowns(each)}
        field = cls.of(*meanings.values())
        field._known |= {atom: field(value) for atom, value in meanings.items()}
        return field

    def __call__(self, node: sp.Expr) -> Ratio:
        """Raises `ZeroDivisionError` if a divisor is identically zero."""
        if (value := self._known.get(node)) is None:
            if node.is_Rational:
                value = Ratio(self.ring.constant(node.p), self.ring.constant(node.q))
            elif node.is_Pow and node.exp.is_Integer:
                value = self(node.base) ** int(node.exp)
            elif node.is_Add or node.is_Mul:
                value = reduce(add if node.is_Add else mul, map(self, node.args))
            else:
                raise KeyError(node)
            self._known[node] = value
        return value

    def expression(self, polynomial: fmpz_mpoly) -> sp.Expr:
        return sp.Add(*(self.term(powers, int(c)) for powers, c in polynomial.terms()))

    def term(self, powers: Sequence[int], coefficient: int = 1) -> sp.Expr:
        pairs = zip(self.atoms, powers, strict=True)
        return _term(coefficient, *((atom, int(power)) for atom, power in pairs if power))

    def quotient(self, value: Ratio) -> sp.Expr:
        above = self.expression(value.above)
        return above if value.below.is_one() else above / self.expression(value.below)

    def lowered(
        self, polynomial: fmpz_mpoly, atom: sp.Expr, degree: int, value: Ratio
    ) -> fmpz_mpoly:
        """With `value` for `atom**degree`, times the power of its denominator that clears it."""
        divisor, parts = _power(self(atom).above, degree), []
        while not polynomial.is_zero():
            polynomial, rest = divmod(polynomial, divisor)
            parts.append(rest)
        total, scale = self.zero.above, self.one.above
        for part in reversed(parts):
            total = _times(total, value.above) + _times(part, scale)
            scale = _times(scale, value.below)
        return total

    def factors(self, expression: sp.Expr) -> Factors:
        """As `factor_list`. What is a product already is not multiplied out."""
        constant, powers, polynomials = sp.S.One, Counter[sp.Expr](), {}
        for part in sp.Mul.make_args(expression):
            base, count = part.args if part.is_Pow and part.exp.is_Integer else (part, 1)
            value, count = self(base) ** (1 if int(count) > 0 else -1), abs(int(count))
            for polynomial, direction in ((value.above, count), (value.below, -count)):
                content, factors = irreducibles(polynomial)
                constant *= sp.Integer(content) ** direction
                for each, power in factors:
                    written = self.expression(each)
                    powers[written] += direction * power
                    polynomials[written] = each

        def place(written: sp.Expr) -> tuple[object, ...]:
            each, power = polynomials[written], powers[written]
            return power < 0, len(each) > 1, each.degrees()[0], abs(power), [*each.terms()]

        kept = [each for each, power in powers.items() if power and constant]
        return constant, [(each, powers[each]) for each in sorted(kept, key=place)]


@lru_cache(_CACHED)
def _term(coefficient: int, *powers: tuple[sp.Expr, int]) -> sp.Expr:
    return sp.Mul(sp.Integer(coefficient), *(atom**power for atom, power in powers))


@lru_cache(_CACHED)
def _variable_key(atom: sp.Expr) -> tuple[object, ...]:
    text = atom.name if atom.is_Symbol else str(atom)
    name = text.rstrip(digits)
    place = _LETTERS.index(name) if name in _LETTERS else len(_LETTERS)
    return place, name, int(text[len(name) :] or 0), _sort_key(atom)


@lru_cache(_CACHED)
def as_fraction(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Coprime numerator and denominator, multiplied out, with whole coefficients."""
    field = Field(ordered(unknowns(expression)))
    value = field(expression)
    return field.expression(value.above), field.expression(value.below)


@lru_cache(_CACHED)
def cancel(expression: sp.Expr) -> sp.Expr:
    """One fraction in lowest terms, multiplied out."""
    field = Field.of(expression)
    return field.quotient(field(expression))


def factor_list(expression: sp.Expr) -> Factors:
    """A constant and irreducible factors; those of the denominator last, with negative powers."""
    constant, factors = _factor_list(expression)
    return constant, list(factors)


@lru_cache(_CACHED)
def _factor_list(expression: sp.Expr) -> Factors:
    return Field.of(expression).factors(expression)


@lru_cache(_CACHED)
def factor(expression: sp.Expr) -> sp.Expr:
    """A product of irreducible factors. A constant is not spread over a sum."""
    constant, factors = _factor_list(expression)
    return _keep_coeff(constant, sp.Mul(*(each**power for each, power in factors)))


def gcd(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """Of the numerators."""
    field = Field.of(left, right)
    return field.expression(field(left).above.gcd(field(right).above))


def lcm(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """Of the numerators, which must not both be zero."""
    field = Field.of(left, right)
    one, other = field(left).above, field(right).above
    return field.expression(_times(one, other / one.gcd(other)))


def terms(expression: sp.Expr, *variables: sp.Expr) -> dict[tuple[int, ...], sp.Expr] | None:
    """The coefficients by powers of `variables`, highest first, if it is a polynomial in them.

    The coefficients are multiplied out, none is zero, and no variable hides inside one.
    """
    others = sorted(unknowns(expression) - set(variables), key=_variable_key)
    if any(not each.is_Symbol and each.has(*variables) for each in others):
        return None
    field, count = Field([*variables, *others]), len(variables)
    value = field(expression)
    if any(value.below.degrees()[:count]):
        return None
    groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
    for powers, c in value.above.terms():
        groups.setdefault(tuple(map(int, powers[:count])), {})[(0,) * count + powers[count:]] = c
    divisor = Ratio(field.one.above, value.below)
    return {
        powers: field.quotient(Ratio(field.ring.from_dict(group), field.one.below) * divisor)
        for powers, group in groups.items()
    }


def coefficients(expression: sp.Expr, variable: sp.Expr) -> list[sp.Expr] | None:
    """As `terms`, for one variable and with the zeros: `[slope, offset]` for a line."""
    if (found := terms(expression, variable)) is None:
        return None
    (degree,) = max(found, default=(0,))
    return [found.get((power,), sp.S.Zero) for power in range(degree, -1, -1)]
