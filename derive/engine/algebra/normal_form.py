"""Turn exponentials into fresh symbols, so that polynomial algebra can do the rest.

`rho**(2*C + 1)` becomes `rho * g**2`. The substitution is always true. It may miss a relation
between two generators, so a zero result is a proof and a non-zero one proves nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from math import prod

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.engine.algebra.rate_steps import small_multiples

__all__ = [
    "Generators",
    "as_fraction",
    "exponent_of",
    "exponential",
    "exponentials",
    "irreducible_factors",
    "is_zero",
    "no_hyperbolics",
    "ordered",
    "reduced",
    "unknowns",
]

_LONG_POWER = 16
_PRIME = 2**61 - 1


def ordered(items: Iterable[sp.Expr]) -> list[sp.Expr]:
    """In an order that does not depend on the hash seed."""
    return sorted(items, key=sp.default_sort_key)


def _is_exponential(node: sp.Basic) -> bool:
    return bool(
        isinstance(node, sp.exp) or node is sp.E or (node.is_Pow and not node.exp.is_Integer)
    )


def exponentials(expression: sp.Expr) -> list[sp.Expr]:
    """The outermost `exp(z)` and `base**z` with `z` other than an integer."""
    if _is_exponential(expression):
        return [expression]
    if expression.is_Add or expression.is_Mul or expression.is_Pow:
        return ordered({found for part in expression.args for found in exponentials(part)})
    return []


def _split_logs(expression: sp.Expr) -> sp.Expr:
    """Logs of products as sums, where the symbols' own assumptions allow it."""
    return expression.replace(
        sp.log, lambda argument: sp.expand_log(sp.log(sp.factor(argument)), factor=True)
    )


def exponent_of(power: sp.Expr) -> sp.Expr:
    """The `z` with `power == exp(z)`."""
    base, exponent = power.as_base_exp()
    return _split_logs(exponent * sp.log(base))


def _by_base(exponent: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """`exp(exponent)` as a product of powers, base -> exponent, with base E for what is left."""
    parts: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(exponent, log=False)):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        if len(logs) == 1:
            parts[logs[0].args[0]] += term / logs[0]
        else:
            parts[sp.E] += term
    return parts


def exponential(exponent: sp.Expr) -> sp.Expr:
    """`exp(exponent)`, with `exp(n*log(b))` written `b**n`."""
    return sp.Mul(*(
        base ** (sp.factor(power) if base is sp.E or not power.is_polynomial() else power)
        for base, power in _by_base(exponent).items()
    ))  # fmt: skip


