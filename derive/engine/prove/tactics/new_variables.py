"""Tactics that change a variable. The new domain may cover more than the old."""

from itertools import count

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

__all__ = ["by_a_base_as_variable", "by_a_ratio", "by_free_waves", "by_half_angles"]

_MAX_WAVES = 3
_MAX_ANGLES = 2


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
    """Forget the angles, and keep only that a sine or a cosine lies in [-1, 1], and its sign."""
    if not has_kind(goal.expression, sp.sin, sp.cos):
        return
    for form in dict.fromkeys([goal.expression, TR8(sp.expand_mul(goal.expression))]):
        if len(waves := ordered(form.atoms(sp.sin, sp.cos))) <= _MAX_WAVES:
            freed = goal.about(form)
            for wave in waves:
                found = signs(wave, goal.domain)
                ends = -int(-1 in found), int(1 in found)
                new = Parameter(_fresh(freed.domain), *ends, True, True)
                freed = _with_values(freed, {wave: new.symbol}, new)
            yield [freed]


def by_half_angles(goal: Goal) -> Ways:
    """Sine and cosine are rational in the tangent of half the angle, but at a half turn."""
    if not has_kind(goal.expression, sp.sin, sp.cos):
        return
    form = in_fewest_functions(goal.expression, reduced)
    angles = ordered({each.args[0] for each in form.atoms(sp.sin, sp.cos) if each.free_symbols})
    if len(angles) > _MAX_ANGLES:
        return
    way = [goal.about(form)]
    for angle in angles:
        sine, cosine = sp.sin(angle), sp.cos(angle)
        above, right = signs(sine, goal.domain), signs(cosine, goal.domain)
        reach = sp.oo if -1 in right else sp.S.One
        ends = (-reach if -1 in above else sp.S.Zero), (reach if 1 in above else sp.S.Zero)
        low, high = (each.is_finite and 0 in (right if each else above) for each in ends)
        new = Parameter(t := _fresh(way[0].domain), *ends, low, high)
        values = {sine: 2 * t / (1 + t**2), cosine: (1 - t**2) / (1 + t**2)}
        turned = {sine: sp.S.Zero, cosine: sp.S.NegativeOne}
        half_turns = [_with_values(each, turned) for each in way]
        way = [_with_values(each, values, new) for each in way]
        if 0 in above and -1 in right:
            way += half_turns
    yield way


def _fresh(domain: Domain) -> sp.Symbol:
    names = (f"wave{k}." for k in count())
    return sp.Symbol(next(n for n in names if n not in "".join(domain.names)), real=True)


def _with_values(goal: Goal, values: dict[sp.Expr, sp.Expr], *added: Parameter) -> Goal:
    needs = (Need(each.xreplace(values), kind) for each, kind in goal.domain.assumed)
    domain = Domain.part(*goal.domain, *added, assumed=needs)
    return Goal(goal.expression.xreplace(values), domain, goal.strict)
