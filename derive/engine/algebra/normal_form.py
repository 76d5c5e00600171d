"""Turn exponentials into fresh symbols, so that polynomial algebra can do the rest.

`rho**(2*C + 1)` becomes `rho * g**2`. The substitution is always true. It may miss a relation
between two generators, so a zero result is a proof and a non-zero one proves nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import fmpz, fmpz_mpoly
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.engine.algebra import polynomials
from derive.engine.algebra.polynomials import (
    Factors,
    Field,
    Ratio,
    TooLargeError,
    as_fraction,
    factor,
    ordered,
    unknowns,
)
from derive.engine.algebra.rate_steps import by_unit, common_step, small_multiples
from derive.engine.algebra.relations import (
    has_relations,
    in_fewest_functions,
    power_rule,
    with_gammas_related,
)
from derive.engine.algebra.walks import has_kind, is_exact, rebuilt, substituted, with_parts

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

SignOf = Callable[[sp.Expr], int | None]
"""The one sign that an expression has, if that is known."""

_CACHED = 1 << 14
_SMALL_PRIME_BITS = 20  # larger factors of a whole number are not sought
_MAX_SPLIT = 12  # `exp(12*x) - 1` is factored in `exp(x)`


def _is_exponential(node: sp.Basic) -> bool:
    """`0**y` is none, since it has no logarithm."""
    if node.is_Pow:
        return not node.exp.is_Integer and node.base != 0
    return isinstance(node, sp.exp) or node is sp.E


def exponentials(expression: sp.Expr) -> list[sp.Expr]:
    """The outermost `exp(z)` and `base**z` with `z` other than an integer."""
    return ordered(filter(_is_exponential, unknowns(expression)))


@lru_cache(_CACHED)
def no_hyperbolics(expression: sp.Expr) -> sp.Expr:
    return rebuilt(expression, (HyperbolicFunction,), lambda f: f.rewrite(sp.exp, deep=False))


def _assumed_sign(expression: sp.Expr) -> int | None:
    return 1 if expression.is_positive else -1 if expression.is_negative else None


def _positive_factors(base: sp.Expr, sign_of: SignOf) -> tuple[list[tuple[sp.Expr, int]], sp.Expr]:
    """Positive factors with their powers, and what is left of `base`."""
    if base.is_Rational and base != 0:
        primes = [
            (sp.Integer(int(prime)), direction * int(power))
            for whole, direction in ((abs(base.p), 1), (base.q, -1))
            for prime, power in fmpz(whole).factor_smooth(_SMALL_PRIME_BITS, 0)
        ]
        return primes, sp.sign(base)
    try:
        generators = Generators(base, thorough=True)
        constant, factors = generators.factors(base)
    except (ZeroDivisionError, TooLargeError):
        return [], base
    if constant == 0:
        return [], constant
    found, rest = _positive_factors(constant, sign_of)
    left = [rest]
    for each, power in factors:
        whole = generators.restore(each)
        if sign := _assumed_sign(whole) or sign_of(whole):
            found.append((sign * whole, power))
            left.append(sp.Integer(sign) ** power)
        else:
            left.append(whole**power)
    return found, sp.Mul(*left)


def _logarithm(argument: sp.Expr, sign_of: SignOf) -> sp.Expr:
    factors, rest = _positive_factors(argument, sign_of)
    total = [sp.log(rest)]
    for each, power in factors:
        base, exponent = each.as_base_exp()
        is_real = (base.is_positive or sign_of(base) == 1) and not exponent.has(sp.I)
        if _is_exponential(each) and is_real:
            total.append(power * exponent_of(each))
        else:
            total.append(power * sp.log(each))
    return sp.Add(*total)


@lru_cache(_CACHED)
def _split_log(argument: sp.Expr) -> sp.Expr:
    """A logarithm as a sum, where the symbols' own assumptions allow it."""
    if argument.is_Atom and not argument.is_Rational:
        return sp.log(argument)
    return _logarithm(argument, _assumed_sign)


@lru_cache(_CACHED)
def exponent_of(power: sp.Expr) -> sp.Expr:
    """The `z` with `power == exp(z)`."""
    base, exponent = power.as_base_exp()
    exponent = rebuilt(exponent, (sp.log,), lambda each: _split_log(each.args[0]))
    return exponent if base is sp.E else exponent * _split_log(base)


