"""Claims whose truth is known by construction, as a user would type them.

Most are built around one point `a`: they hold everywhere else, and the interval is drawn to hold
that point, to end at it, or to miss it. Sound rewriting then disguises them. Nothing here uses
lossq.
"""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction

from hypothesis import strategies as st

one_of = st.sampled_from


class Truth(StrEnum):
    TRUE = "true"
    FALSE = "false"
    #: It holds wherever it has a value, but somewhere in its domain it has none.
    MEANINGLESS = "meaningless"


@dataclass(frozen=True)
class Known:
    left: str
    relation: str
    right: str
    truth: Truth
    parameters: dict = field(default_factory=dict)
    limit: str | None = None
    assume: tuple = ()
    family: str = ""

    def __str__(self):
        link = f"{self.limit}, {self.relation}" if self.limit else self.relation
        domain = [*(f"{name}:{text}" for name, text in self.parameters.items()), *self.assume]
        return f"{self.left} | {link} | {self.right} | {'; '.join(domain)}"


def false_if(condition):
    return Truth.FALSE if condition else Truth.TRUE


def meaningless_if(condition):
    return Truth.MEANINGLESS if condition else Truth.TRUE


@dataclass(frozen=True)
class Around:
    """An interval for `x`, and a `gap` with the sign of `x - a`. Its other ends are well away."""

    a: str
    gap: str
    interval: str
    assume: tuple
    has_point: bool
    has_left: bool
    has_right: bool
    touches: bool

    def claim(self, left, relation, right, truth, limit=None, **more):
        return Known(left, relation, right, truth, {"x": self.interval, **more}, limit, self.assume)


POINTS = [
    Fraction(each)
    for each in [
        "0",
        "0",
        "1",
        "1",
        "-1",
        "2",
        "1/2",
        "3",
        "-2",
        "1/3",
        "7/3",
        "-5/4",
        "12",
        "37/100",
        "-41/7",
    ]
]
WIDTHS = [Fraction(each) for each in ["1", "2", "1/2", "5", "1/10", "30"]]
GAPS = ["{}", "{}", "{}", "{}", "3*{}", "{}/2", "{}^3", "(exp({}) - 1)", "atan({})", "sinh({})"]
SMOOTH = ["{}", "2*{}", "{}^2", "({} + 3)", "(1 - {})", "exp({})", "{}^3", "sin({})", "5", "(-2)"]
POSITIVE = ["2", "(1/3)", "7", "exp({})", "(1 + {}^2)", "cosh({})", "(2 + abs({}))", "pi"]
TINY = ["1e-9", "1e-12", "1e-20", "1e-33", "1e-60"]
FLIPPED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@st.composite
def arounds(draw):
    a = draw(one_of(POINTS))
    low, high = a - draw(one_of(WIDTHS)), a + draw(one_of(WIDTHS))
    lower = draw(one_of([f"[{low}", f"({low}", "(-inf"]))
    upper = draw(one_of([f"{high}]", f"{high})", "inf)"]))
    interval, *flags = draw(
        one_of(
            [
                (f"[{a}, {upper}", True, False, True, True),
                (f"({a}, {upper}", False, False, True, True),
                (f"{lower}, {a}]", True, True, False, True),
                (f"{lower}, {a})", False, True, False, True),
                (f"{lower}, {upper}", True, True, True, True),
                (f"[{high}, {high + 1}]", False, False, True, False),
            ]
        )
    )
    gap = draw(one_of(GAPS)).format(f"(x - ({a}))" if a else "x")
    around = Around(f"({a})", f"({gap})", interval, (), *flags)
    if around.has_point and draw(st.integers(0, 5)) == 5:
        return replace(around, has_point=False, assume=(f"x != {a}",))
    return around


def terms(shapes, variable="x"):
    return one_of(shapes).map(lambda shape: shape.format(variable))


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


def limit_with_parameter(draw):
    at = draw(arounds())
    b = draw(one_of([f"abs({at.gap})", f"({at.gap}^2)"]))
    n, limit = draw(one_of([("n", "n -> inf"), ("(n^2)", "n -> -inf"), ("(1/n)", "n -> 0+")]))
    left, right, truth = draw(
        one_of(
            [
                (f"{b}^(1/{n})", "1", false_if(at.has_point)),
                (f"{b}/({b} + 1/{n})", "1", false_if(at.has_point)),
                (f"exp(-{n}*{b})", "0", false_if(at.has_point)),
                (f"(1 + {b})^(-{n})", "0", false_if(at.has_point)),
                (f"{n}*{b}", "inf", false_if(at.has_point)),
                (f"{n}*{at.gap}", "inf", false_if(at.has_point or at.has_left)),
                (f"log({b})/{n}", "0", meaningless_if(at.has_point)),
                (f"sqrt({at.gap})/{n}", "0", meaningless_if(at.has_left)),
                (f"sqrt({b} + 1/{n})", f"sqrt({b})", Truth.TRUE),
                (f"({n}*{at.gap} + 1)/({n} + 2)", at.gap, Truth.TRUE),
            ]
        )
    )
    return at.claim(left, "=", right, truth, limit)


