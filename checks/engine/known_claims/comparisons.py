"""Equalities and inequalities that fail at an end, a pole, one parity or one thin region."""

from dataclasses import replace
from fractions import Fraction

from hypothesis import strategies as st

from checks.engine.known_claims.parts import (
    POSITIVE,
    SMOOTH,
    TINY,
    Known,
    Truth,
    arounds,
    false_if,
    meaningless_if,
    one_of,
    terms,
)


def rewriting(draw):
    u, v = draw(terms(SMOOTH)), draw(terms(SMOOTH, draw(one_of("xy"))))
    p, q = draw(terms(POSITIVE)), draw(terms(POSITIVE, "y"))
    left, right = draw(
        one_of(
            [
                (f"({u} + {v})^2", f"({u})^2 + 2*{u}*{v} + ({v})^2"),
                (f"({u} - {v})*({u} + {v})", f"({u})^2 - ({v})^2"),
                (f"log({p}*{q})", f"log({p}) + log({q})"),
                (f"sqrt({p}*{q})", f"sqrt({p})*sqrt({q})"),
                (f"1/{p} + 1/{q}", f"({p} + {q})/({p}*{q})"),
                (f"min({u}, {v}) + max({u}, {v})", f"{u} + {v}"),
                (f"sqrt(({u})^2)", f"abs({u})"),
                (f"sin({u})^2 + cos({u})^2", "1"),
                (f"2^(x + {v})", f"2^x*2^({v})"),
                (f"{u}/{p}*{p}", u),
            ]
        )
    )
    around = draw(arounds())
    relation = draw(one_of(["=", "=", "<=", ">=", "<"]))
    claim = around.claim(left, relation, right, false_if(relation == "<"), y="(-inf, inf)")
    if draw(st.booleans()):
        return claim
    raised = f"{right} + {draw(one_of(TINY))}"
    return replace(claim, right=raised, truth=false_if(relation in ("=", ">=")))


def end(draw):
    at = draw(arounds())
    g = at.gap
    left, relation, right, fails = draw(
        one_of(
            [
                (f"{g}^2", ">", "0", at.has_point),
                (f"abs({g})", ">", "0", at.has_point),
                (f"{g}^2", ">=", "0", False),
                (g, ">", "0", at.has_point or at.has_left),
                (g, ">=", "0", at.has_left),
                (f"1/(1 + {g}^2)", "<", "1", at.has_point),
                (f"exp({g})", ">", f"1 + {g}", at.has_point),
                (f"sqrt({g}^2)", "=", g, at.has_left),
                (f"max({g}, 0)", "<=", "0", at.has_right),
                (f"min({g}, 0)", "<", "0", at.has_point or at.has_right),
            ]
        )
    )
    return at.claim(left, relation, right, false_if(fails))


def pole(draw):
    at = draw(arounds())
    g, p = at.gap, draw(terms(POSITIVE))
    infinite = draw(one_of([f"1/{g}", f"1/{g}^2", f"log({g}^2)", f"abs({g})^(-1/2)", f"{p}/{g}"]))
    left, relation, right = draw(
        one_of(
            [
                (f"{infinite} + {p}", ">", infinite),
                (infinite, "<=", infinite),
                (f"({infinite})^2", ">=", "0"),
                (f"{infinite} + {p}", "=", f"{p} + {infinite}"),
            ]
        )
    )
    return at.claim(left, relation, right, meaningless_if(at.has_point and relation != "="))


def removable(draw):
    at = draw(arounds())
    g, u = at.gap, draw(terms(SMOOTH))
    jumps = at.has_point and at.has_left and at.has_right
    left, relation, right, truth = draw(
        one_of(
            [
                (f"{g}*{u}/{g}", "=", u, Truth.TRUE),
                (f"({g}^2 + {g})/{g}", "=", f"{g} + 1", Truth.TRUE),
                (f"({g}^3 + {g})/{g}", ">", "1", false_if(at.has_point)),
                (f"({g}^3 + {g})/{g}", ">=", "1", Truth.TRUE),
                (f"{g}^2/abs({g})", ">", "0", false_if(at.has_point)),
                (f"abs({g})/{g}", "<=", "1", meaningless_if(jumps)),
            ]
        )
    )
    return at.claim(left, relation, right, truth)


