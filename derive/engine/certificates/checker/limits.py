"""Limits. Each becomes one in which `LARGE` grows without bound, while the rest stays fixed."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Literal

from sympy import (
    Add,
    Derivative,
    Dummy,
    Expr,
    Integer,
    Mul,
    Pow,
    S,
    Sum,
    Symbol,
    evaluate,
    oo,
)

from derive.engine.certificates.checker.cases import check
from derive.engine.certificates.checker.functions import is_elementary
from derive.engine.certificates.checker.ratios import (
    Case,
    Ratio,
    ratio,
)
from derive.engine.certificates.checker.signs import choice, require, signs
from derive.engine.certificates.checker.verdict import NotShownError

LARGE = Dummy("large", real=True)
Limit = Ratio | Literal["oo", "-oo"]
LIMIT_METHODS: list[Callable[[Expr, Case], Limit]] = []


@check("limit")
def check_limit(case: Case) -> None:
    claim = case.statement
    variable, point, right = claim["variable"], S(claim["point"]), S(claim["right"])
    fixed = [point, right, *claim["domain"], *claim.get("provided", [])]
    if any(each.has(variable) for each in fixed):
        raise NotShownError(f"only the left side may depend on {variable}")
    moving_side = S(claim["left"])
    if moving_side.has(Derivative, Sum):  # optional
        moving_side = carried_out(moving_side)
    binders = (each for each in moving_side.find(Expr) if hasattr(each, "variables"))
    if any(each.has(variable) for each in binders):
        raise NotShownError("no rule covers a limit inside a sum, an integral or a derivative")
    stated = str(right) if right in (oo, -oo) else ratio(right, case)
    far = LARGE ** Integer(abs(claim.get("order_of_roots", 1)) or 1)
    sides = "+" if point in (oo, -oo) else claim.get("sides") or "+-"
    forms = [moving_side]
    if claim.get("by_parity") and variable.is_integer and point in (oo, -oo):  # optional
        forms = [with_parity(moving_side, variable, parity, case) for parity in (0, 1)]
    for side, form in product(sides, forms):
        with evaluate(False):
            if point in (oo, -oo):
                place = far if point == oo else -far
            else:
                place = point + {"+": 1, "-": -1}[side] / far
            left = form.xreplace({variable: place})
        found = limit_of(left, case)
        if isinstance(found, Ratio) and isinstance(stated, Ratio):
            require(found - stated, "==", case)
        elif found != stated:
            raise NotShownError(f"the limit is not {right}")


def with_parity(node: Expr, n: Symbol, parity: int, case: Case) -> Expr:
    """What it is for each even n, or each odd one, with no power of a negative number to the n."""
    forms = {}
    for power in node.atoms(Pow):
        line = power.exp.doit().as_poly(n)
        is_whole = line is not None and line.degree() > 0 and line.domain.is_ZZ
        if (
            is_whole
            and not power.base.has(n)
            and choice(ratio(power.base, case), ["<", ">="], case) == "<"
        ):
            size = Pow(Mul(-1, power.base, evaluate=False), power.exp, evaluate=False)
            forms[power] = Mul(S.NegativeOne ** line.eval(parity), size, evaluate=False)
    with evaluate(False):
        return node.xreplace(forms)


def carried_out(node: Expr) -> Expr:
    """With each derivative taken, and each sum of a known number of terms written out."""
    if not node.has(Derivative, Sum):
        return node
    if isinstance(node, Derivative) and is_elementary(node):
        needs_a_value = Mul(0, node.expr, evaluate=False)
        return Add(node.doit(), needs_a_value, evaluate=False)
    if isinstance(node, Sum) and len(node.limits) == 1:
        index, first, last = node.limits[0].doit()
        if first.is_Integer and last.is_Integer and 0 <= last - first < 200:
            with evaluate(False):
                terms = [
                    node.function.xreplace({index: Integer(k)}) for k in range(first, int(last) + 1)
                ]
            return Add(*terms, evaluate=False)
    parts = [carried_out(each) for each in node.args]
    with evaluate(False):
        return node if hasattr(node, "variables") else node.func(*parts)


def limit_method(method: Callable[[Expr, Case], Limit]) -> None:
    LIMIT_METHODS.append(method)


def large(case: Case) -> Ratio:
    if LARGE not in case.unknowns:
        case.facts.append((case.unknown(LARGE) - Ratio(1), {1}))
    return case.unknown(LARGE)


def limit_of(node: Expr, case: Case) -> Limit:
    large(case)
    reasons = []
    for method in LIMIT_METHODS:
        try:
            return method(node, case)
        except NotShownError as error:
            reasons.append(str(error))
    raise NotShownError("; ".join(reasons))


def moving(value: Ratio, case: Case) -> list[int]:
    return [k for k in value.unknowns if case.unknowns[k].has(LARGE)]


def require_leading(coefficient: Ratio, case: Case) -> None:
    """It must not be 0. Where it may be, that is a case of its own."""
    if 0 in signs(coefficient, case) and choice(coefficient, ["<", "==", ">"], case) == "==":
        raise NotShownError("a leading coefficient is 0")


def infinity(coefficient: Ratio, case: Case) -> Limit:
    require_leading(coefficient, case)
    return "oo" if choice(coefficient, [">", "<"], case) == ">" else "-oo"