def limit_from_a_side(draw):
    at = draw(arounds().filter(lambda each: each.touches))
    g = at.gap
    left, right, truth = draw(
        one_of(
            [
                (f"abs({g})/{g}", "1", false_if(at.has_left)),
                (f"1/{g}", "inf", false_if(at.has_left)),
                (f"1/{g}", "-inf", false_if(at.has_right)),
                (f"1/{g}^2", "inf", Truth.TRUE),
                (f"exp(1/{g})", "0", false_if(at.has_right)),
                (f"sin({g})/{g}", "1", Truth.TRUE),
                (f"max({g}, 0)/max({g}, 0)", "1", meaningless_if(at.has_left)),
                (f"Piecewise((1, x >= {at.a}), (2, True))", "1", false_if(at.has_left)),
                (f"Piecewise((5, x == {at.a}), (2, True))", "2", Truth.TRUE),
            ]
        )
    )
    return at.claim(left, "=", right, truth, f"x -> {at.a}")


def limit_with_moving_bound(draw):
    step = draw(one_of(["1/n", "1/n^2", "1/(n + 3)", "exp(-n)", "1/(2*n)"]))
    from_above, bracket = draw(st.booleans()), draw(one_of(")]"))
    c = draw(one_of(["1", "1", "2", "3", "5/2"]))
    span = draw(one_of(["[2, inf)", "integer [2, inf)", "(5, inf)"]))
    moving = f"(0, {c} {'+' if from_above else '-'} {step}{bracket}"
    left, right = draw(
        one_of([(f"(x/({c}))^n", "0"), (f"n*abs({c} - x)", "inf"), (f"1/(1 + n*(x - {c})^2)", "0")])
    )
    return Known(left, "=", right, false_if(from_above), {"n": span, "x": moving}, "n -> inf")


def limit_at_a_parameter(draw):
    top = draw(one_of(["1", "2", "7/2"]))
    bracket, k = draw(one_of(")]")), draw(st.integers(1, 20))
    left, relation, right, truth = draw(
        one_of(
            [
                (f"{k}/({top} - x)", ">", "0", Truth.TRUE),
                (f"{k}/({top} - x)", "<", "inf", false_if(bracket == "]")),
                (f"{k}*({top} - x)", ">", "0", false_if(bracket == "]")),
                (f"{k}*(x^2 - y^2)/(x - y)", "=", f"{2 * k}*y", Truth.TRUE),
                (f"{k}*abs(x - y)/(y - x)", "=", str(k), Truth.FALSE),
            ]
        )
    )
    parameters = {"y": f"(0, {top}{bracket}", "x": f"(0, {top})"}
    return Known(left, relation, right, truth, parameters, "x -> y")


def limit_by_parity(draw):
    base, k = draw(one_of(["(-1)", "(-1/2)", "(-2/3)", "(-2)"])), draw(st.integers(1, 20))
    size = abs(Fraction(base.strip("()")))
    left, relation, right, truth = draw(
        one_of(
            [
                (f"{k}*{base}^n/n", "=", "0", false_if(size > 1)),
                (f"{k}*{base}^n", "=", "0", false_if(size >= 1)),
                (f"{k}*{base}^(2*n)", "=", str(k), false_if(size != 1)),
                (f"{k + 1} + (-1)^n", ">", "0", Truth.MEANINGLESS),
            ]
        )
    )
    return Known(left, relation, right, truth, {"n": "integer [1, inf)"}, "n -> inf")


def integer_reciprocals(draw):
    below = draw(one_of(["m*n", "(m + n - 1)", "(m*n^2)", "(2*m*n - 1)"]))
    bound, last = draw(one_of(["1/2", "1/7", "1/50", "1/1000"])), draw(one_of(["1]", "inf)"]))
    gap = f"(1/({below}) - {bound})"
    left, relation, right = draw(
        one_of([(f"abs({gap})", "=", gap), (f"min({gap}, 0)", "=", "0"), (gap, ">", "0")])
    )
    spans = dict.fromkeys("mn", f"integer [1, {last}")
    return Known(left, relation, right, false_if(last == "inf)"), spans)


#: Each rises with `k` from 1 on.
PARTIAL_SUMS = ["{k}^2", "{k}^3", "2^{k}", "(-1/{k})", "sqrt({k})", "log({k})", "{k}!", "{k}*3^{k}"]