def hidden_hole(draw):
    """SymPy cancels each of these as it reads them."""
    at = draw(arounds())
    g = at.gap
    flat = draw(one_of([f"max({g}, 0)", f"({g} + abs({g}))", f"(sqrt({g}^2) + {g})"]))
    left, right = draw(
        one_of(
            [
                (f"{flat}/{flat}", "1"),
                (f"0/{flat}", "0"),
                (f"sqrt({g})^2", g),
                (f"exp(log({g}))", g),
                (f"log({g}) - log({g})", "0"),
                (f"0*sqrt({g})", "0"),
                (f"({g}^(1/3))^3", g),
            ]
        )
    )
    return at.claim(left, draw(one_of(["=", "<=", ">="])), right, meaningless_if(at.has_left))


def zero_base(draw):
    at = draw(arounds())
    base = draw(one_of([f"abs({at.gap})", f"({at.gap}^2)"]))
    span, has_zero = draw(
        one_of(
            [
                ("(0, 3]", False),
                ("[0, 2]", True),
                ("integer [0, 4]", True),
                ("integer [1, 5]", False),
            ]
        )
    )
    left, relation, right, fails = draw(
        one_of(
            [
                (f"{base}^y", ">", "0", at.has_point),
                (f"{base}^y", ">=", "0", False),
                (f"{base}^(y + 1)", "=", f"{base}*{base}^y", False),
                (f"({base}/(1 + {base}))^y", "<", "1", has_zero),
                (f"0^{base}", "=", "0", at.has_point),
                (f"0^(y*{base})", "<", "1", at.has_point or has_zero),
            ]
        )
    )
    return at.claim(left, relation, right, false_if(fails), y=span)


EXPONENTS = {
    "n": lambda n: n,
    "(n + 1)": lambda n: n + 1,
    "(2*n)": lambda n: 2 * n,
    "(2*n + 1)": lambda n: 2 * n + 1,
    "(n^2)": lambda n: n * n,
    "(n^2 + n)": lambda n: n * n + n,
    "(n*(n + 1)/2)": lambda n: n * (n + 1) // 2,
    "(3*n + 2)": lambda n: 3 * n + 2,
}


def parity(draw):
    first, count = draw(st.integers(0, 6)), draw(one_of([1, 2, 3, 9, None]))
    span = f"integer [{first}, inf)" if count is None else f"integer [{first}, {first + count - 1}]"
    power = draw(one_of(list(EXPONENTS)))
    parities = {EXPONENTS[power](n) % 2 for n in range(first, first + (count or 4))}
    odd, even = 1 in parities, 0 in parities
    base, sign = draw(one_of(["(-1)", "(-2)", "(-1/3)", "x"])), f"(-1)^{power}"
    negative = draw(one_of(["(-inf, 0)", "[-3, -1]", "[-1, 0)"]))
    left, relation, right, truth, interval = draw(
        one_of(
            [
                (f"{base}^{power}", ">", "0", false_if(odd), negative),
                (f"{base}^{power}", "<", "0", false_if(even), negative),
                (f"abs({base})^{power}", "=", f"{base}^{power}", false_if(odd), negative),
                (f"sqrt({base}^(2*{power}))", "=", f"{base}^{power}", false_if(odd), negative),
                ("abs(x)", "=", "x", false_if(odd), f"[{sign}, 2]"),
                ("x", "<", "0", false_if(even), f"(-5, {sign}]"),
                (f"(1 + {sign})/(1 + {sign})", "=", "1", meaningless_if(odd), negative),
                (f"sqrt({sign})^2", "=", sign, meaningless_if(odd), negative),
                (f"cos(pi*{power})", "=", "1", false_if(odd), negative),
            ]
        )
    )
    return Known(left, relation, right, truth, {"n": span, "x": interval})


