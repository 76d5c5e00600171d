"""Limits that fail for one value of a parameter, from one side, or for one parity."""

from fractions import Fraction

from hypothesis import strategies as st

from checks.engine.known_claims.parts import (
    Known,
    Truth,
    arounds,
    false_if,
    meaningless_if,
    one_of,
)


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