def telescoping_sum(draw):
    shape, first = draw(one_of(PARTIAL_SUMS)), draw(st.integers(1, 4))
    scale = draw(one_of(["1", "2", "x", "(1/3)", "(1 + x^2)"]))
    slip = draw(one_of([0, 0, 1]))

    def partial(at):
        return shape.format(k=f"({at})")

    left = f"sum({scale}*({partial('k + 1')} - {partial('k')}), k, {first}, n)"
    right = f"{scale}*({partial('n + 1')} - {partial(first + slip)})"
    spans = {"n": f"integer [{first - draw(st.integers(0, 1))}, inf)", "x": "(0, inf)"}
    return Known(left, "=", right, false_if(slip), spans)


def sum_with_an_exception(draw):
    first, pole = draw(st.integers(0, 5)), draw(st.integers(-2, 8))
    across = f"1/({first} - ({pole})) - 1/(n + 1 - ({pole}))"
    span = f"integer [{first + 9}, inf)" if pole != first else None
    if span and draw(st.booleans()):
        left = f"sum(1/((k - ({pole}))*(k + 1 - ({pole}))), k, {first}, n)"
        return Known(left, "=", across, meaningless_if(pole > first), {"n": span})
    left, right, last_failure = draw(
        one_of(
            [
                ("sum((-1)^k*binomial(n, k), k, 0, n)", "0", 0),
                ("sum((-1)^k*k*binomial(n, k), k, 0, n)", "0", 1),
                ("sum(min(k, 3), k, 0, n)", "3*n - 3", 1),
                ("product(k - 2, k, 1, n)", "0", 1),
            ]
        )
    )
    return Known(
        left, "=", right, false_if(first <= last_failure), {"n": f"integer [{first}, inf)"}
    )


def series(draw):
    low, high = (
        draw(one_of(["(-1", "[-1", "[0", "(0", "[-1/2"])),
        draw(one_of(["1)", "1]", "1/2]"])),
    )
    term, right = draw(one_of([("x^k", "1/(1 - x)"), ("k*x^k", "x/(1 - x)^2")]))
    diverges = low == "[-1" or high == "1]"
    if not diverges and draw(st.booleans()):
        right, truth = f"{right} + {draw(one_of(TINY))}", Truth.FALSE
    else:
        truth = meaningless_if(diverges)
    return Known(f"sum({term}, k, 0, inf)", "=", right, truth, {"x": f"{low}, {high}"})


def integral_near_a_pole(draw):
    at = draw(arounds())
    g, start = f"(t - {at.a})", f"{at.a} + 1"
    body, value = draw(
        one_of(
            [
                (f"1/{g}^2", f"1 - 1/(x - {at.a})"),
                (f"1/{g}^3", f"1/2 - 1/(2*(x - {at.a})^2)"),
                (f"1/{g}", f"log(abs(x - {at.a}))"),
            ]
        )
    )
    truth = meaningless_if(at.has_point or at.has_left)
    if draw(st.booleans()):
        body, value = f"abs({g})", f"((x - {at.a})^2 - 1)/2"
        truth = false_if(at.has_left)
    return at.claim(f"integral({body}, t, {start}, x)", "=", value, truth)


#: Each draws one claim. The commonest kinds of fault are listed twice.
FAMILIES = [
    *(end, pole, hidden_hole, zero_base, parity, limit_with_parameter) * 2,
    rewriting,
    removable,
    integers,
    thin_region,
    pieces,
    dependent_bounds,
    corner,
    close_numbers,
    limit_from_a_side,
    limit_with_moving_bound,
    limit_at_a_parameter,
    limit_by_parity,
    integer_reciprocals,
    telescoping_sum,
    sum_with_an_exception,
    series,
    integral_near_a_pole,
]


def disguised(draw, claim):
    """The same claim, with both sides shifted, scaled or exchanged."""
    left, relation, right = claim.left, claim.relation, claim.right
    if claim.limit:
        k, m = draw(st.integers(1, 9)), draw(st.integers(-9, 9))
        right = right if "inf" in right else f"{k}*({right}) + ({m})"
        return replace(claim, left=f"{k}*({left}) + ({m})", right=right)
    variable = next(iter(claim.parameters))
    way = draw(one_of(["plain", "shift", "scale", "both"]))
    if way in ("scale", "both"):
        factor = draw(terms(POSITIVE, variable))
        left, right = f"{factor}*({left})", f"({right})*{factor}"
    if way in ("shift", "both"):
        term = draw(terms(SMOOTH, variable))
        left, right = f"{left} + {term}", f"{term} + ({right})"
    if draw(st.booleans()):
        left, relation, right = right, FLIPPED[relation], left
    return replace(claim, left=left, relation=relation, right=right)


@st.composite
def known_claims(draw, families=tuple(FAMILIES)):
    family = draw(one_of(families))
    return replace(disguised(draw, family(draw)), family=family.__name__)
