"""Steps that give a sum, a product or an integral its value, and induction."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sympy import (
    Add,
    Dummy,
    Expr,
    Ge,
    Gt,
    Integral,
    Lt,
    Mul,
    Product,
    S,
    Sum,
    Symbol,
    Tuple,
    cos,
    cosh,
    exp,
    factorial,
    gamma,
    log,
    oo,
    sin,
    sinh,
    zeta,
)

from derive.engine.certificates.checker.core import Facts, Steps, prove, require, value
from derive.engine.certificates.checker.functions import slope_of
from derive.engine.certificates.checker.limits import small
from derive.engine.certificates.checker.signs import require_fresh
from derive.engine.certificates.checker.totals import (
    at,
    count_of,
    define,
    inside,
    key_of,
    parts_of,
    require_kind,
    unknown_integral,
    unknown_sum,
)


def by_antiderivative(
    facts: Facts, total: Any, whole: Any, steps: Steps = (), start: Any = (), end: Any = ()
) -> None:
    """The body is the slope of `whole`, which at each end has a value or the limit given."""
    require_kind(total, Integral)
    (body, t, lower, upper), whole = parts_of(total), S(whole)
    left, right = (Add(each, whole, evaluate=False) for each in (body, slope_of(whole, t)))
    inside(facts, total, left, right, steps, is_open=True)
    first, last = at(whole, t, lower), at(whole, t, upper)
    if start:  # optional
        first = end_limit(facts, total, whole, "+", *start)
    if end:  # optional
        last = end_limit(facts, total, whole, "-", *end)
    facts[key_of(total)] = value(facts, last) - value(facts, first)


def by_finite_ends(facts: Facts, total: Any, steps: Steps, start: Any, end: Any) -> None:
    """The integral is an unknown: its body is continuous inside, and has a limit at each end."""
    require_kind(total, Integral)
    body, _, lower, upper = parts_of(total)
    require(facts, value(facts, upper) - value(facts, lower), {1})
    form = value(inside(facts, total, 0, 0, steps, is_open=True), body)
    end_limit(facts, total, body, "+", *start)
    end_limit(facts, total, body, "-", *end)
    facts[key_of(total)] = unknown_integral(facts, total, form)


def end_limit(
    facts: Facts, total: Any, node: Any, side: str, stated: Any, steps: Steps = ()
) -> Any:
    """Show this limit at the lower end from above, or at the upper end from below."""
    _, t, lower, upper = parts_of(total)
    if lower != -oo and upper != oo:
        require(facts, value(facts, upper) - value(facts, lower), {1})
    value(facts, stated)  # so it is finite
    where = {"variable": t, "point": lower if side == "+" else upper, "sides": side}
    prove(dict(facts), {"left": node, "right": stated, "steps": steps, **where})
    return stated


def by_differences(facts: Facts, total: Any, partial: Any, steps: Steps = (), *far: Any) -> None:
    """Each term is the step that this takes from k to k + 1. At infinity it has the limit given."""
    require_kind(total, Sum)
    body, k, first, last = parts_of(total)
    count_of(facts, total)
    inside(facts, total, Add(body, partial, evaluate=False), at(partial, k, k + 1), steps)
    end = at(partial, k, last + 1)
    if far and last == oo and far[0] == "limit":  # optional
        end = end_limit(facts, total, partial, "-", *far[1:])
    if far and last == oo and far[0] == "ratio":  # optional
        end = by_ratio(facts, total, partial, *far[1:])
    facts[key_of(total)] = value(facts, end) - value(facts, at(partial, k, first))


def by_ratio(
    facts: Facts,
    total: Any,
    term: Any,
    skip: int,
    ratio: Any,
    rate: Any,
    steps: Steps = (),
    far: Steps = (),
) -> int:
    """After `skip` terms, the next is `ratio` times it, and that tends to a rate below 1."""
    _, k, first, _ = parts_of(total)
    inside(
        facts,
        Sum(0, (k, first + int(skip), oo)),
        at(term, k, k + 1),
        Mul(ratio, term, evaluate=False),
        steps,
    )
    rate = value(facts, end_limit(facts, total, ratio, "-", rate, far))
    for gap in (1 - rate, 1 + rate):
        require(facts, gap, {1})
    return 0


def by_convergence(facts: Facts, total: Any, steps: Steps, test: str, *hints: Any) -> None:
    """The series is an unknown, by the ratio test or by comparison with a power of k below -1."""
    require_kind(total, Sum)
    body, k, _, _ = parts_of(total)
    if test == "ratio":  # optional
        by_ratio(facts, total, body, *hints)
        facts[key_of(total)] = unknown_sum(facts, total, steps, converges=True)
    if test == "power" and S(hints[0]).is_Rational and hints[0] > 1:  # optional
        end_limit(facts, total, Mul(k ** hints[0], body, evaluate=False), "-", *hints[1:])
        facts[key_of(total)] = unknown_sum(facts, total, steps, converges=True)


def by_quotients(facts: Facts, total: Any, partial: Any, steps: Steps = ()) -> None:
    """This starts at 1, and each factor takes it from k to k + 1."""
    require_kind(total, Product)
    body, k, first, last = parts_of(total)
    count_of(facts, total)
    require(facts, value(facts, at(partial, k, first)) - 1, {0})
    inside(facts, total, Mul(body, partial, evaluate=False), at(partial, k, k + 1), steps)
    define(facts, total, at(partial, k, last + 1))


def by_table(
    facts: Facts, total: Any, name: str, scale: Any, x: Any, y: Any, steps: Steps = ()
) -> None:
    """It is a multiple of a classical series or integral, with the parameters x and y."""
    (body, t, lower, upper), known = parts_of(total), None
    x, y, j, positive = S(x), S(y), t - lower, []
    require_fresh(facts, t, scale, x, y)
    is_series = isinstance(total, Sum) and upper == oo and lower.is_integer
    is_integral = isinstance(total, Integral) and value(facts, lower) == 0
    if name == "exp" and is_series:  # optional
        known = x**j / factorial(j), exp(x)
    if name in ("cos", "sin", "cosh", "sinh") and is_series:  # optional
        n, turn = 2 * j + name.count("sin"), 1 if "h" in name else -1
        wave = {"cos": cos, "sin": sin, "cosh": cosh, "sinh": sinh}[name]
        known = turn**j * x**n / factorial(n), wave(x)
    if name == "log" and is_series:  # optional
        known, positive = (x ** (j + 1) / (j + 1), -log(1 - x)), [1 - x]
        require(facts, value(facts, 1 + x), {0, 1})
    if name == "zeta" and is_series and x.is_even:  # optional
        known, positive = ((j + 1) ** -x, zeta(x)), [x]
    if name == "gamma" and is_integral and upper == oo:  # optional
        known, positive = (t ** (x - 1) * exp(-y * t), gamma(x) / y**x), [x, y]
    if name == "beta" and is_integral and value(facts, upper) == 1:  # optional
        whole = gamma(x) * gamma(y) / gamma(x + y)
        known, positive = (t ** (x - 1) * (1 - t) ** (y - 1), whole), [x, y]
    if known is None:
        raise SystemExit(f"NOT SHOWN: that {total} is in the table")
    for each in positive:
        require(facts, value(facts, each), {1})
    inside(facts, total, body, Mul(scale, known[0], evaluate=False), steps, is_open=is_integral)
    define(facts, total, Mul(scale, known[1], evaluate=False))


def by_domination(
    facts: Facts,
    total: Any,
    bound: Any,
    shares: Sequence[Any],
    pointwise: Any,
    steps: Steps = (),
    near: Steps = (),
) -> None:
    """Lebesgue: the body is an integrable bound times shares in [0, 1], and has this limit."""
    require_kind(total, Integral)
    body, t, lower, upper = parts_of(total)
    end = oo if upper == facts["variable"] and value(facts, upper) == facts["large"] else upper
    if Tuple(lower, end, bound, pointwise).has(facts["variable"]):
        raise SystemExit("NOT SHOWN: that the range, the bound and the limit are fixed")
    if end != oo:
        require(facts, value(facts, end) - value(facts, lower), {1})
    inner = inside(facts, total, body, Mul(bound, *shares, evaluate=False), steps, is_open=True)
    for gap in (bound, *shares, *(1 - share for share in shares)):
        require(inner, value(inner, gap), {0, 1})
    value(facts, Integral(bound, (t, lower, end)))  # so it is finite
    domain = [Gt(t, lower, evaluate=False), *([Lt(t, end, evaluate=False)] if end != oo else [])]
    prove(dict(facts), {"left": body, "right": pointwise, "domain": domain, "steps": near})
    whole = value(facts, Integral(pointwise, (t, lower, end)))
    facts[key_of(total)] = whole + small(facts["large"], Dummy())


def by_induction(
    facts: Facts,
    left: Any,
    right: Any,
    n: Symbol,
    least: int,
    multiple: Any,
    base: Steps = (),
    step: Steps = (),
) -> None:
    """The gap between the sides is 0 at the least n, and each is a multiple of the one before."""
    require(facts, value(facts, n) - int(least), {0, 1} if n.is_Symbol and n.is_integer else set())
    others = {
        key: known for key, known in facts.items() if isinstance(key, Expr) and not key.has(n)
    }
    gap = Add(left, Mul(-1, right, evaluate=False), evaluate=False)
    prove(dict(others), {"left": at(gap, n, int(least)), "right": 0, "steps": base})
    sides = {"left": at(gap, n, n + 1), "right": Mul(multiple, gap, evaluate=False)}
    prove(dict(others), {**sides, "domain": [Ge(n, int(least), evaluate=False)], "steps": step})