@lru_cache(_CACHED)
def _by_base(exponent: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """`exp(exponent)` as a product of powers, base -> exponent, with base E for what is left."""
    if not any(isinstance(each, sp.log) for each in unknowns(exponent)):
        return {sp.E: exponent}
    field = Field.of(exponent)
    value = field(exponent)
    logs = [(k, each) for k, each in enumerate(field.atoms) if isinstance(each, sp.log)]
    parts: dict[sp.Expr, fmpz_mpoly] = defaultdict(lambda: field.zero.above)
    for powers, count in value.above.terms():
        term = field.ring.term(count, powers)
        match [each for k, each in logs if powers[k] == 1]:
            case [logarithm]:
                parts[logarithm.args[0]] += term / field(logarithm).above
            case _:
                parts[sp.E] += term
    divisor = Ratio(field.one.above, value.below)
    return {
        base: field.quotient(Ratio(part, field.one.below) * divisor) for base, part in parts.items()
    }


@lru_cache(_CACHED)
def exponential(exponent: sp.Expr) -> sp.Expr:
    """`exp(exponent)`, with `exp(n*log(b))` written `b**n`."""
    if has_kind(exponent, type(sp.I)) and (turns := sp.expand_mul(exponent).coeff(sp.I * sp.pi)):
        return sp.S.NegativeOne**turns * exponential(sp.expand_mul(exponent - turns * sp.I * sp.pi))
    powers = _by_base(exponent).items()
    return sp.Mul(
        *(b ** (z if b is not sp.E and z.is_polynomial() else factor(z)) for b, z in powers)
    )


class _Basis(NamedTuple):
    """Each generator's base and exponent, and each exponential as a product of generators."""

    generators: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]
    products: dict[sp.Expr, sp.Expr]


@lru_cache(_CACHED)
def _basis(powers: frozenset[sp.Expr], thorough: bool) -> _Basis:
    by_base: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = defaultdict(dict)
    for power in ordered(powers):
        for base, exponent in _by_base(exponent_of(power)).items():
            by_base[base][power] = exponent
    generators: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}
    factors: dict[sp.Expr, list[sp.Expr]] = {power: [] for power in powers}
    for base in ordered(by_base):
        owners, exponents = zip(*by_base[base].items(), strict=True)
        for step, counts in _steps(base, exponents, thorough):
            if step == 1 and base is not sp.E and not exponentials(base):
                generator = base
            else:  # the dot keeps the name apart from every legal parameter name
                generator = sp.Symbol(f"g.{len(generators)}", positive=True)
                generators[generator] = base, step
            for place, count in counts.items():
                factors[owners[place]].append(generator**count)
    return _Basis(generators, {power: sp.Mul(*each) for power, each in factors.items()})


@lru_cache(_CACHED)
def _steps(
    base: sp.Expr, exponents: tuple[sp.Expr, ...], thorough: bool
) -> list[tuple[sp.Expr, dict[int, int]]]:
    """A few steps, and how often the exponent in each place takes each."""
    inner = Generators(*exponents, thorough=thorough)
    found = []
    for unit, counts in by_unit([*map(inner.rational, exponents)], divide=thorough).items():
        step = common_step(counts.values())
        if unit == 1 or (thorough and max(map(abs, counts.values())) * step.q <= _MAX_SPLIT):
            step = sp.Rational(1, step.q)
        if unit == 1 and base is not sp.E:  # roots need their one order, to be cleared
            parts = {count: {step: int(count / step)} for count in counts.values()}
        else:
            parts = small_multiples(counts.values(), step)
        for size in sorted({size for each in parts.values() for size in each}):
            times = {place: parts[count].get(size, 0) for place, count in counts.items()}
            found.append((size * inner.restore(unit), times))
    return found