class Generators:
    """One set of fresh symbols for the exponentials of several expressions."""

    def __init__(self, *expressions: sp.Expr) -> None:
        self.exponents: dict[sp.Symbol, sp.Expr] = {}
        self._radicals: dict[sp.Symbol, tuple[sp.Expr, int]] = {}
        self._roots: dict[sp.Symbol, sp.Expr] = {}
        powers = ordered({p for each in expressions for p in exponentials(no_hyperbolics(each))})
        self._products: dict[sp.Expr, sp.Expr] = dict.fromkeys(powers, sp.S.One)
        by_base: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = defaultdict(dict)
        for power in powers:
            for base, exponent in _by_base(exponent_of(power)).items():
                by_base[base][power] = exponent
        for base in ordered(by_base):
            self._add_base(base, by_base[base])

    def _add_base(self, base: sp.Expr, exponents: dict[sp.Expr, sp.Expr]) -> None:
        # Over one denominator, different monomials of the numerators are independent.
        exponents = {power: sp.cancel(exponent) for power, exponent in exponents.items()}
        denominator = reduce(sp.lcm, (sp.denom(each) for each in exponents.values()))
        multiples: dict[sp.Expr, dict[sp.Expr, sp.Rational]] = defaultdict(dict)
        for power, exponent in exponents.items():
            numerator = sp.expand(sp.cancel(exponent * denominator))
            for monomial, count in numerator.as_coefficients_dict().items():
                scale, unit = (monomial / denominator).as_coeff_Mul()
                if count != 0:
                    multiples[unit][power] = count * scale
        for unit in ordered(multiples):
            counts = multiples[unit]
            step = reduce(sp.gcd, counts.values(), sp.S.Zero)
            if unit == 1:
                step = sp.Rational(1, step.q)
            if unit == 1 and base is not sp.E:  # roots need their one order, to be cleared
                parts = {count: {step: count / step} for count in counts.values()}
            else:
                parts = small_multiples(counts.values(), step)
            for size in sorted({size for each in parts.values() for size in each}):
                generator = self._generator(base, size * unit)
                for power, count in counts.items():
                    self._products[power] *= generator ** parts[count].get(size, 0)

    def _generator(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent == 1 and base is not sp.E and not exponentials(base):
            return base
        # The dot keeps the name apart from every legal parameter name.
        generator = sp.Symbol(f"g.{len(self.exponents)}", positive=True)
        self.exponents[generator] = exponent * sp.log(base)
        if exponent.is_Rational and base.is_Symbol:
            self._roots[base] = generator**exponent.q
        elif exponent.is_Rational and base is not sp.E:
            self._radicals[generator] = base, exponent.q
        return generator

    def rational(self, expression: sp.Expr, *, roots: bool = False) -> sp.Expr:
        """`expression` in the generators. With `roots`, `x` beside `sqrt(x)` becomes `g**2`."""
        result = self._replace(no_hyperbolics(expression))
        return result.xreplace(self._roots) if roots else result

    def _replace(self, node: sp.Expr) -> sp.Expr:
        if _is_exponential(node):
            return self._products[node]
        if node.is_Add or node.is_Mul or node.is_Pow:
            return node.func(*map(self._replace, node.args))
        return _split_logs(node) if isinstance(node, sp.log) else node

    def absorb_bases(self, expression: sp.Expr) -> None:
        """Take `rho**(C + 1)` for the generator if `expression` divides by 1 less that."""
        for generator, exponent in list(self.exponents.items()):
            for factor, power in self.factors(expression)[1]:
                terms = sp.Add.make_args(factor)
                if power > 0 or len(terms) != 2:
                    continue
                ratio = (terms[0] / terms[1]).as_coeff_Mul()[1]
                ratio = ratio if sp.numer(ratio).has(generator) else 1 / ratio
                base, count = (ratio / generator).as_base_exp()
                if base.is_Symbol and exponent.has(sp.log(base)):
                    self.exponents[generator] = exponent + count * sp.log(base)
                    shifted = {generator: generator / base**count}
                    self._products = {p: g.xreplace(shifted) for p, g in self._products.items()}
                    break

    @property
    def has_radicals(self) -> bool:
        return bool(self._radicals)

    def vanishes_by_roots(self, polynomial: sp.Expr) -> bool:
        """Is it zero once `g**q` is put equal to `b`, for each generator `g = b**(1/q)`?"""
        for generator, (base, degree) in reversed(self._radicals.items()):
            if exponentials(base):
                continue
            above, below = as_fraction(base.xreplace(self._roots))
            polynomial = sp.prem(polynomial, below * generator**degree - above, generator)
        return self.has_radicals and sp.expand(polynomial) == 0

    def restore(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({g: exponential(z) for g, z in self.exponents.items()})

    def terms(self, polynomial: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """A polynomial in the generators as `{z: c}`, for the sum of `c * exp(z)`."""
        if not self.exponents:
            return {sp.S.Zero: polynomial}
        found: dict[sp.Expr, sp.Expr] = {}
        for powers, c in sp.Poly(polynomial, *self.exponents).terms():
            z = sp.Add(*(k * z for k, z in zip(powers, self.exponents.values(), strict=True)))
            found[z] = found[z] + c if z in found else c  # generators may be related
        return found

    def factors(self, expression: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
        """A constant and irreducible factors, those of the denominator with negative powers."""
        numerator, denominator = as_fraction(self.rational(expression))
        constant, above = sp.factor_list(numerator)
        divisor, below = sp.factor_list(denominator)
        return constant / divisor, [*above, *((factor, -power) for factor, power in below)]


def no_hyperbolics(expression: sp.Expr) -> sp.Expr:
    return expression.replace(
        lambda node: isinstance(node, HyperbolicFunction),
        lambda node: node.rewrite(sp.exp, deep=False),
    )


@lru_cache(maxsize=256)  # a sign is sought from the fraction, and then from its factors
def as_fraction(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Coprime polynomial numerator and denominator, any other function being an unknown."""
    atoms = ordered(unknowns(expression))
    if not atoms:
        return sp.numer(expression), sp.denom(expression)
    field = sp.QQ.frac_field(*atoms).field
    values = dict(zip(atoms, field.gens, strict=True))

    def convert(node: sp.Expr) -> sp.Expr:
        if node not in values:
            if node.is_Rational:
                values[node] = field(node.p) / node.q
            elif node.is_Pow:
                values[node] = convert(node.base) ** int(node.exp)
            elif node.is_Add:
                values[node] = sum(map(convert, node.args), field.zero)
            else:
                values[node] = reduce(lambda a, b: a * b, map(convert, node.args))
        return values[node]

    value = convert(expression)
    return value.numer.as_expr(), value.denom.as_expr()


def irreducible_factors(expression: sp.Expr) -> list[sp.Expr]:
    """Of the numerator, with each root or other function taken for an unknown."""
    atoms = ordered(each for each in unknowns(expression) if not each.is_Symbol)
    hidden = {atom: sp.Symbol(f"u.{index}") for index, atom in enumerate(atoms)}
    shown = {symbol: atom for atom, symbol in hidden.items()}
    _, factors = sp.factor_list(as_fraction(expression.xreplace(hidden))[0])
    return [factor.xreplace(shown) for factor, _ in factors]


def unknowns(node: sp.Expr) -> set[sp.Expr]:
    """What an expression is a rational function of."""
    if node.is_Add or node.is_Mul:
        return set().union(*map(unknowns, node.args))
    if node.is_Pow and node.exp.is_Integer:
        return unknowns(node.base)
    return set() if node.is_Rational else {node}


def is_zero(expression: sp.Expr, sign_of: Callable[[sp.Expr], int | None] | None = None) -> bool:
    """True if the expression is proved to vanish wherever it is defined.

    `sign_of` gives a polynomial's one sign, if it has one, so that more logarithms can be split.
    """
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Float):
        return False
    if sign_of is not None:
        expression = _with_signed_factors(no_hyperbolics(expression), sign_of)
    try:
        generators = Generators(expression)
        rational = generators.rational(expression, roots=True)
        if not generators.has_radicals and _is_long_and_not_zero(rational):
            return False
        numerator, _ = as_fraction(rational)
        return bool(numerator == 0) or generators.vanishes_by_roots(numerator)
    except ZeroDivisionError:
        return False


def _is_long_and_not_zero(rational: sp.Expr) -> bool:
    """By one value modulo a prime, since `(1 + r)**1200` takes a minute to multiply out."""
    powers = (each for each in rational.atoms(sp.Pow) if each.base.is_Add and each.exp.is_Integer)
    if not any(abs(each.exp) > _LONG_POWER for each in powers):
        return False
    point = {each: sp.prime(k) for k, each in enumerate(ordered(unknowns(rational)), 3)}

    def residue(node: sp.Expr) -> int:
        if node in point:
            return int(point[node])
        if node.is_Rational:
            return int(node.p) * pow(int(node.q), -1, _PRIME)
        if node.is_Pow:
            return pow(residue(node.base), int(node.exp), _PRIME)
        return (sum if node.is_Add else prod)(map(residue, node.args)) % _PRIME

    try:
        return residue(rational) != 0
    except ValueError:  # a divisor is 0 at this point
        return False


def _with_signed_factors(expression: sp.Expr, sign_of: Callable[[sp.Expr], int | None]) -> sp.Expr:
    def split(argument: sp.Expr) -> list[tuple[sp.Expr, int]] | None:
        """Positive factors with their powers, if every factor has one sign."""
        (top, above), (bottom, below) = map(sp.factor_list, as_fraction(argument))
        constant, parts = top / bottom, []
        for factor, power in (*above, *((each, -k) for each, k in below)):
            if not (sign := sign_of(factor)):
                return None
            constant *= sp.Integer(sign) ** power
            parts.append((sp.expand(sign * factor), power))
        return [(constant, 1), *parts] if constant > 0 else None

    def rewritten(node: sp.Expr) -> sp.Expr:
        if (parts := split(node.args[0])) is None:
            return node
        if node.is_Pow:
            return sp.Mul(*(factor ** (power * node.exp) for factor, power in parts))
        return sp.Add(*(power * sp.log(factor) for factor, power in parts))

    return expression.replace(
        lambda node: isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer),
        rewritten,
    )


def reduced(expression: sp.Expr) -> sp.Expr:
    """The same expression as one fraction in lowest terms, factored."""
    generators = Generators(expression)
    constant, factors = generators.factors(expression)
    return generators.restore(sp.Mul(constant, *(factor**power for factor, power in factors)))
