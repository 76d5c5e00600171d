"""Formulas made of simpler ones: nested exponents, and sums of unrelated terms.

Each inner part becomes a routine, and the outer formula sees it as one more parameter.
"""

from collections.abc import Iterator
from functools import reduce

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import (
    Generators,
    exponent_of,
    exponential,
    exponentials,
    no_hyperbolics,
)
from derive.engine.algebra.polynomials import as_fraction, cancel, ordered
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Call, Role
from derive.engine.floats.tree import Condition, Form, Node, Test, Var, rewrite
from derive.engine.functions import function_of
from derive.engine.stabilize.coordinates import is_root
from derive.system.errors import StabilizeError

__all__ = [
    "Composition",
    "has_mixed_exponents",
    "is_nested",
    "is_opaque",
    "is_transcendental",
    "nested_forms",
    "splittings",
    "two_sided_forms",
]

_MAX_TERMS = 8


def is_transcendental(expression: sp.Expr) -> bool:
    return any(not is_root(each) and not each.is_number for each in exponentials(expression))


def is_opaque(node: sp.Basic) -> bool:
    """Is it a function of the table that the algebra of exp and log cannot see into?"""
    is_exponential = isinstance(node, sp.exp | sp.log | HyperbolicFunction)
    return not is_exponential and function_of(node) is not None


def _nested_atoms(expression: sp.Expr) -> list[sp.Expr]:
    """Logarithms and roots of something that has an exponential, and every opaque function."""
    roots = filter(is_root, expression.atoms(sp.Pow))
    found = [
        each for each in (*expression.atoms(sp.log), *roots) if is_transcendental(each.args[0])
    ]
    return ordered([*found, *filter(is_opaque, expression.atoms(sp.Function, sp.Min, sp.Max))])


def is_nested(expression: sp.Expr) -> bool:
    expression = no_hyperbolics(expression)
    inner = (part for each in exponentials(expression) for part in each.as_base_exp())
    return bool(_nested_atoms(expression)) or any(map(is_transcendental, inner))


def _is_mixed(exponent: sp.Expr) -> bool:
    """Can a logarithm cancel against other terms, as in `x - n log(1 + x/n)`?"""
    terms = sp.Add.make_args(sp.expand(exponent, log=False))
    return len({frozenset(each.atoms(sp.log)) for each in terms}) > 1


def has_mixed_exponents(expression: sp.Expr) -> bool:
    if not is_transcendental(no_hyperbolics(expression)):
        return False
    generators = Generators(expression)
    sums = [list(generators.terms(factor)) for factor, _ in generators.factors(expression)[1]]
    common = sp.Add(*(exponent_of(each) for each in exponentials(no_hyperbolics(expression))))
    return _is_mixed(common) or any(_is_mixed(z - each[0]) for each in sums for z in each)


