"""Functions that are defined by others, those in pieces, and derivatives."""

from __future__ import annotations

from typing import Any

from sympy import (
    Abs,
    And,
    Derivative,
    Expr,
    Function,
    Integral,
    Lambda,
    Max,
    Min,
    Not,
    Or,
    Piecewise,
    Product,
    S,
    Subs,
    Sum,
    Symbol,
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atan2,
    atanh,
    binomial,
    cancel,
    ceiling,
    cos,
    cosh,
    coth,
    count_ops,
    csch,
    erf,
    erfc,
    exp,
    expand,
    expand_trig,
    factorial,
    floor,
    gamma,
    log,
    loggamma,
    oo,
    pi,
    powsimp,
    sech,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.core import Facts, Steps, prove, require, value
from derive.engine.certificates.checker.powers import exponential, logarithm
from derive.engine.certificates.checker.signs import holds, is_shown
from derive.engine.certificates.checker.totals import evaluated


def applied(facts: Facts, kind: Any, x: Expr, *others: Expr) -> Expr:
    """A named function, at these values."""
    if kind in (sinh, cosh, tanh, coth, sech, csch):  # optional
        up, down = exponential(x), exponential(-x)
        odd, even = (up - down) / 2, (up + down) / 2
        if kind in (coth, csch):
            require(facts, x, {-1, 1})
        forms = {sinh: odd, cosh: even, tanh: odd / even, sech: 1 / even}
        return {**forms, coth: even / odd, csch: 1 / odd}[kind]
    if kind is asinh:  # optional
        return logarithm(facts, x + value(facts, sqrt(x**2 + 1)))
    if kind is acosh:  # optional
        require(facts, x - 1, {0, 1})
        return log(x + value(facts, sqrt(x**2 - 1)))
    if kind is atanh:  # optional
        return (logarithm(facts, 1 + x) - logarithm(facts, 1 - x)) / 2
    if kind in (sin, cos, atan, erf):  # optional
        return found if (found := kind(cancel(x))).func is kind else value(facts, found)
    if kind is tan:  # optional
        require(facts, cosine := applied(facts, cos, x), {-1, 1})
        return applied(facts, sin, x) / cosine
    if kind in (asin, acos):  # optional
        require(facts, 1 - x**2, {0, 1})
        return asin(cancel(x)) if kind is asin else pi / 2 - asin(cancel(x))
    if kind is atan2:  # optional
        if holds(facts, others[0], {1}, {-1, 0}):
            return atan(cancel(x / others[0]))
        if holds(facts, x, {0}, {-1, 1}):
            require(facts, others[0], {-1})
            return pi
        return (pi / 2 if holds(facts, x, {1}, {-1}) else -pi / 2) - atan(cancel(others[0] / x))
    if kind is erfc:  # optional
        return 1 - erf(cancel(x))
    if kind is sign:  # optional
        return S.One if holds(facts, x, {1}, {-1}) else S.NegativeOne
    if kind is gamma:  # optional
        return gamma_of(facts, cancel(x))
    if kind in (factorial, loggamma):  # optional
        require(facts, x := cancel(x + 1 if kind is factorial else x), {1})
        return gamma_of(facts, x) if kind is factorial else logarithm(facts, gamma_of(facts, x))
    if kind is binomial:  # optional
        require(facts, x + 1, {1})
        below = (over_gamma(facts, cancel(each + 1)) for each in (others[0], x - others[0]))
        return gamma_of(facts, cancel(x + 1)) * next(below) * next(below)
    raise SystemExit(f"NOT SHOWN: that {kind} has a value")


def gamma_of(facts: Facts, x: Expr) -> Expr:
    """By gamma(x + 1) = x gamma(x), the constant term of x is brought into (0, 1] if it can be."""
    constant = (x := expand(x)).as_coeff_Add()[0]
    if x.is_Integer and x > 0:
        return gamma(x)
    if constant > 1 and is_shown(facts, x - 1, {1}):
        return (x - 1) * gamma_of(facts, x - 1)
    if constant <= 0 or is_shown(facts, x, {-1}):
        require(facts, x, {-1, 1})
        return gamma_of(facts, x + 1) / x
    require(facts, x, {1})
    return facts.get(("gamma", x), gamma(x))


def over_gamma(facts: Facts, x: Expr) -> Expr:
    """Its reciprocal, which is 0 at a pole."""
    if x.is_integer and is_shown(facts, x, {-1, 0}):
        return S.Zero
    if not is_shown(facts, x, {1}) and is_shown(facts, x + 4, {1}):
        return x * over_gamma(facts, cancel(x + 1))
    return 1 / gamma_of(facts, x)


def by_reflection(facts: Facts, x: Expr) -> None:
    """Euler: gamma(x) gamma(1 - x) = pi/sin(pi x)."""
    x = expand(value(facts, x))
    facts["gamma", x] = pi / (sin(cancel(pi * x)) * gamma_of(facts, cancel(1 - x)))


def by_duplication(facts: Facts, x: Expr) -> None:
    """Legendre: gamma(x) = 2**(x - 1) gamma(x/2) gamma(x/2 + 1/2)/sqrt(pi)."""
    x = expand(value(facts, x))
    halves = gamma_of(facts, cancel(x / 2)) * gamma_of(facts, cancel((x + 1) / 2))
    facts["gamma", x] = exponential((x - 1) * log(2)) * halves / sqrt(pi)


def is_zero_by_euler(node: Expr) -> bool:
    """With each sine and cosine written in complex exponentials."""
    top = expand_trig(node).as_numer_denom()[0]
    return bool(expand(top.rewrite([sin, cos], exp)) == 0)


def after_pythagoras(node: Expr) -> Expr:
    """With 1 - cos(x)**2 for sin(x)**2, or the other way round, if that is shorter."""
    for x in sorted((each.args[0] for each in node.atoms(sin, cos)), key=str):
        for a, b in ((sin(x), cos(x)), (cos(x), sin(x))):
            node = min(node, cancel(node.xreplace({a**2: 1 - b**2})), key=count_ops)
    return node


def first_piece(facts: Facts, pieces: Piecewise) -> Expr:
    for piece, condition in pieces.args:
        if is_true(facts, condition):
            return value(facts, piece)
    raise SystemExit(f"NOT SHOWN: that a piece of {pieces} applies")


def is_true(facts: Facts, condition: Any) -> bool:
    if condition in (S.true, S.false):
        return bool(condition)
    if isinstance(condition, And | Or):  # optional
        join = all if isinstance(condition, And) else any
        return join(is_true(facts, each) for each in condition.args)
    if isinstance(condition, Not):  # optional
        return not is_true(facts, condition.args[0])
    allowed = {s for s in (-1, 0, 1) if condition.func(s, 0)}
    gap = value(facts, condition.lhs) - value(facts, condition.rhs)
    return holds(facts, gap, allowed, {-1, 0, 1} - allowed)


def slope_of(node: Expr, x: Symbol) -> Expr:
    """Of an expression that is smooth wherever it and this derivative have values."""
    if node.has(Abs, Integral, Max, Min, Piecewise, Product, Sum, atan2, ceiling, floor):
        raise SystemExit(f"NOT SHOWN: that {node} is smooth")
    return powsimp(node.diff(x))


def derivative(facts: Facts, node: Derivative) -> Expr:
    """Of an expression that is smooth wherever it and its derivatives have values."""
    form, variables = node.expr, [x for x, n in node.variable_count for _ in range(n.doit())]
    if (key := ("slope", expand(evaluated(form)), *variables)) in facts:  # optional
        value(facts, form)  # the key is simplified, so x/x is 1 there
        return facts[key]
    if any(each.function.has(*variables) for each in form.atoms(Integral)):
        raise SystemExit(f"NOT SHOWN: that {form} may be differentiated under the sign")
    if form.has(Abs, Max, Min, Piecewise, Product, atan2, ceiling, floor, oo, -oo):
        raise SystemExit(f"NOT SHOWN: that {form} is smooth")
    for x in variables:
        value(facts, form)
        form = form.diff(x)
    return value(facts, powsimp(form))


def by_neighbourhood(facts: Facts, node: Derivative, steps: Steps = ()) -> None:
    """The strict facts hold all round the point, and so does a form that follows from them."""
    near = {
        key: known
        for key, known in facts.items()
        if isinstance(key, Expr) and (0 not in known or not key.has(*node.variables))
    }
    prove(near, {"left": 0, "right": 0, "steps": steps})
    form = value(near, node.expr)
    if form.has(AppliedUndef):
        raise SystemExit(f"NOT SHOWN: that {node.expr} has a closed form")
    found = derivative(facts, Derivative(form, *node.variables))
    facts["slope", expand(evaluated(node.expr)), *node.variables] = found


def slope_of_unspecified(facts: Facts, node: Expr) -> Expr:
    """A derivative of f(x) by x, or its value at a point, is another unspecified function."""
    slope, points = (node.expr, node.point) if isinstance(node, Subs) else (node, node.expr.args)
    x = slope.variables[0]
    if (
        not isinstance(slope.expr, AppliedUndef)
        or slope.expr.args != (x,)
        or {*node.variables} != {x}
    ):
        raise SystemExit(f"NOT SHOWN: that {node} has a value")
    return Function(slope.expr.name + "'" * len(slope.variables))(cancel(value(facts, points[0])))


def primitive(name: str, slope: Lambda) -> Function:
    """The function that is 0 at 0 and has this slope."""
    members = {
        "eval": classmethod(lambda _, x: S.Zero if x == 0 else None),
        "fdiff": lambda call, _=1: slope(*call.args),
    }
    return Function(name, __dict__=members, slope=slope)
