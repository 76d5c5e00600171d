"""Sums, products and integrals. One that no step has done is an unknown."""

from __future__ import annotations

from typing import Any

from sympy import (
    Add,
    Derivative,
    Dummy,
    Expr,
    Function,
    Ge,
    Gt,
    Integral,
    Lambda,
    Le,
    Lt,
    Mul,
    Product,
    S,
    Sum,
    Symbol,
    Tuple,
    cancel,
    evaluate,
    expand,
    factor,
    fraction,
    oo,
)
from sympy.core.function import AppliedUndef

from derive.engine.certificates.checker.core import Facts, Steps, prove, require, signs, value
from derive.engine.certificates.checker.limits import limit, small
from derive.engine.certificates.checker.signs import is_shown, require_fresh


def parts_of(total: Any) -> tuple[Expr, Symbol, Expr, Expr]:
    """Its body, its variable and its ends. SymPy keeps one inside another as a single node."""
    *inner, (t, lower, upper) = total.limits
    return total.func(total.function, *inner) if inner else total.function, t, lower, upper


def evaluated(node: Expr) -> Expr:
    return node.func(*map(evaluated, node.args)) if node.args else node


def shape_of(t: Symbol, body: Expr) -> Lambda:
    """As a function of t, which gets a standard name that no function inside it has taken."""
    x = Symbol(f"_{len(body.atoms(Lambda))}")
    return Lambda(x, body.xreplace({t: x}))


def key_of(total: Any) -> tuple[Any, ...]:
    body, t, lower, upper = (expand(evaluated(each)) for each in parts_of(total))
    return total.func, shape_of(t, body), lower, upper


def at(node: Any, t: Symbol, place: Any) -> Expr:
    """With the place for t, and nothing simplified."""
    bound = {x for each in S(node).atoms(Integral, Product, Sum) for x in each.variables}
    for each in S(node).atoms(Derivative):
        bound |= {*each.variables} if each.has(t) and not each.has(AppliedUndef) else set()
    if bound & {t, *S(place).free_symbols}:
        raise SystemExit(f"NOT SHOWN: that {place} may stand for {t}")
    with evaluate(False):
        return S(node).xreplace({t: S(place)})


def count_of(facts: Facts, total: Any) -> Expr:
    """How many terms it has."""
    _, _, first, last = parts_of(total)
    if not all(
        end == oo or end.is_integer or value(facts, end).is_integer for end in (first, last)
    ):
        raise SystemExit(f"NOT SHOWN: that the ends of {total} are whole")
    if last == oo:  # optional
        return oo + 0 * value(facts, first)
    require(facts, count := cancel(value(facts, last) - value(facts, first) + 1), {0, 1})
    return count


def inside(
    facts: Facts, total: Any, left: Any, right: Any, steps: Steps, is_open: bool = False
) -> Facts:
    """Show an equality all over its range, and give the facts that hold there."""
    _, t, lower, upper = parts_of(total)
    require_fresh(facts, t, lower, upper)
    is_ordered = not isinstance(total, Integral) or lower == -oo or upper == oo
    if t.is_integer and isinstance(total, Integral):
        raise SystemExit(f"NOT SHOWN: that {t} is real")
    if isinstance(total, Integral) and lower != -oo and upper != oo:  # optional
        width = value(facts, upper) - value(facts, lower)
        if not (is_ordered := is_shown(facts, width, {0, 1})):
            is_ordered, lower, upper = is_shown(facts, width, {-1, 0}), upper, lower
    above, below = (Gt, Lt) if is_open else (Ge, Le)
    ends = [(above, lower), (below, upper)] if is_ordered else []
    domain = [kind(t, end, evaluate=False) for kind, end in ends if end not in (oo, -oo)]
    inner = {key: known for key, known in facts.items() if key != "large"}  # t moves too
    prove(inner, {"left": left, "right": right, "domain": domain, "steps": steps})
    return inner


def total_of(facts: Facts, total: Any) -> Expr:
    if (key := key_of(total)) in facts:  # optional
        if ("has a value", total) not in facts:  # the key is simplified, so k/k is 1 there
            body, steps = parts_of(total)[0], facts.get(("steps", key), [])
            inside(facts, total, body, body, steps, is_open=isinstance(total, Integral))
            facts["has a value", total] = True
        return facts[key]
    if isinstance(total, Sum | Product) and count_of(facts, total).is_Integer:  # optional
        body, k, first, _ = parts_of(total)
        terms = (value(facts, at(body, k, first + j)) for j in range(count_of(facts, total)))
        return Add(*terms) if isinstance(total, Sum) else Mul(*terms)
    if isinstance(total, Sum | Product):  # optional
        return unknown_sum(facts, total)
    if isinstance(total, Integral) and not total.variables[-1].is_integer:  # optional
        body, t, lower, upper = parts_of(total)
        require_fresh(facts, t, lower, upper)
        anywhere = {key: known for key, known in facts.items() if key != "large"}  # t moves too
        return unknown_integral(facts, total, value(anywhere, body))
    raise SystemExit(f"NOT SHOWN: that {total} has a value")


def as_written(facts: Facts, total: Any, steps: Steps) -> None:
    """Keep the steps that will show that its body, unsimplified, has a value in its range."""
    facts["steps", key_of(total)] = steps


def as_unknown(facts: Facts, total: Any, steps: Steps = ()) -> None:
    """Its body has a value all over its range."""
    if isinstance(total, Integral):  # optional
        form = value(inside(facts, total, 0, 0, steps), parts_of(total)[0])
        facts[key_of(total)] = unknown_integral(facts, total, form)
    if isinstance(total, Sum | Product):  # optional
        facts[key_of(total)] = unknown_sum(facts, total, steps)


