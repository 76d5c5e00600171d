"""Functions that are defined by others, those with corners, and those that stay unknowns."""

from __future__ import annotations

from collections.abc import Callable

from sympy import (
    Abs,
    Add,
    And,
    Derivative,
    Dummy,
    Expr,
    Function,
    Integral,
    Max,
    Min,
    Mul,
    Not,
    Or,
    Piecewise,
    Product,
    Rational,
    S,
    Subs,
    Sum,
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atanh,
    binomial,
    ceiling,
    cos,
    cosh,
    coth,
    csch,
    erf,
    erfc,
    exp,
    expand_trig,
    factorial,
    floor,
    gamma,
    log,
    loggamma,
    pi,
    sech,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.ratios import (
    Case,
    Ratio,
    ratio,
    ratio_at,
    read_back,
    rule,
    unknowns_in,
)
from derive.engine.certificates.checker.signs import choice, require, signs
from derive.engine.certificates.checker.verdict import NotShownError, rounding_error

OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@rule(sinh, cosh, tanh, coth, sech, csch)
def hyperbolic(node: Expr, case: Case) -> Ratio:
    z = Dummy()
    return ratio_at(node.func(z).rewrite(exp), {z: ratio(node.args[0], case)}, case)


@rule(asinh, acosh, atanh, tan, acos, erfc, factorial, loggamma, binomial)
def by_definition(node: Expr, case: Case) -> Ratio:
    x, y = Dummy(), Dummy()
    definitions = {
        asinh: log(x + sqrt(x**2 + 1)),
        acosh: log(x + sqrt(x + 1) * sqrt(x - 1)),
        atanh: (log(1 + x) - log(1 - x)) / 2,
        tan: sin(x) / cos(x),
        acos: pi / 2 - asin(x),
        erfc: 1 - erf(x),
        factorial: gamma(x + 1),
        loggamma: log(gamma(x)),
        binomial: gamma(x + 1) / (gamma(y + 1) * gamma(x - y + 1)),
    }
    arguments = [ratio(each, case) for each in node.args]
    return ratio_at(definitions[node.func], dict(zip((x, y), arguments, strict=False)), case)


@rule(Abs)
def absolute(node: Abs, case: Case) -> Ratio:
    value = ratio(node.args[0], case)
    return value if choice(value, [">=", "<="], case) == ">=" else Ratio(0) - value


@rule(Min, Max)
def extreme(node: Expr, case: Case) -> Ratio:
    best, *others = (ratio(each, case) for each in node.args)
    for other in others:
        if (choice(other - best, [">=", "<="], case) == ">=") == isinstance(node, Max):
            best = other
    return best


@rule(Piecewise)
def first_piece(node: Piecewise, case: Case) -> Ratio | None:
    return next((ratio(value, case) for value, when in node.args if holds(when, case)), None)


def holds(condition: Expr, case: Case, value: Callable[[Expr, Case], Ratio] = ratio) -> bool:
    """`value` gives something with the sign of an expression."""
    if isinstance(condition, And | Or):  # optional
        join = all if isinstance(condition, And) else any
        return join(holds(each, case, value) for each in condition.args)
    if isinstance(condition, Not):  # optional
        return not holds(condition.args[0], case, value)
    if condition in (S.true, S.false):
        return bool(condition)
    minus = Mul(-1, condition.rhs, evaluate=False)
    gap, relation = value(Add(condition.lhs, minus, evaluate=False), case), condition.rel_op
    if relation in OPPOSITES:
        return bool(choice(gap, [relation, OPPOSITES[relation]], case) == relation)
    is_zero = 0 in signs(gap, case) and choice(gap, ["<", "==", ">"], case) == "=="
    return bool(is_zero == (relation == "=="))


@rule(floor, ceiling)
def rounded(node: Expr, case: Case) -> Ratio:
    """Its argument plus an unknown between -1 and 1. No case is ever split at a `Dummy`."""
    argument = ratio(node.args[0], case)
    if any(each.name != "large" for each in case.expression(argument).atoms(Dummy)):
        raise NotShownError(f"no rule covers {node} here")
    error = case.unknown(rounding_error(node.func, case.expression(argument)))
    case.facts += [(error + Ratio(1), {0, 1}), (error - Ratio(1), {-1, 0})]
    return argument + error


@rule(type(pi))
def number_pi(node: Expr, case: Case) -> Ratio:
    value = case.unknown(node)
    case.facts += [(value - Ratio(3), {1}), (value - Ratio(22, 7), {-1})]
    return value


@rule(sin, cos)
def circular(node: Expr, case: Case) -> Ratio:
    """By the addition formulas, down to unknown sines and cosines whose squares add up to 1."""
    angle = case.expression(ratio(node.args[0], case)).expand()
    parts, step = case.statement.get("parts_of_angles", 1), Dummy()
    c, unit = angle.as_coeff_Mul()
    if c * parts > 1 and (c * parts).is_Integer:
        spread = expand_trig(node.func(c * parts * step)).subs(step, unit / parts)
    else:
        spread = expand_trig(node.func(angle))
    if spread != node.func(angle, evaluate=False):
        return read_back(spread, case)
    cosine, sine = (case.unknown(each(angle, evaluate=False)) for each in (cos, sin))
    case.roots[unknowns_in(sine.top)[0]] = 2, Ratio(1) - cosine**2
    for each in (cosine, sine):
        case.facts += [(each + Ratio(1), {0, 1}), (each - Ratio(1), {-1, 0})]
    return sine if isinstance(node, sin) else cosine


@rule(asin, atan, erf)
def odd_and_rising(node: Expr, case: Case) -> Ratio:
    argument = ratio(node.args[0], case)
    if isinstance(node, asin):
        require(Ratio(1) - argument**2, ">=", case)
    at = case.expression(argument)
    if (simpler := node.func(at)) != node.func(at, evaluate=False):
        return read_back(simpler, case)
    case.facts.append((case.unknown(simpler), signs(argument, case)))
    return case.unknown(simpler)


@rule(gamma)
def gamma_rule(node: gamma, case: Case) -> Ratio:
    """By gamma(x + 1) = x gamma(x), from a positive argument whose gamma is an unknown."""
    x = ratio(node.args[0], case)
    if signs(x, case) != {1}:
        require(x + Ratio(10), ">", case)
        require(x, "!=", case)
        return read_back(gamma(case.expression(x) + 1, evaluate=False), case) / x
    if x.number is not None and x.number.q <= 2:
        return read_back(gamma(Rational(str(x.number))), case)
    for known in [each for each in case.unknowns if isinstance(each, gamma)]:
        start = read_back(known.args[0], case)
        if (steps := (x - start).number) is not None and steps.q == 1:
            value = case.unknown(known)
            for k in range(abs(int(steps.p))):
                value = value * (start + Ratio(k)) if steps > 0 else value / (x + Ratio(k))
            return value
    value = case.unknown(gamma(case.expression(x), evaluate=False))
    case.facts.append((value, {1}))
    return value


@rule(AppliedUndef)
def unspecified(node: AppliedUndef, case: Case) -> Ratio:
    at = node.func(*(case.expression(ratio(each, case)) for each in node.args))
    if not isinstance(at, AppliedUndef):
        return read_back(at, case)
    if at.is_nonzero:  # as it was declared
        case.facts.append((case.unknown(at), {-1, 1}))
    return case.unknown(at)


def is_elementary(node: Expr) -> bool:
    """Then it is smooth wherever it and its derivatives have values."""
    others = (AppliedUndef, Abs, Integral, Max, Min, Piecewise, Product, Sum, ceiling, floor)
    return not node.has(*others)


@rule(Derivative)
def derivative(node: Derivative, case: Case) -> Ratio | None:
    if not is_elementary(node):
        return None
    ratio(node.expr, case)  # which shows that it has a value
    return ratio(node.doit(), case)


@rule(Derivative, Subs)
def slope_of_unspecified(node: Expr, case: Case) -> Ratio | None:
    """A derivative of f(x) by x, or its value at a point."""
    slope, point = (node.expr, node.point) if isinstance(node, Subs) else (node, None)
    if not isinstance(slope, Derivative) or not isinstance(slope.expr, AppliedUndef):
        return None
    if set(slope.variables) != set(slope.expr.args) or len(slope.expr.args) != 1:
        return None
    if point is not None and node.variables != slope.expr.args:
        return None
    at = case.expression(ratio((point or slope.expr.args)[0], case))
    return case.unknown(Function(slope.expr.name + "'" * len(slope.variables))(at))
