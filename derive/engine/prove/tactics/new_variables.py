"""Tactics that change a variable. The new domain may cover more than the old."""

from collections.abc import Iterator

import sympy as sp
from sympy.simplify.fu import TR8

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import as_fraction, coefficients, factor, ordered
from derive.engine.algebra.relations import in_fewest_functions
from derive.engine.algebra.signs import in_exponents, signs
from derive.engine.algebra.walks import has_kind, rebuilt, substituted, symbols_in
from derive.engine.functions import Need
from derive.engine.prove.tactics.goals import Goal, Ways

__all__ = ["by_a_base_as_variable", "by_a_ratio", "by_free_waves"]

_MAX_WAVES = 3


def by_a_base_as_variable(goal: Goal) -> Ways:
    """Take a base such as `1 + r` or `p/(1 - p)` for the variable, on a side of 1."""
    expression, domain, _ = goal
    for base in ordered(in_exponents(expression)):
        if not (inside := [each for each in domain if each.symbol in symbols_in(base)]):
            continue
        old = inside[-1]
        lines = [coefficients(each, old.symbol) or [] for each in as_fraction(base)]
        if not all(1 <= len(line) <= 2 for line in lines):
            continue
        (a, b), (c, d) = ([sp.S.Zero, *line][-2:] for line in lines)
        side = signs(base - 1, domain)
        new = Parameter(
            sp.Symbol(f"{old.name}.", positive=True),
            lower=0 if -1 in side else 1,
            upper=sp.oo if 1 in side else 1,
            lower_closed=side <= {0, 1} and 0 in side,
            upper_closed=side <= {-1, 0} and 0 in side,
        )
        is_new = base != old.symbol or (old.lower, old.upper) != (new.lower, new.upper)
        if is_new and 0 not in signs(a * d - b * c, domain):
            value = (d * new.symbol - b) / (a - c * new.symbol)
            yield [Goal(base, domain, True), _in_variable(goal, old, new, value)]


def by_a_ratio(goal: Goal) -> Ways:
    """With `b` in `(0, a)` or `(a, inf)`, take `b/a` for the variable: the scale may factor out."""
    domain = goal.domain
    for old in domain:
        scale = old.lower if old.upper == sp.oo else old.upper if old.lower == 0 else sp.S.One
        if not scale.is_number and signs(scale, domain) == {1}:
            new = sp.Symbol(f"{old.name}.", nonnegative=True)
            lower, upper = (1, sp.oo) if old.upper == sp.oo else (0, 1)
            ratio = Parameter(new, lower, upper, old.lower_closed, old.upper_closed)
            yield [_in_variable(goal, old, ratio, ratio.symbol * scale)]


def _in_variable(goal: Goal, old: Parameter, new: Parameter, value: sp.Expr) -> Goal:
    """The goal where the old parameter has this value in terms of the new one."""
    change = {old.symbol: value}
    moved = goal.domain.substituted(change)
    parameters = (new if each.symbol == old.symbol else each for each in moved)
    expression = rebuilt(substituted(goal.expression, change), (sp.log, sp.Pow), _tidy_base)
    return Goal(expression, Domain.part(*parameters, assumed=moved.assumed), goal.strict)


def _tidy_base(node: sp.Expr) -> sp.Expr:
    if node.is_Pow and node.exp.is_Integer:
        return node
    return node.func(factor(node.args[0]), *node.args[1:])


def by_free_waves(goal: Goal) -> Ways:
    """Forget the angles, and keep only that a sine or a cosine lies in [-1, 1]."""
    if not has_kind(goal.expression, sp.sin, sp.cos, sp.tan):
        return
    for form in dict.fromkeys(_wave_forms(goal.expression)):
        waves = ordered(form.atoms(sp.sin, sp.cos))
        if len(waves) <= _MAX_WAVES:
            taken = len(goal.domain.parameters)
            names = {each: _fresh(f"wave.{taken + k}", goal.domain) for k, each in enumerate(waves)}
            added = (Parameter(each, -1, 1, True, True) for each in names.values())
            needs = (Need(each.xreplace(names), kind) for each, kind in goal.domain.assumed)
            domain = Domain.part(*goal.domain, *added, assumed=needs)
            yield [Goal(form.xreplace(names), domain, goal.strict)]


def _fresh(name: str, domain: Domain) -> sp.Symbol:
    while any(each.startswith(name) for each in domain.names):
        name += "'"
    return sp.Symbol(name, real=True)


def _wave_forms(expression: sp.Expr) -> Iterator[sp.Expr]:
    """As it is, with products as sums, and with one angle's squares in its sine or its cosine."""
    yield expression
    yield TR8(sp.expand_mul(expression))
    parted = sp.expand(in_fewest_functions(expression, reduced), power_exp=False, log=False)
    for kind, other in ((sp.sin, sp.cos), (sp.cos, sp.sin)):
        powers = (p for p in parted.atoms(sp.Pow) if isinstance(p.base, kind) and p.exp.is_even)
        yield parted.xreplace({p: (1 - other(*p.base.args) ** 2) ** (p.exp / 2) for p in powers})