def unknown_sum(facts: Facts, total: Any, steps: Steps = (), converges: bool = False) -> Expr:
    """Two are the same unknown if they have the same terms. They have the sign of their terms."""
    (body, k, first, _), count = parts_of(total), count_of(facts, total)
    inner = inside(facts, total, 0, 0, steps)
    term = value(inner, body)
    if count == oo and not converges:
        raise SystemExit(f"NOT SHOWN: that {total} converges")
    shape = shape_of(k, cancel(term.subs(k, k + value(facts, first))))
    if shape.expr == 0 and isinstance(total, Sum):  # optional
        return S.Zero
    unknown = Function(total.func.__name__.lower(), real=True)(shape, count)
    if is_shown(inner, term, {1}) or is_shown(inner, term, {0, 1}):  # optional
        has_term = count == oo or isinstance(total, Product) or is_shown(facts, count, {1})
        facts[unknown] = {1} | signs(inner, term) | (set() if has_term else {0})
    return unknown


def unknown_integral(facts: Facts, total: Integral, form: Expr) -> Expr:
    """In unknown integrals over (0, oo) or (0, 1). A finite one is the mean of both directions."""
    t, start, upper = total.limits[-1][0], value(facts, total.limits[-1][1]), total.limits[-1][2]
    if upper == oo:  # optional
        whole = in_unknowns(form.subs(t, start + t), t, oo)
        shapes = (
            f.args[0] for f in whole.atoms(AppliedUndef) if f.name == "integral" and f.has(oo)
        )
        own = ("integral", "power", "product", "size", "sum")
        for shape in shapes:  # only an unspecified function is taken to be integrable
            if all(f.name in own or not f.has(*shape.variables) for f in shape.atoms(AppliedUndef)):
                raise SystemExit(f"NOT SHOWN: that {total} is finite")
        return whole
    width = value(facts, upper) - start
    return sum(in_unknowns(form.subs(t, start + width * s), t, 1) for s in (t, 1 - t)) * width / 2


def in_unknowns(body: Expr, t: Symbol, end: Any) -> Expr:
    """Its integral from 0, term by term."""
    top, bottom = fraction(cancel(body))
    total, (fixed, moving) = S.Zero, factor(bottom).as_independent(t, as_Add=False)
    for scale, above in (term.as_independent(t, as_Add=False) for term in Add.make_args(top)):
        shape = above / moving
        if end == 1 and shape.is_polynomial(t):  # optional
            total += scale * shape.as_poly(t).integrate().eval(1)
            continue
        total += scale * Function("integral", real=True)(shape_of(t, shape), end)
    return total / fixed


def define(facts: Facts, total: Any, result: Any) -> None:
    if parts_of(total)[1] in S(result).free_symbols:
        raise SystemExit(f"NOT SHOWN: that {result} is free of the variable")
    facts[key_of(total)] = value(facts, result)


def require_kind(total: Any, *kinds: Any) -> Any:
    if total.func not in kinds:
        raise SystemExit(f"NOT SHOWN: this step is not for {total}")
    return total.func


def cut_at(facts: Facts, total: Any, place: Any) -> None:
    """Its second part starts at this place."""
    body, t, lower, upper = parts_of(total)
    end = place if isinstance(total, Integral) else place - 1
    parts = total.func(body, (t, lower, end)), total.func(body, (t, place, upper))
    define(facts, total, (Mul if isinstance(total, Product) else Add)(*parts, evaluate=False))


def by_extending(facts: Facts, total: Any, start: Any) -> None:
    """It is the sum from an earlier start, less the terms before its own."""
    body, k, first, last = parts_of(total)
    whole, before = (require_kind(total, Sum)(body, (k, start, end)) for end in (last, first - 1))
    define(facts, total, Add(whole, -before, evaluate=False))


def backwards(facts: Facts, total: Any) -> None:
    body, t, lower, upper = parts_of(total)
    value(facts, lower + upper)  # so both are finite
    define(facts, total, total.func(at(body, t, lower + upper - t), (t, lower, upper)))


def by_reversing(facts: Facts, total: Any) -> None:
    body, t, lower, upper = parts_of(total)
    define(facts, total, -require_kind(total, Integral)(body, (t, upper, lower)))


def by_partial_sums(facts: Facts, total: Any) -> None:
    """With fixed terms and an end that grows, it tends to its series."""
    body, k, first, _ = parts_of(total)
    if Tuple(body, first).has(facts["variable"]):
        raise SystemExit(f"NOT SHOWN: that the terms of {total} are fixed")
    require(facts, count := count_of(facts, total), {1})
    require(facts, limit(facts, 1 / count), {0})
    whole = value(facts, require_kind(total, Sum)(body, (k, first, oo)))
    facts[key_of(total)] = whole + small(facts["large"], Dummy())


def by_linearity(facts: Facts, total: Any, *parts: tuple[Any, Any]) -> None:
    """Take out these multiples of other bodies. What is left of its own has the same range."""
    body, t, lower, upper = parts_of(total)
    kind = require_kind(total, Integral, Sum)
    rest = Add(body, *(-weight * other for weight, other in parts), evaluate=False)
    terms = (
        Mul(w, kind(other, (t, lower, upper)), evaluate=False) for w, other in [*parts, (1, rest)]
    )
    define(facts, total, Add(*terms, evaluate=False))
