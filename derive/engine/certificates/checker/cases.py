"""The argument: split the domain until each step can be decided, and check every part.

On a part, each side becomes a ratio of polynomials in unknowns. A rule that needs a sign either
proves it or splits the part, by raising `SplitError`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

from sympy import Eq, Gt, Lt, Ne, Symbol
from sympy.core.function import Application
from sympy.core.relational import Relational

from derive.engine.certificates.checker.ratios import Case, ratio
from derive.engine.certificates.checker.signs import ALLOWED, SplitError, require, signs
from derive.engine.certificates.checker.verdict import NotShownError, Statement

CHECKS: dict[str, Callable[[Case], None]] = {}
MOST_CONDITIONS = 40


def by_cases(statement: Statement) -> None:
    sys.setrecursionlimit(10_000)  # a long sum, as it is written, is a deep tree
    prove_case(statement, [*statement["domain"], *statement.get("provided", [])])


def prove_case(statement: Statement, conditions: list[Relational], depth: int = 0) -> None:
    """Raises `NotShownError` unless the statement is true wherever the conditions are."""
    case = Case(statement)
    try:
        if assume(conditions, case):
            CHECKS["limit" if "variable" in statement else "equality"](case)
        elif depth == 0:
            raise NotShownError("the domain is empty")
    except SplitError as split:
        if len(conditions) > MOST_CONDITIONS:
            raise NotShownError("there are too many cases") from None
        for each in split.args:
            others = [old for old in conditions if old != Ne(*each.args, evaluate=False)]
            prove_case(statement, [*others, each], depth + 1)


def assume(conditions: list[Relational], case: Case) -> bool:
    """Record the conditions as facts. False if one of them plainly fails."""
    on_symbols = [each for each in reversed(conditions) if isinstance(each.lhs, Symbol)]
    for each in on_symbols:
        if isinstance(each, Ne):
            raise SplitError(Lt(*each.args, evaluate=False), Gt(*each.args, evaluate=False))
        if isinstance(each, Eq) and not each.rhs.has(each.lhs):
            case.values.setdefault(each.lhs, ratio(each.rhs, case))
            case.known.clear()
    for each in sorted(conditions, key=lambda each: each.has(Application)):  # the plain ones first
        bound = ratio(each.rhs, case)
        gap = ratio(each.lhs, case) - bound
        if gap.number is not None and not signs(gap, case) & ALLOWED[each.rel_op]:
            return False
        case.facts.append((gap, ALLOWED[each.rel_op]))
    return True


def check(kind: str) -> Callable[[Callable[[Case], None]], None]:
    return lambda function: CHECKS.update({kind: function})


@check("equality")
def check_equality(case: Case) -> None:
    left, right = (ratio(case.statement[side], case) for side in ("left", "right"))
    require(left - right, "==", case)
