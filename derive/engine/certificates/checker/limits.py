"""Limits. The variable is written through `large`, and a fact need hold only in the end."""

from __future__ import annotations

from typing import Any

from sympy import (
    Add,
    Dummy,
    Expr,
    Function,
    Mul,
    Pow,
    S,
    atan,
    cancel,
    cos,
    erf,
    exp,
    factor_terms,
    factorial,
    fraction,
    gamma,
    log,
    oo,
    pi,
    sin,
    sqrt,
)
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.core import Facts, require, signs, value
from derive.engine.certificates.checker.powers import exponential, logarithm
from derive.engine.certificates.checker.signs import holds, require_fresh

small = Function("small", real=True)  # each of these tends to 0


def approach(facts: Facts, statement: dict[str, Any]) -> None:
    """Write the variable through `large`, whose size grows without bound."""
    x, point, sides = statement["variable"], S(statement["point"]), statement.get("sides", "+-")
    require_fresh(facts, x, point, statement["right"])
    is_one_sided = point in (oo, -oo) or sides in ("+", "-")
    large = Dummy(f"large_{x}", dummy_index=0, real=True, positive=is_one_sided or None)
    far = large ** max(int(statement.get("order_of_roots", 1)), 1) if is_one_sided else large
    facts |= {"variable": x, "large": large, large: {1} if is_one_sided else {-1, 1}}
    if point not in (oo, -oo):
        far = value(facts, point) + (-1 if sides == "-" else 1) / far
    facts["value of", x] = -far if point == -oo else far


def require_limit(facts: Facts, left: Any, right: Any) -> None:
    if right in (oo, -oo):  # optional
        require(facts, value(facts, left), {1 if right == oo else -1})
        return require(facts, limit(facts, 1 / value(facts, left)), {0})
    return require(facts, limit(facts, value(facts, left)) - value(facts, right), {0})


def limit(facts: Facts, node: Expr) -> Expr:
    """It must be finite: from an earlier step, or by continuity."""
    large = facts["large"]
    if not node.has(large):
        return node
    if node.is_Pow and node.base == large and node.exp.is_Rational and node.exp < 0:
        return S.Zero
    if node.func == small and node.args[0] == large:  # optional
        return S.Zero
    if known := facts.get(key := ("like", large, cancel(node))):  # optional
        return known[0] * limit(facts | {key: None}, known[1])
    if (part := settled_part(facts, node)) is not None:  # optional
        return exponential(limit(facts, part[1])) * limit(facts, node / part[0])
    if (falling := falling_part(facts, node)) is not None:  # optional
        return 0 * limit(facts, node / falling)
    if not node.args or isinstance(node, AppliedUndef):
        raise SystemExit(f"NOT SHOWN: that {node} has a limit")
    return value(facts, node.func(*(limit(facts, each) for each in node.args), evaluate=False))


def growing_factors(facts: Facts, node: Expr) -> dict[Expr, Expr]:
    """Its exponentials and its powers of `large` and log(large), each with its logarithm."""
    large, powers = facts["large"], {f: f.as_base_exp() for f in Mul.make_args(node)}
    bases = (S.Exp1, large, log(large)) if large.is_positive else ()
    return {f: n * log(base) for f, (base, n) in powers.items() if f.has(large) and base in bases}


def settled_part(facts: Facts, node: Expr) -> tuple[Expr, Expr] | None:
    """Their product and its logarithm, if a step has shown how that ends."""
    large, logs = facts["large"], growing_factors(facts, node)
    z = cancel(Add(*logs.values()))
    is_settled = ("like", large, z) in facts and ("like", large, cancel(1 / z)) not in facts
    return (Mul(*logs), z) if logs and (is_settled or not z.has(large)) else None


def falling_part(facts: Facts, node: Expr) -> Expr | None:
    """A product of these whose logarithm falls to -oo, since its fastest term does."""
    large, logs = facts["large"], growing_factors(facts, node)
    if logs and ("like", large, cancel(1 / (z := Add(*logs.values())))) in facts:  # optional
        require(facts, limit(facts, cancel(1 / z)), {0})
        require(facts, cancel(z), {-1})
        return Mul(*logs)
    scales = (large, log(large), log(log(large)))
    logs = {f: z for f, z in logs.items() if z.as_poly(*scales) is not None}
    rates = cancel(Add(*logs.values())).as_poly(*scales)
    if rates is None or rates.is_ground or Mul(*logs).is_rational_function(large):
        return None
    require(facts, rates.LC(), {-1})
    return Mul(*logs)


