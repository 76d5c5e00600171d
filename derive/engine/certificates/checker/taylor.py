"""The argument for a limit: write the variable through H, which falls to 0.

The left side is then a quotient of smooth functions of H. Their first derivatives that are not 0
give its limit, which must cancel against the right side.
"""

from __future__ import annotations

from functools import cache

from sympy import (
    Add,
    Dummy,
    Expr,
    Mul,
    Ne,
    Piecewise,
    Pow,
    S,
    Tuple,
    cancel,
    ceiling,
    cos,
    evaluate,
    exp,
    floor,
    log,
    sin,
)

from derive.engine.certificates.checker.cancelling import (
    by_cancelling,
    chosen,
    is_positive,
    rational,
    show_nonzero,
)
from derive.engine.certificates.checker.verdict import (
    Conditions,
    NotShownError,
    Statement,
    rounding_error,
)

H = Dummy("h", positive=True)
MOST_VANISHING = 5  # the highest order of a zero that a divisor may have at H = 0


def by_taylor(statement: Statement) -> None:
    if "variable" not in statement:  # optional
        return by_cancelling(statement)
    if statement.get("special_values"):  # optional
        return on_and_off_special_value(statement)
    x, point, right = statement["variable"], S(statement["point"]), S(statement["right"])
    domain = (*statement["domain"], *statement.get("provided", []))
    if any(each.has(x) for each in (point, right, *domain)):
        raise NotShownError(f"only the left side may depend on {x}")
    gap = H ** max(statement.get("order_of_roots", 1), 1)
    places = [point + {"+": gap, "-": -gap}[side] for side in statement.get("sides") or "+-"]
    for place in {S.Infinity: [1 / gap], S.NegativeInfinity: [-1 / gap]}.get(point, places):
        with evaluate(False):
            left = S(statement["left"]).xreplace({x: place})
        if cancel(rational(taylor(left, 1, domain), domain) - rational(right, domain)) != 0:
            raise NotShownError(f"the limit is not {right}")
    return None


def on_and_off_special_value(statement: Statement) -> None:
    (symbol, value), *others = statement["special_values"]
    rest = {**statement, "special_values": others}
    with evaluate(False):
        off = {"domain": [*statement["domain"], Ne(symbol, value)]}
        on = {key: S(rest[key]).xreplace({symbol: S(value)}) for key in ("left", "right", "point")}
    if not symbol.is_Symbol or Tuple(symbol, value).has(statement["variable"]):
        raise NotShownError(f"{symbol} = {value} is no case of the other symbols")
    by_taylor(rest | off)
    by_taylor(rest | on)


@cache
def taylor(node: Expr, n: int, domain: Conditions) -> Expr:
    """The polynomial that the expression equals but for O(H**n)."""
    top, bottom = smooth(node, n + MOST_VANISHING, domain).as_numer_denom()
    k = order_of_zero(bottom, domain)
    a, b = ([coefficient(part, j) for j in range(k + n)] for part in (top, bottom))
    if any(cancel(rational(each, domain)) != 0 for each in a[:k]):
        raise NotShownError(f"{node} is not shown to stay finite")
    terms: list[Expr] = []
    for j in range(n):  # long division
        terms.append(cancel((a[k + j] - sum(terms[i] * b[k + j - i] for i in range(j))) / b[k]))
    return Add(*(c * H**j for j, c in enumerate(terms)))


def smooth(node: Expr, n: int, domain: Conditions) -> Expr:
    """With a polynomial inside each function. A bounded unknown times H**n is what it lacks."""
    if isinstance(node, Piecewise):  # optional
        return smooth(chosen(node, lambda a, b: end_equal(a, b, n, domain)), n, domain)
    if not node.has(H):
        rational(node, domain)  # which shows that it has a value
        return node.doit()
    if isinstance(node, exp | sin | cos | log) and len(node.args) == 1:  # optional
        inside = taylor(node.args[0], n, domain)
        if isinstance(node, log) and not is_positive(rational(inside.subs(H, 0), domain), domain):
            raise NotShownError(f"{node} is not shown to be smooth")
        return node.func(inside + Dummy("bounded", real=True) * H**n)
    if isinstance(node, floor | ceiling):  # optional
        return smooth(node.args[0], n, domain) + rounding_error(node.func, node.args[0])
    if isinstance(node, Pow):
        base, z = (smooth(each, n, domain) for each in node.args)
        if base.as_base_exp()[0] == H and (base**z).as_base_exp()[1].is_Integer:
            return base**z
        if not z.is_Integer:
            return smooth(exp(z * log(node.base, evaluate=False), evaluate=False), n, domain)
        if z < 0:
            order_of_zero(base.as_numer_denom()[0], domain)
        return base**z
    if node == H or isinstance(node, Add | Mul):
        return node.func(*(smooth(each, n, domain) for each in node.args)) if node.args else H
    raise NotShownError(f"no series is known for {node}")


def end_equal(a: Expr, b: Expr, n: int, domain: Conditions) -> bool:
    """For all small H, or else for none."""
    if (gap := cancel(smooth(a, n, domain) - smooth(b, n, domain))) != 0:
        order_of_zero(gap.as_numer_denom()[0], domain)
    return bool(gap == 0)


@cache
def coefficient(function: Expr, k: int) -> Expr:
    """Of H**k, in the Taylor series of a smooth function."""
    if k == 0:
        return function.subs(H, 0)
    if function.is_Add:
        return Add(*(coefficient(term, k) for term in function.args))
    if function.is_Mul and function.has(H):
        f, g = function.as_two_terms()
        return Add(*(coefficient(f, j) * coefficient(g, k - j) for j in range(k + 1))).expand()
    return coefficient(function.diff(H), k - 1) / k


def order_of_zero(function: Expr, domain: Conditions) -> int:
    """The first coefficient that is not always 0 must never be 0."""
    for k in range(MOST_VANISHING + 1):
        if (value := cancel(rational(coefficient(function, k), domain))) != 0:
            show_nonzero(value, domain)
            return k
    raise NotShownError("a divisor vanishes to a high order")
