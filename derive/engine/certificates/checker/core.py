"""A statement is shown by its steps, each of which adds to the facts.

The facts give the signs that an expression may have, under its form in lowest terms. Any other key
is a string or a tuple, which says what is kept there.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import Any

from sympy import (
    Abs,
    Add,
    Derivative,
    E,
    Expr,
    Integral,
    Lambda,
    Max,
    Min,
    Mul,
    Piecewise,
    Pow,
    Product,
    S,
    Subs,
    Sum,
    asin,
    atan,
    cancel,
    ceiling,
    cos,
    erf,
    exp,
    factor_terms,
    floor,
    gamma,
    log,
    numer,
    pi,
    sign,
    sin,
)
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from derive.engine.certificates.checker.closed_forms import by_induction
from derive.engine.certificates.checker.functions import (
    after_pythagoras,
    applied,
    derivative,
    first_piece,
    is_zero_by_euler,
    slope_of_unspecified,
)
from derive.engine.certificates.checker.limits import approach, bounded, require_limit
from derive.engine.certificates.checker.powers import exponential, logarithm, power
from derive.engine.certificates.checker.signs import by_cases, size_of, substitute
from derive.engine.certificates.checker.totals import total_of

Facts = dict[Any, Any]
Steps = Sequence[Sequence[Any]]


def prove(facts: Facts, statement: dict[str, Any]) -> Any:
    for condition in statement.get("domain", []) + statement.get("provided", []):
        assume(facts, condition)
    if "nonzero" in statement:  # optional
        facts["nonzero"] = statement["nonzero"]
    if "variable" in statement:  # optional
        approach(facts, statement)
    for rule, *hints in statement.get("steps", []):  # optional
        if rule is by_cases:  # optional
            return by_cases(facts, statement["left"], statement["right"], *hints)
        if rule is by_induction:  # optional
            return by_induction(facts, statement["left"], statement["right"], *hints)
        rule(facts, *hints)
    if "large" in facts:  # optional
        return require_limit(facts, statement["left"], statement["right"])
    return require(facts, value(facts, statement["left"]) - value(facts, statement["right"]), {0})


def assume(facts: Facts, fact: Relational) -> None:
    left, right = (value(facts, side) for side in fact.args)
    facts[cancel(left - right)] = {s for s in signs(facts, left - right) if fact.func(s, 0)}
    if (gap := cancel(left - right)) != numer(gap).primitive()[1] and not gap.has(exp):  # optional
        top = numer(gap).primitive()[1]
        facts[top] = signs(facts, Mul(gap, cancel(top / gap), evaluate=False))
    if right != 0 and left.is_Symbol:  # optional
        facts[left] = signs(facts, Add(left - right, right, evaluate=False))
    if fact.rel_op == "==" and left.is_Symbol and not right.has(left):  # optional
        substitute(facts, left, right)


def require(facts: Facts, gap: Expr, allowed: set[int]) -> None:
    if not signs(facts, factor_terms(gap)) <= allowed:
        raise SystemExit(f"NOT SHOWN: that the sign of {gap} is in {allowed}")


def value(facts: Facts, node: Any) -> Expr:
    """Its standard form, once each operation in it is shown to have a real value."""
    if (node := S(node)).is_Rational or node.is_Symbol:
        return facts.get(("value of", node), node)
    if node in (E, pi):  # optional
        return node
    if isinstance(node, AppliedUndef) and isinstance(node.args[0], Lambda):  # optional
        return node
    if isinstance(node, Piecewise):  # optional
        return first_piece(facts, node)
    if isinstance(node, Integral | Product | Sum):  # optional
        return total_of(facts, node)
    if isinstance(node, Derivative | Subs) and node.has(AppliedUndef):  # optional
        return slope_of_unspecified(facts, node)
    if isinstance(node, Derivative):  # optional
        return derivative(facts, node)
    parts = [value(facts, each) for each in node.args]
    if node.is_Pow and parts[1].is_Integer and parts[1] < 0:
        require(facts, parts[0], {-1, 1})
    if node.is_Add or node.is_Mul or (node.is_Pow and parts[1].is_Integer):
        return node.func(*parts)
    if isinstance(node, exp):  # optional
        return exponential(parts[0])
    if node.is_Pow and parts[0].has(sin, cos):  # optional
        parts[0] = after_pythagoras(parts[0])
    if node.is_Pow and signs(facts, parts[0]) == {1}:  # optional
        return exponential(parts[1] * logarithm(facts, parts[0]))
    if node.is_Pow:  # optional
        return power(facts, node, *parts)
    if isinstance(node, log) and len(parts) == 1:  # optional
        return logarithm(facts, parts[0])
    if isinstance(node, Abs):  # optional
        return size_of(facts, parts[0])
    if isinstance(node, Max | Min):  # optional
        way = 1 if isinstance(node, Max) else -1
        return reduce(lambda a, b: (a + b + way * size_of(facts, a - b)) / 2, parts)
    if isinstance(node, floor | ceiling):  # optional
        return parts[0] + bounded(facts, node.func(parts[0], evaluate=False))
    if isinstance(node, AppliedUndef):  # optional
        return node.func(*map(cancel, parts))
    if node.is_Function or isinstance(node, sign):  # optional
        return applied(facts, node.func, *parts)
    raise SystemExit(f"NOT SHOWN: that {node} has a value")


def signs(facts: Facts, node: Expr) -> set[int]:
    """Which of -1, 0 and 1 it may be, by the facts and by the signs of its parts."""
    if (key := cancel(node)).is_Rational:
        return {sign(key)}
    known: set[int] = {s for s in facts.get(key, (-1, 0, 1)) if -s in facts.get(cancel(-key), [-s])}
    if isinstance(node, AppliedUndef):  # optional
        return known - {0} if node.is_nonzero else known
    if key.has(sin, cos) and is_zero_by_euler(key):  # optional
        return {0}
    parts = [signs(facts, each) for each in node.args]
    if node.is_Mul:  # optional
        known &= {prod(each) for each in product(*parts)}
    if node.is_Add and not {-1, 1} <= set().union(*parts):  # optional
        known &= {sign(sum(each)) for each in product(*parts)}
    if node.is_Pow and node.exp.is_Integer:  # optional
        known &= {s ** abs(node.exp) for s in parts[0]}
    if node.is_Pow and not node.exp.is_Integer and parts[0] <= {0, 1}:  # optional
        known &= parts[0]
    if isinstance(node, Pow) and node.base == -1:  # optional
        known -= {0}
    if node.as_base_exp()[0] in (E, pi):  # optional
        known &= {1}
    if isinstance(node, gamma):  # optional
        known &= {1} if parts[0] == {1} else {-1, 1}
    if isinstance(node, log) and node.args[0] == facts.get("large"):  # optional
        return {1}
    if isinstance(node, log):  # optional
        known &= signs(facts, node.args[0] - 1)
    if isinstance(node, asin | atan | erf):  # optional
        known &= parts[0]
    return known