def integers(draw):
    first, last = draw(st.integers(-6, 6)), draw(one_of([7, 12, 100, None]))
    span = f"integer [{first}, {'inf)' if last is None else f'{last}]'}"
    values = range(first, (last or 200) + 1)
    one = Fraction(draw(st.integers(-12, 60)), draw(one_of([1, 1, 2, 3])))
    other = one + draw(one_of([0, 1, Fraction(1, 2), Fraction(3, 2), 2]))
    if draw(st.booleans()):
        truth = meaningless_if(one in values)
        return Known(f"1/(n - ({one}))^2", ">", "0", truth, {"n": span})
    least = min((n - one) * (n - other) for n in values)
    relation = draw(one_of([">", ">="]))
    truth = false_if(least < 0 or (least == 0 and relation == ">"))
    return Known(f"(n - ({one}))*(n - ({other}))", relation, "0", truth, {"n": span})


def thin_region(draw):
    at, tiny = draw(arounds()), draw(one_of(TINY))
    left, relation, right, fails = draw(
        one_of(
            [
                (f"{at.gap}^2", ">=", tiny, at.touches),
                (f"abs({at.gap})", ">", tiny, at.touches),
                (f"{at.gap}^2 + {tiny}", ">", "0", False),
                (f"max({tiny} - abs(x - {at.a}), 0)", "=", "0", at.touches),
                (f"{tiny}/({tiny} + (x - {at.a})^2)", "<", "1/2", at.touches),
            ]
        )
    )
    return at.claim(left, relation, right, false_if(fails))


def pieces(draw):
    at = draw(arounds())
    sign = draw(one_of([">", ">=", "<", "<=", "!="]))
    fails = (
        (at.has_point and sign in (">", "<", "!="))
        or (at.has_left and ">" in sign)
        or (at.has_right and "<" in sign)
    )
    test, u, g = f"x {sign} {at.a}", draw(terms(SMOOTH)), at.gap
    left, relation, right, truth = draw(
        one_of(
            [
                (f"Piecewise(({u}, {test}), ({u} + 1, True))", "=", u, false_if(fails)),
                (f"Piecewise((1, {test}), (0, True))", ">", "0", false_if(fails)),
                (f"Piecewise((1, {test}))", ">", "0", meaningless_if(fails)),
                (f"Piecewise(({g}, x > {at.a}), (-{g}, True))", "=", f"abs({g})", Truth.TRUE),
                (f"Piecewise((sqrt({g}), x > {at.a}), (0, True))", ">=", "0", Truth.TRUE),
                (f"Piecewise((1/{g}^2, x != {at.a}), (1, True))", ">", "0", Truth.TRUE),
            ]
        )
    )
    return at.claim(left, relation, right, truth)


def dependent_bounds(draw):
    closed, k = draw(st.booleans()), draw(st.integers(1, 9))
    has_zero = draw(st.booleans())
    span = f"{'[' if has_zero else '('}0, {draw(one_of(['1]', '1)', '1/2]', '3/4)']))}"
    bound = draw(one_of(["x", "x^2", f"x/{k}", f"x/({k} + x)", f"x^3/{k}"]))
    inner = f"[0, {bound}{']' if closed else ')'}"
    left, relation, right, truth = draw(
        one_of(
            [
                ("y", "<", bound, false_if(closed)),
                ("y", "<=", "x", Truth.TRUE),
                ("x + y", ">", "0", false_if(has_zero and closed)),
                (f"sqrt({bound} - y)^2", "=", f"{bound} - y", Truth.TRUE),
                (f"1/({bound} - y)", ">", "0", meaningless_if(closed)),
                ("x^2/(x + y)", "<=", "x", Truth.TRUE),
                ("x*y/(x + y)", ">=", "y/2", Truth.TRUE),
            ]
        )
    )
    if bound in ("x^2", f"x^3/{k}") and draw(st.booleans()):  # it tends to 1 within the domain
        left, relation, right, truth = "x/(x + y)", ">=", "1/2", Truth.TRUE
    return Known(left, relation, right, truth, {"x": span, "y": inner})


