"""Sums and integrals with an exception, a pole, or a closed form that is only generic."""

from hypothesis import strategies as st

from checks.engine.known_claims.parts import (
    TINY,
    Known,
    Truth,
    arounds,
    false_if,
    meaningless_if,
    one_of,
)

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


def integral_with_a_layer(draw):
    """Its mass gathers at one end as `g` falls to 0, where the integrand is 0."""
    at = draw(arounds())
    g = draw(one_of([f"(x - {at.a})^2", f"(2*(x - {at.a})^4)"]))
    left, right = draw(
        one_of(
            [
                (f"integral({g}/({g} + t)^2, t, 0, inf)", "1"),
                (f"integral({g}/({g} + 1 - t)^2, t, 0, 1)", f"1/(1 + {g})"),
                (f"integral(2*t*{g}/({g} + t^2)^2, t, 0, 1)", f"1/(1 + {g})"),
                (f"integral({g}*exp(-{g}*t), t, 0, inf)", "1"),
            ]
        )
    )
    return at.claim(left, "=", right, false_if(at.has_point))


def total_with_a_hidden_pole(draw):
    end = draw(one_of(["1", "1", "1/2", "9/10"]))
    inner = ["sum(t^k, k, 0, inf)", "integral(exp((t - 1)*s), s, 0, inf)"]
    left = f"integral({draw(one_of(inner))}, t, 0, {end})"
    return Known(left, ">", "-x", meaningless_if(end == "1"), {"x": "[0, inf)"})


def tail_of_a_series(draw):
    """The tail of the sum of `1/k^(p + 1)` is close to `1/(p*n^p)`."""
    power, scale = draw(st.integers(1, 3)), draw(st.integers(0, 3))
    whole, part = (f"sum(1/k^{power + 1}, k, 1, {end})" for end in ("inf", "n"))
    left, truth = f"n^{scale}*({whole} - {part})", false_if(scale >= power)
    return Known(left, "=", "0", truth, {"n": "integer [1, inf)"}, "n -> inf")
