"""Steps that show a sign, and the split into cases."""

from __future__ import annotations

from functools import reduce
from operator import add, mul
from typing import Any

from flint import arb, ctx
from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Function,
    S,
    Symbol,
    Tuple,
    asin,
    atan,
    cancel,
    cos,
    erf,
    exp,
    expand_trig,
    factor_terms,
    gamma,
    log,
    pi,
    sin,
)
from sympy.core.relational import Relational

from derive.engine.certificates.checker.core import (
    Facts,
    Steps,
    assume,
    prove,
    require,
    signs,
    value,
)
from derive.engine.certificates.checker.powers import exponential, logarithm


def is_shown(facts: Facts, gap: Expr, allowed: set[int]) -> bool:
    return signs(facts, factor_terms(gap)) <= allowed


def holds(facts: Facts, gap: Expr, allowed: set[int], otherwise: set[int]) -> bool:
    """Has it the first of these sets of signs? If not, it must have the second."""
    if signs(facts, factor_terms(gap)) <= allowed:
        return True
    require(facts, gap, otherwise)
    return False


def size_of(facts: Facts, node: Expr) -> Expr:
    """Its absolute value, which is an unknown while its sign is open."""
    for each in (node, -node):
        if signs(facts, factor_terms(each)) <= {0, 1}:
            return each
    return Function("size", real=True)(cancel(node))


def require_fresh(facts: Facts, symbol: Symbol, *others: Any) -> None:
    """Nothing may have been assumed of a symbol that is about to vary."""
    keys = Tuple(*(key for key in facts if isinstance(key, Expr)), *others)
    if not symbol.is_Symbol or symbol in keys.free_symbols or ("value of", symbol) in facts:
        raise SystemExit(f"NOT SHOWN: that {symbol} is free to vary")


def by_cases(facts: Facts, left: Expr, right: Expr, cases: dict[Relational, Steps]) -> None:
    """The statement holds in each of these cases, and they leave no sign out."""
    a, b = next(iter(cases)).args
    gap = value(facts, a) - value(facts, b)
    if gap.atoms(Dummy) - {facts.get("large")}:
        raise SystemExit(f"NOT SHOWN: that {gap} is more than an unknown in a limit")
    covered = {s for s in (-1, 0, 1) for case in cases if case.args == (a, b) and case.func(s, 0)}
    require(facts, gap, covered)
    for case, steps in cases.items():
        prove(dict(facts), {"left": left, "right": right, "domain": [case], "steps": steps})


def substitute(facts: Facts, symbol: Symbol, place: Expr) -> None:
    """From here on the symbol has this value, also in the facts."""
    for key, known in list(facts.items()):
        if isinstance(key, Expr) and key.has(symbol):
            moved = key.subs(symbol, place)
            facts[cancel(moved)] = known & signs(facts, moved)
        elif isinstance(key, tuple):
            del facts[key]
            if key[0] == "value of":
                facts[key] = known.subs(symbol, place)
    facts["value of", symbol] = place


def as_stated(facts: Facts, index: int) -> None:
    """The statement takes this one of its `nonzero` divisors not to be 0."""
    divisor = value(facts, facts["nonzero"][index])
    facts[cancel(divisor)] = signs(facts, divisor) - {0}


def by_terms(facts: Facts, fact: Relational, *terms: Any) -> None:
    """The difference of its sides is the sum of these terms, and their signs are known."""
    parts = [factor_terms(value(facts, each), clear=True) for each in terms]
    gap = value(facts, fact.lhs) - value(facts, fact.rhs)
    require(facts, gap - Add(*parts), {0})
    facts[cancel(gap)] = signs(facts, Add(*parts, evaluate=False)) & signs(facts, gap)
    require(facts, gap, {s for s in (-1, 0, 1) if fact.func(s, 0)})


def by_multiplying(facts: Facts, gap: Any, other: Any) -> None:
    """It is 0, since its product with another value is, and the other is not."""
    gap, other = value(facts, gap), value(facts, other)
    require(facts, other, {-1, 1})
    require(facts, gap * other, {0})
    facts[cancel(gap)] = {0}