def behaves_like(facts: Facts, node: Expr, weight: Expr, size: Expr) -> None:
    """Record that node/size tends to the weight."""
    facts["like", facts["large"], cancel(node)] = weight, size
    if 0 not in (known := signs(facts, factor_terms(weight))):
        facts[cancel(node)] = {a * b for a in known for b in signs(facts, size)}


def by_continuity(facts: Facts, node: Any) -> None:
    """In the end it has the sign of its limit."""
    behaves_like(facts, node := value(facts, node), limit(facts, node), S.One)


def by_greatest_terms(facts: Facts, node: Any, above: Any, below: Any, *near: Any) -> None:
    """In lowest terms, each term above or below the line has a limit over the size for it."""
    whole = form = value(facts, node)
    for atom, *hint in near:  # optional
        atom = value(facts, atom)
        kept = {each: each for each in form.atoms(exp)}  # so that nothing inside them changes
        form = form.xreplace(kept | {atom: in_the_end(facts, atom, *hint)})
    above, below = value(facts, above), value(facts, below)
    parts = zip(map(Add.make_args, fraction(cancel(form))), (above, below), strict=True)
    top, bottom = (sum(limit(facts, term / size) for term in terms) for terms, size in parts)
    for each in (above, below, bottom):
        require(facts, each, {-1, 1})
    behaves_like(facts, whole, cancel(top / bottom), above / below)


def in_the_end(facts: Facts, atom: Expr, method: str, hint: Any = 1) -> Expr:
    """Another form of a function of what moves, with a remainder that is small or bounded."""
    u, error = atom.args[0], small(facts["large"], Dummy())
    if atom.is_Pow and not atom.exp.is_Rational:
        raise SystemExit(f"NOT SHOWN: how {atom} ends")
    if method == "Taylor" and atom.func in (exp, log, sin, cos, atan, erf, Pow):  # optional
        x, start = Dummy(), limit(facts, u)
        function, there = atom.func(x, *atom.args[1:]), facts | {("value of", x): start}
        slopes = [value(there, function.diff(x, k)) / factorial(k) for k in range(hint + 1)]
        return sum(c * (u - start) ** k for k, c in enumerate(slopes)) + error * (u - start) ** hint
    if method == "over" and isinstance(atom, log | Pow):  # optional
        size = value(facts, hint)
        share = Add(*(term / size for term in Add.make_args(u)))
        if isinstance(atom, log):
            return logarithm(facts, size) + logarithm(facts, share)
        return (1 + error) * exponential(atom.exp * logarithm(facts, size * limit(facts, share)))
    if method == "bounded" and isinstance(atom, sin | cos):  # optional
        return bounded(facts, atom)
    require(facts, limit(facts, 1 / u), {0})
    way = 1 if holds(facts, u, {1}, {-1}) else -1
    if method == "far" and isinstance(atom, atan):  # optional
        return way * pi / 2 - (1 + error) / u
    if method == "far" and isinstance(atom, erf):  # optional
        return way - (1 + error) * exponential(-(u**2)) / (u * sqrt(pi))
    if method == "far" and isinstance(atom, gamma) and way == 1:  # optional
        stirling = exponential((u - S.Half) * logarithm(facts, u) - u)
        return (1 + error) * sqrt(2 * pi) * stirling
    raise SystemExit(f"NOT SHOWN: how {atom} ends")


def bounded(facts: Facts, node: Expr) -> Expr:
    """An unknown in [-1, 1]. Nothing else is ever known of it, so limits are uniform in it."""
    if not node.has(facts.get("large", S.NaN)):
        raise SystemExit(f"NOT SHOWN: the value of {node}")
    unknown: Expr = facts.setdefault(("bounded", node), Dummy("bounded", real=True))
    facts |= {unknown + 1: {0, 1}, unknown - 1: {-1, 0}}
    return unknown
