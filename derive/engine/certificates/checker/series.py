"""Series in 1/large, with exact coefficients and a known order of error."""

from __future__ import annotations

from functools import reduce
from typing import Any

from sympy import Add, Dummy, Expr, S, cancel, diff, exp, expand_mul, factorial, log, powsimp
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.core import Facts, value
from derive.engine.certificates.checker.limits import behaves_like

Series = tuple[int, list[Expr]]


def by_series(facts: Facts, node: Any, length: int) -> None:
    """The first term of its series in 1/large, reckoned from this many terms of each part."""
    order, terms = series(facts, node := value(facts, node), max(length, 1))
    if not terms or terms[0].has(facts["large"]):  # a power of log(large) is less than large
        order, terms = order - 1, [S.Zero]
    behaves_like(facts, node, terms[0], facts["large"] ** -order)


def series(facts: Facts, node: Expr, length: int) -> Series:
    """(k, c) is c[0]/large**k + c[1]/large**(k + 1) + ..., with an error of the next order."""
    large, x, zeros = facts["large"], Dummy("x", dummy_index=0), [S.Zero] * (length - 1)
    if node == large or not node.has(large):
        return (-1, [S.One, *zeros]) if node == large else trimmed(0, [node, *zeros])
    if node.is_Mul:
        rest, exponentials = node.as_independent(exp, as_Add=False)
        node = rest * powsimp(exponentials, combine="exp")
    if node.is_Add or node.is_Mul:
        parts = (series(facts, each, length) for each in node.args)
        return reduce(added if node.is_Add else multiplied, parts)
    (order, terms), shift = series(facts, node.args[0], length), 0
    if node.is_Pow and (order * node.exp).is_Integer and (node.exp.is_Integer or large.is_positive):
        order, shift = 0, int(order * node.exp)
    if isinstance(node, log) and order and large.is_positive:  # optional
        unit = composed(facts, log(x), x, (0, terms), length)
        return added((0, [-order * log(large), *zeros]), unit)
    if isinstance(node, AppliedUndef) or any(each.has(large) for each in node.args[1:]):
        raise SystemExit(f"NOT SHOWN: that {node} has a series")
    if (key := ("series", large, node, length)) not in facts:
        facts[key] = composed(facts, node.func(x, *node.args[1:]), x, (order, terms), length)
    return facts[key][0] + shift, facts[key][1]


def composed(facts: Facts, function: Expr, x: Dummy, inner: Series, length: int) -> Series:
    """By Taylor's theorem. Each derivative is shown to have a value where the argument starts."""
    order, terms = inner
    start = terms[0] if order == 0 and terms else S.Zero
    if order < 0 or order + len(terms) == 0 or start.has(facts["large"]):
        raise SystemExit(f"NOT SHOWN: that the argument of {function} settles")
    rest, zeros = (trimmed(1, terms[1:]) if order == 0 else inner), [S.Zero] * (length - 1)
    total: Series = (0, [])
    for k in reversed(range(length + 1)):
        slope = value(facts | {("value of", x): start}, diff(function, x, k) / factorial(k))
        total = added(multiplied(total, rest), (0, [slope, *zeros]))
    return total


def added(a: Series, b: Series) -> Series:
    low, high = min(a[0], b[0]), min(order + len(terms) for order, terms in (a, b))
    first, second = ([S.Zero] * (order - low) + terms for order, terms in (a, b))
    return trimmed(low, [first[k] + second[k] for k in range(high - low)])


def multiplied(a: Series, b: Series) -> Series:
    count = min(len(a[1]), len(b[1]))
    terms = (Add(*(a[1][j] * b[1][k - j] for j in range(k + 1))) for k in range(count))
    return a[0] + b[0], [expand_mul(each) for each in terms]


def trimmed(order: int, terms: list[Expr]) -> Series:
    while terms and cancel(terms[0]) == 0:
        order, terms = order + 1, terms[1:]
    return order, [*map(cancel, terms[:1]), *terms[1:]]