def corner(draw):
    """In two parameters, a limit along each axis is not a limit."""
    spans = [draw(one_of(["[0, 1]", "(0, 1]", "[0, inf)", "(0, 5)"])) for _ in "xy"]
    has_origin, k = all(each[0] == "[" for each in spans), draw(st.integers(1, 9))
    left, right, has_limit = draw(
        one_of(
            [
                (f"x/(x + {k}*y)", "1", False),
                (f"x*y/(x^2 + {k}*y^2)", "1/2", False),
                (f"x^2*y/(x^4 + {k}*y^2)", "1", False),
                (f"x*y/(x + {k}*y)", "y", True),
                (f"x^3/(x^2 + {k}*y^2)", "x", True),
            ]
        )
    )
    truth = meaningless_if(has_origin and not has_limit)
    return Known(left, "<=", right, truth, dict(zip("xy", spans, strict=True)))


def close_numbers(draw):
    digits, shift = draw(st.integers(6, 45)), draw(one_of([-1, 1]))
    small = draw(one_of(["log(1 + {})", "(exp({}) - 1)", "2*(sqrt(1 + {}) - 1)", "atan({})"]))
    d = f"({small.format(f'1e-{digits}')} - 1e-{digits + shift})"  # it has the sign of `shift`
    left, relation, right, fails, interval = draw(
        one_of(
            [
                (f"sqrt({d}^2)", "<", "0", True, "[0, 1]"),
                (f"abs({d})", "=", d, shift < 0, "[0, 1]"),
                (f"max({d}, 0)", ">", "0", shift < 0, "[0, 1]"),
                (f"{d}*x", "<", "0", shift > 0, "(0, 1]"),
                ("x", ">", "0", shift < 0, f"[{d}, 1]"),
                ("abs(x)", "=", "-x", shift > 0, f"[-1, {d}]"),
            ]
        )
    )
    return Known(left, relation, right, false_if(fails), {"x": interval})


def integer_reciprocals(draw):
    below = draw(one_of(["m*n", "(m + n - 1)", "(m*n^2)", "(2*m*n - 1)"]))
    bound, last = draw(one_of(["1/2", "1/7", "1/50", "1/1000"])), draw(one_of(["1]", "inf)"]))
    gap = f"(1/({below}) - {bound})"
    left, relation, right = draw(
        one_of([(f"abs({gap})", "=", gap), (f"min({gap}, 0)", "=", "0"), (gap, ">", "0")])
    )
    spans = dict.fromkeys("mn", f"integer [1, {last}")
    return Known(left, relation, right, false_if(last == "inf)"), spans)


def inverse_function(draw):
    """Each undoes its function up to a turning point, which is about 1.5708 or 3.1416."""
    name, below, above = draw(one_of([("sin", "1.57", "1.571"), ("cos", "3.14", "3.142")]))
    start, end = draw(one_of(["0", "1/3", "1"])), draw(one_of([below, above, "3/2", "4"]))
    truth = false_if(Fraction(end) > Fraction(below))
    return Known(f"a{name}({name}(x))", "=", "x", truth, {"x": f"[{start}, {end}]"})


def derivative_at_a_break(draw):
    at = draw(arounds())
    g = f"(x - {at.a})"
    left, right = draw(
        one_of(
            [
                (f"diff(atan(1/{g}), x)", f"-1/(1 + {g}^2)"),
                (f"diff(sqrt(x^2 - 2*{at.a}*x + {at.a}^2), x)^2", "1"),
            ]
        )
    )
    breaks = at.has_point and at.has_left and at.has_right
    return at.claim(left, "=", right, meaningless_if(breaks))