class Generators:
    """One set of fresh symbols for the exponentials of several expressions.

    They are declared positive, which is true where the bases are. If `thorough`, more relations are
    found, at the price of generators that a person would not choose.
    """

    def __init__(self, *expressions: sp.Expr, thorough: bool = False) -> None:
        atoms = (atom for each in expressions for atom in unknowns(no_hyperbolics(each)))
        self._powers, self._products = _basis(frozenset(filter(_is_exponential, atoms)), thorough)
        self.exponents = {g: z * sp.log(base) for g, (base, z) in self._powers.items()}

    def _meaning(self, atom: sp.Expr) -> sp.Expr:
        if isinstance(atom, sp.log):
            return _split_log(atom.args[0])
        return self._products[atom] if _is_exponential(atom) else atom

    def field(self, *expressions: sp.Expr) -> Field:
        """One that reads these expressions, which have no hyperbolics, in the generators."""
        return Field.through(self._meaning, *expressions)

    def rational(self, expression: sp.Expr, *, roots: bool = False) -> sp.Expr:
        """`expression` in the generators. With `roots`, `x` beside `sqrt(x)` becomes `g**2`."""

        @lru_cache(None)
        def replaced(node: sp.Expr) -> sp.Expr:
            if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
                parts = tuple(map(replaced, node.args))
                return node if parts == node.args else with_parts(node, *parts)
            return self._meaning(node)

        result = replaced(no_hyperbolics(expression))
        if roots:
            found = {base: g**degree for g, degree, base in self.radicals() if base.is_Symbol}
            return result.xreplace(found)
        return result

    def fraction(self, expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A coprime numerator and denominator in the generators, multiplied out."""
        expression = no_hyperbolics(expression)
        field = self.field(expression)
        value = field(expression)
        return field.expression(value.above), field.expression(value.below)

    def factors(self, expression: sp.Expr) -> Factors:
        """A constant and irreducible factors, those of the denominator with negative powers."""
        expression = no_hyperbolics(expression)
        return self.field(expression).factors(expression)

    def radicals(self) -> Iterator[tuple[sp.Symbol, int, sp.Expr]]:
        """Each generator that is a root, with its order and its base."""
        for generator, (base, exponent) in self._powers.items():
            if exponent.is_Rational and base is not sp.E:
                yield generator, exponent.q, base

    def absorb_bases(self, expression: sp.Expr) -> None:
        """Take `rho**(C + 1)` for the generator if `expression` divides by 1 less that."""
        for generator, exponent in list(self.exponents.items()):
            if not has_kind(exponent, sp.log):
                continue
            for divisor, power in self.factors(expression)[1]:
                terms = sp.Add.make_args(divisor)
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

    def restore(self, expression: sp.Expr) -> sp.Expr:
        return substituted(expression, {g: exponential(z) for g, z in self.exponents.items()})

    def terms(self, polynomial: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """A polynomial in the generators as `{z: c}`, for the sum of `c * exp(z)`."""
        if not self.exponents or polynomial == 0:
            return {sp.S.Zero: polynomial}
        if (parts := polynomials.terms(polynomial, *self.exponents)) is None:
            raise sp.PolynomialError(f"{polynomial} is no polynomial in the generators.")
        found: dict[sp.Expr, sp.Expr] = {}
        for powers, c in parts.items():
            z = sp.Add(*(k * z for k, z in zip(powers, self.exponents.values(), strict=True) if k))
            found[z] = found[z] + c if z in found else c  # generators may be related
        return found


def irreducible_factors(expression: sp.Expr) -> list[sp.Expr]:
    """Of the numerator, with each root or other function taken for an unknown."""
    return [each for each, power in polynomials.factor_list(expression)[1] if power > 0]


@lru_cache(_CACHED)
def reduced(expression: sp.Expr) -> sp.Expr:
    """The same expression as one fraction in lowest terms, factored."""
    generators = Generators(expression)
    constant, factors = generators.factors(expression)
    return sp.Mul(constant, *(generators.restore(each) ** power for each, power in factors))


def is_zero(expression: sp.Expr, sign_of: SignOf | None = None) -> bool:
    """True if the expression is proved to vanish wherever it is defined.

    `sign_of` gives an expression's one sign, if it has one, so that more logarithms can be split.
    """
    if expression.is_Atom or not is_exact(expression):
        return bool(expression is sp.S.Zero)
    try:
        if sign_of is None:
            return _is_zero(expression)
        return _is_zero(expression) or _is_zero(_with_signed_factors(_basic(expression), sign_of))
    except (ZeroDivisionError, TooLargeError):
        return False


def _basic(expression: sp.Expr) -> sp.Expr:
    return in_fewest_functions(expression, reduced) if has_relations(expression) else expression


@lru_cache(_CACHED)
def _is_zero(expression: sp.Expr) -> bool:
    expression = _basic(expression)
    if _cancels(expression):
        return True
    related = with_gammas_related(expression) if has_kind(expression, sp.gamma) else expression
    return related != expression and _cancels(_basic(related))


def _cancels(expression: sp.Expr) -> bool:
    if not is_exact(expression):
        return False
    # What a root's power equals may hold further exponentials, and further roots.
    wholes = [expression]
    while True:
        generators = Generators(*wholes, thorough=True)
        field = generators.field(*wholes)
        rules = [*generators.radicals(), *_roots_of_one(generators)]
        rules += [(atom, *rule) for atom in field.atoms if (rule := power_rule(atom))]
        if not (new := [value for _, _, value in rules if value not in wholes]):
            break
        wholes += new
    numerator = field(expression).above
    for atom, degree, value in sorted(rules, key=lambda rule: -_height(rule[2])):
        if atom in field.atoms:
            numerator = field.lowered(numerator, atom, degree, field(value))
    return bool(numerator.is_zero())


def _roots_of_one(generators: Generators) -> Iterator[tuple[sp.Symbol, int, sp.Expr]]:
    """As `radicals`, for the powers of -1."""
    for generator, exponent in generators.exponents.items():
        if has_kind(exponent, type(sp.I)):
            half_turns = exponent / (sp.I * sp.pi)
            if half_turns.is_Rational:
                yield generator, half_turns.q, sp.S.NegativeOne**half_turns.p
            elif half_turns.is_integer:
                yield generator, 2, sp.S.One


def _height(node: sp.Basic) -> int:
    return 1 + max(map(_height, node.args), default=0)


def _with_signed_factors(expression: sp.Expr, sign_of: SignOf) -> sp.Expr:
    def rewritten(node: sp.Expr) -> sp.Expr:
        inside = node.args[0]
        if isinstance(node, sp.log):
            return _logarithm(inside, sign_of)
        if node.is_Pow and node.exp.is_Integer:
            return node
        factors, rest = _positive_factors(inside, sign_of)
        if node.is_Pow:
            return sp.Mul(rest**node.exp, *(each ** (k * node.exp) for each, k in factors))
        return sp.Mul(sp.Abs(rest), *(each**k for each, k in factors))

    return rebuilt(expression, (sp.log, sp.Pow, sp.Abs), rewritten)