class Composition:
    """With `apart`, only the nested terms of an exponent go into its routine. With `mixed`, so
    does an exponent whose logarithms can cancel. With `turned`, the other exponent is taken out of
    the `doubtful` sum."""

    def __init__(
        self,
        domain: Domain,
        call: Call,
        *,
        apart: bool = False,
        mixed: bool = False,
        turned: bool = False,
    ) -> None:
        self.domain = self.outer = domain
        self.call, self.apart, self.mixed, self.turned = call, apart, mixed, turned
        self.arguments: dict[Node, Node] = {}
        #: Of a sum of two nested exponentials, the exponent that was not taken out, less the other.
        self.doubtful: sp.Expr | None = None
        self.meanings: dict[sp.Symbol, sp.Expr] = {}

    def parameter(self, stem: str, tree: Node, possible: frozenset[int]) -> sp.Symbol:
        name = next(n for k in range(1, 99) if (n := f"{stem}{k}") not in self.outer.names)
        symbol = sp.Symbol(name, real=True, positive=possible == {1} or None)
        lower, upper = (side * sp.oo if side in possible else 0 for side in (-1, 1))
        closed = (0 in possible and lower == 0, 0 in possible and upper == 0)
        added = Parameter(symbol, lower, upper, *closed)  # to a side, which may be empty
        self.outer = Domain.part(*self.outer, added, assumed=self.outer.assumed)
        self.arguments[Var(name)] = tree
        return symbol

    def inner(self, role: Role, expression: sp.Expr, tree: Node | None = None) -> sp.Expr:
        for symbol, meaning in self.meanings.items():
            if (ratio := cancel(expression / meaning)).is_Rational:
                return ratio * symbol
        tree = tree or self.call(expression, self.domain, role)
        signed = expression.args[0] - 1 if isinstance(expression, sp.log) else expression
        symbol = self.parameter(role.value, tree, signs(signed, self.domain))
        self.meanings[symbol] = expression
        return symbol

    def tree(self, expression: sp.Expr) -> Node:
        outer = self._without_nested_exponents(self._without_nested_atoms(expression))
        return self.whole(outer, Role.OUTER)

    def whole(self, outer: sp.Expr, role: Role) -> Node:
        """For a formula in the parameters and the inner parts."""
        return rewrite(self.call(outer, self.outer, role), self.arguments)

    def _without_nested_atoms(self, node: sp.Expr) -> sp.Expr:
        if is_opaque(node):
            names = sp.symbols(f"argument.:{len(node.args)}", real=True)
            parts: dict[Node, Node] = {
                Var(name.name): self.call(each, self.domain, Role.INNER)
                for name, each in zip(names, node.args, strict=True)
            }
            tree = rewrite(as_written(node.func(*names)), parts)
            return self.inner(Role.INNER, node, tree)
        is_power = node.is_Pow and not node.exp.is_Integer
        if (is_power or isinstance(node, sp.log)) and is_transcendental(node.args[0]):
            # Near 1, what matters about the argument is its distance from 1.
            shift = int(not is_root(node) and -1 not in signs(node.args[0] - 1, self.domain))
            argument = shift + self.inner(Role.INNER, node.args[0] - shift)
            return node.func(argument, *map(self._without_nested_atoms, node.args[1:]))
        return node.func(*map(self._without_nested_atoms, node.args)) if node.args else node

    def _without_nested_exponents(self, expression: sp.Expr) -> sp.Expr:
        """Exponents are subtracted symbolically first, and only what is left is computed."""
        generators = Generators(expression)
        constant, factors = generators.factors(expression)
        common, parts = sp.S.Zero, [constant]
        for factor, power in factors:
            terms = generators.terms(factor)
            shift = min(self._dominant(ordered(terms)), key=sp.count_ops)
            if len(terms) == 2 and self.doubtful is None:
                (other,) = set(terms) - {shift}
                if is_transcendental(other - shift):
                    self.doubtful = (other - shift).xreplace(self.meanings)
                    shift = other if self.turned else shift
            common += power * shift
            # Where exponentials can cancel, a small exponent needs its relative accuracy.
            cancels = len(set().union(*(signs(c, self.outer) for c in terms.values())) - {0}) > 1
            role = Role.INNER if cancels else Role.EXPONENT
            parts.append(
                sp.Add(*(c * self._exp(z - shift, role) for z, c in terms.items())) ** power
            )
        return sp.Mul(*parts, self._exp(common, Role.EXPONENT))

    def _dominant(self, exponents: list[sp.Expr]) -> list[sp.Expr]:
        """The largest if one is known, so that no large exponent is split off to cancel later."""
        plain = not any(is_transcendental(z - exponents[0]) for z in exponents)
        if not (plain or self.apart):
            return exponents
        for z in exponents:
            if all(-1 not in signs(z - other, self.outer) for other in exponents):
                return [z]
        return exponents

    def _exp(self, exponent: sp.Expr, role: Role) -> sp.Expr:
        exponent = sp.expand(exponent, log=False)
        if not (is_transcendental(exponent) or (self.mixed and _is_mixed(exponent))):
            return exponential(exponent)
        terms = sp.Add.make_args(exponent) if self.apart else ()
        plain = sp.Add(*(each for each in terms if not is_transcendental(each)))
        nested = self.inner(role, (exponent - plain).xreplace(self.meanings))
        return exponential(plain) * sp.exp(nested)


def nested_forms(expression: sp.Expr, domain: Domain, call: Call, **options: bool) -> list[Form]:
    return [Form((), Composition(domain, call, **options).tree(no_hyperbolics(expression)))]


def two_sided_forms(expression: sp.Expr, domain: Domain, call: Call) -> list[Form]:
    """For two nested exponents of which either may be the larger: it is the one taken out."""
    plain, turned = Composition(domain, call), Composition(domain, call, turned=True)
    first = plain.tree(no_hyperbolics(expression))
    if plain.doubtful is None:
        raise StabilizeError("no sum has two nested exponents.")
    gap = call(sp.expand(plain.doubtful, log=False), domain, Role.INNER)
    return [
        Form((Condition(gap, Test.NEGATIVE),), first),
        Form((Condition(gap, Test.NOT_NEGATIVE),), turned.tree(no_hyperbolics(expression))),
    ]


def splittings(expression: sp.Expr, domain: Domain, call: Call) -> Iterator[Node]:
    """The formula as a sum of terms, each stabilized by itself.

    One denominator suits terms that cancel each other, and harms terms that do not.
    """
    generators = Generators(expression)
    numerator, denominator = as_fraction(generators.rational(expression))
    inside = (
        denominator,
        *generators.exponents.values(),
        *numerator.atoms(sp.Function, sp.Min, sp.Max),
    )
    weights = [s for s in domain.symbols if numerator.has(s) and not any(z.has(s) for z in inside)]
    monomials = sp.Poly(numerator, *weights).terms() if weights else []
    by_weight = [
        sp.Mul(*(s**k for s, k in zip(weights, powers, strict=True)))
        * generators.restore(coefficient / denominator)
        for powers, coefficient in monomials
    ]
    for terms in (by_weight, _written_terms(expression)):
        if 1 < len(terms) <= _MAX_TERMS:
            yield reduce(build.add, (call(term, domain, Role.TERM) for term in terms))


def _written_terms(expression: sp.Expr) -> list[sp.Expr]:
    sums = [each for each in sp.Mul.make_args(expression) if each.is_Add and exponentials(each)]
    if len(sums) != 1:
        return []
    return [term * (expression / sums[0]) for term in sums[0].as_ordered_terms()]