def by_logarithms(facts: Facts, fact: Relational) -> None:
    """Positive values compare as their logarithms do."""
    left, right = (logarithm(facts, value(facts, side)) for side in fact.args)
    require(facts, left - right, {s for s in (-1, 0, 1) if fact.func(s, 0)})
    assume(facts, fact)


def by_exponentials(facts: Facts, fact: Relational) -> None:
    """Values compare as their exponentials do."""
    left, right = (exponential(value(facts, side)) for side in fact.args)
    require(facts, left - right, {s for s in (-1, 0, 1) if fact.func(s, 0)})
    assume(facts, fact)


def by_whole_numbers(facts: Facts, whole: Expr) -> None:
    """A whole number that is above -1 is at least 0."""
    is_whole = S(whole).is_integer and S(whole).is_polynomial()
    require(facts, value(facts, whole) + 1, {1} if is_whole else set())
    facts[cancel(value(facts, whole))] = signs(facts, value(facts, whole)) - {-1}


def by_range(facts: Facts, node: Expr) -> None:
    """The function lies between the two ends of its range."""
    ends = {sin: 1, cos: 1, erf: 1, asin: pi / 2, atan: pi / 2}
    inside = {1} if node.func in (erf, atan) else {0, 1}
    if node.func in (sin, cos):  # optional
        other = {sin: cos, cos: sin}[node.func](*node.args)  # which is 0 at each end
        inside = {1} if is_shown(facts, value(facts, other), {-1, 1}) else inside
    for gap in (ends[node.func] - value(facts, node), ends[node.func] + value(facts, node)):
        facts[cancel(gap.primitive()[1])] = inside & signs(facts, gap.primitive()[1])


def by_half_turns(facts: Facts, wave: Expr, turns: int) -> None:
    """A sine keeps its sign from this multiple of pi to the next. A cosine is pi/2 ahead."""
    angle = value(facts, wave.args[0]) + {sin: 0, cos: pi / 2}[wave.func] - int(turns) * pi
    for gap in (angle, pi - angle):
        require(facts, gap, {0, 1})
    facts[cancel((-1) ** (int(turns) % 2) * value(facts, wave))] = signs(
        facts, factor_terms(angle * (pi - angle))
    )


def by_inverse(facts: Facts, arc: Expr, angle: Any, side: int = 0) -> None:
    """An arc is on this side of an angle from -pi/2 to pi/2, as its sine or its tangent is."""
    w, angle = value(facts, arc.args[0]), value(facts, angle)
    for gap in (pi / 2 - angle, pi / 2 + angle):
        require(facts, gap, {0, 1})
    error = w * {asin: 1, atan: cos(angle)}[arc.func] - sin(angle)
    require(facts, value(facts, expand_trig(error)), {0, side})
    gap = cancel(value(facts, arc) - angle)
    facts[gap] = facts[gap.primitive()[1]] = {0, side} & signs(facts, gap)


def by_enclosure(facts: Facts, fact: Relational) -> None:
    """A constant has the sign of an interval that is sure to hold it."""
    with ctx.workprec(1000):
        ball = enclosure(value(facts, fact.lhs) - value(facts, fact.rhs))
    if not ((ball > 0 and fact.func(1, 0)) or (ball < 0 and fact.func(-1, 0))):
        raise SystemExit(f"NOT SHOWN: {fact}")
    assume(facts, fact)


def enclosure(node: Expr) -> arb:
    if node.is_Rational:
        return arb(node.p) / node.q
    if node in (E, pi):
        return arb.pi() if node == pi else arb.const_e()
    if node.is_Add or node.is_Mul or node.is_Pow:
        operation = add if node.is_Add else mul if node.is_Mul else pow
        return reduce(operation, map(enclosure, node.args))
    is_known = node.func in (asin, atan, cos, erf, exp, gamma, log, sin)
    return getattr(enclosure(node.args[0]), node.func.__name__)() if is_known else arb("nan")
