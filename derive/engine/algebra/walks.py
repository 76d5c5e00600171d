"""Walks over SymPy's trees that visit a shared part once, and remember what they found.

SymPy's own `has`, `replace`, `subs` and `diff` go over the whole tree each time, and the algebra
asks about the same parts again and again.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

__all__ = [
    "has_kind",
    "is_defined",
    "is_exact",
    "is_real_and_exact",
    "kinds",
    "outermost",
    "rebuilt",
    "slope",
    "substituted",
    "symbols_in",
    "totals_in",
    "with_parts",
]

_CACHED = 1 << 16
_INEXACT = frozenset(map(type, (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Float(1))))


@lru_cache(_CACHED)
def kinds(node: sp.Basic) -> frozenset[type]:
    """The class of each part."""
    return frozenset({type(node)}).union(*map(kinds, node.args))


def has_kind(node: sp.Basic, *wanted: type) -> bool:
    """Two unspecified functions with one name are equal, but neither is a subclass of the other."""
    return _any_is(kinds(node), wanted)


@lru_cache(_CACHED)
def _any_is(found: frozenset[type], wanted: tuple[type, ...]) -> bool:
    return any(issubclass(each, wanted) or each in wanted for each in found)


def is_exact(node: sp.Basic) -> bool:
    """Is it free of infinities, NaN and floating-point numbers?"""
    return _INEXACT.isdisjoint(kinds(node))


def is_defined(node: sp.Basic) -> bool:
    """Is it free of what SymPy makes of `0/0` and `1/0`?"""
    return not has_kind(node, type(sp.nan), type(sp.zoo))


def is_real_and_exact(node: sp.Basic) -> bool:
    """As `is_exact`, and free of the imaginary unit."""
    return is_exact(node) and type(sp.I) not in kinds(node)


@lru_cache(_CACHED)
def symbols_in(node: sp.Basic) -> frozenset[sp.Symbol]:
    """Its free symbols."""
    if node.is_Add or node.is_Mul or node.is_Pow:
        return frozenset().union(*map(symbols_in, node.args))
    return frozenset(node.free_symbols)


def with_parts(node: sp.Basic, *parts: sp.Basic) -> sp.Expr:
    """`node.func(*parts)`, without SymPy's long search for a simpler power where there is none."""
    if node.is_Pow:
        base, exponent = parts
        is_final = (base.is_Symbol or base.is_Add) and exponent not in (sp.S.Zero, sp.S.One)
    else:
        is_final = isinstance(node, sp.exp)
    is_final = is_final and bool(symbols_in(parts[0])) and sp.log not in kinds(parts[-1])
    if is_final and all(map(is_real_and_exact, parts)):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


def rebuilt(
    expression: sp.Expr, wanted: tuple[type, ...], change: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr:
    """With `change` applied to each part of a `wanted` class, the innermost first."""
    done: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            result = node
            if has_kind(node, *wanted):
                parts = tuple(map(visit, node.args))
                result = node if parts == node.args else with_parts(node, *parts)
                result = change(result) if _any_is(frozenset({type(result)}), wanted) else result
            done[node] = result
        return done[node]

    return visit(expression)


def substituted(expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """With all these symbols replaced at once, wherever they are free.

    A choice among values that are not real is NaN, since SymPy refuses to build it.
    """
    if symbols_in(expression).isdisjoint(values):
        return expression
    done = {symbol: sp.S(value) for symbol, value in values.items()}

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            if symbols_in(node).isdisjoint(values):
                return node
            if isinstance(node, ExprWithLimits):
                done[node] = _substituted_under(node, values)
            elif hasattr(node, "bound_symbols") or isinstance(node, sp.Derivative | sp.Limit):
                done[node] = node.subs(values, simultaneous=True)
            elif isinstance(node, sp.Min | sp.Max | sp.Piecewise):
                try:
                    done[node] = node.func(*map(visit, node.args))
                except (TypeError, ValueError):
                    done[node] = sp.nan
            else:
                done[node] = with_parts(node, *map(visit, node.args))
        return done[node]

    return visit(expression)


def totals_in(node: sp.Basic) -> set[ExprWithLimits]:
    """Its sums, products and integrals, but for those inside another."""
    if isinstance(node, ExprWithLimits):
        return {node}
    return set().union(*map(totals_in, node.args)) if has_kind(node, ExprWithLimits) else set()


def outermost(binder: ExprWithLimits) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The body, the variable and the ends. SymPy merges a sum of sums into one node."""
    *inner, (variable, first, last) = binder.limits
    return binder.func(binder.function, *inner) if inner else binder.function, variable, first, last


def _substituted_under(binder: ExprWithLimits, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Its variable is renamed if a value has a symbol of that name, which it would capture."""
    body, variable, *ends = outermost(binder)
    inside = {each: sp.S(values[each]) for each in symbols_in(body) - {variable} if each in values}
    if any(each.name == variable.name for value in inside.values() for each in symbols_in(value)):
        taken = {each.name for part in (body, *inside.values()) for each in symbols_in(part)}
        name = variable.name
        while name in taken:
            name += "_"
        inside[variable] = sp.Symbol(name, **variable.assumptions0)
    limits = inside.get(variable, variable), *(substituted(end, values) for end in ends)
    return binder.func(substituted(body, inside), limits)


@lru_cache(_CACHED)
def slope(node: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative."""
    if variable not in symbols_in(node):
        return sp.S.Zero
    if node == variable:
        return sp.S.One
    if node.is_Add:
        return sp.Add(*(slope(term, variable) for term in node.args))
    if node.is_Mul:
        factors = node.args
        moving = (k for k, each in enumerate(factors) if variable in symbols_in(each))
        return sp.Add(
            *(sp.Mul(*factors[:k], slope(factors[k], variable), *factors[k + 1 :]) for k in moving)
        )
    if node.is_Pow:
        base, exponent = node.args
        rate = slope(base, variable) * exponent / base
        if variable in symbols_in(exponent):
            rate += slope(exponent, variable) * sp.log(base)
        return node * rate
    if isinstance(node, sp.exp | sp.log):
        return node.fdiff() * slope(node.args[0], variable)
    return node.diff(variable)
