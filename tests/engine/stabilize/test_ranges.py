"""Code that would give a plausible number where its formula has none is refused."""

import pytest

import derive
from derive.engine.stabilize.proof.ranges import prove_ranges
from derive.system.errors import StabilizeError


def formula(text, interval):
    return derive.define("f", text, {"a": "(0, inf)", "n": interval})


@pytest.mark.parametrize(
    ("text", "too_wide", "narrow", "fault"),
    [
        ("sum(a/k^2, k, n, 100)", "integer [1, inf)", "integer [1, 101]", "runs backwards"),
        ("sum(a/k^2, k, 1, n)", "[1, inf)", "integer [1, inf)", "not a whole number"),
        ("erlang.b(a, 100 - n)", "integer [1, inf)", "integer [1, 100]", "outside its domain"),
        ("integral(exp(t)/(t - 50)^2, t, 0, n)", "(0, inf)", "(0, 50)", "diverges"),
    ],
)
def test_a_range_must_be_proved(text, too_wide, narrow, fault):
    with pytest.raises(StabilizeError, match=fault):
        derive.export(formula(text, too_wide), to="python")
    allowed = formula(text, narrow)
    prove_ranges(allowed.computed, allowed.domain)


@pytest.mark.parametrize(
    "text",
    [
        "integral(sin(t)/t, t, -1, a)",
        "integral(exp(t)/sqrt(t), t, 0, a)",
        "sum(a^k/k!, k, min(n, 3), max(n, 50))",
        "erlang.b(a*erlang.b(a, n), n)",
        "Piecewise((erlang.b(a, n - 50), n >= 50), (1, True))",
    ],
)
def test_what_has_a_value_throughout_passes(text):
    allowed = formula(text, "integer [1, inf)")
    prove_ranges(allowed.computed, allowed.domain)
