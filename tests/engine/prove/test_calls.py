"""Claims that call a user's formulas at the points where those are singular."""

from functools import partial

import pytest

import derive
from derive.engine.algebra import calls
from derive.engine.prove import statements
from tests.engine.prove.claim_lines import INTERVALS, judged, stated

DEFINITIONS = {
    "share": ("Piecewise((0, x == 0), (x/(x + y), True))", {"x": "0+", "y": "0+"}),
    "saddle": ("Piecewise((0, x == 0), (x*y/(x^2 + y^2), True))", {"x": "R", "y": "R"}),
    "sinc": ("Piecewise((1, x == 0), (sin(x)/x, True))", {"x": "R"}),
    "bare": ("sin(x)/x", {"x": "R"}),
    "counted": ("sin(pi*n)/n", {"n": "N0"}),
    "left": ("sqrt(x^2 + x^4)/x", {"x": "[-1, 0]"}),
    "jump": ("sqrt(x^2 + x^4)/x", {"x": "R"}),
    "spike": ("0^x*(exp(x) - 1)/x", {"x": "0+"}),
    "over": ("Piecewise((1, sum(k*x, k, 1, 2) > 3), (0, True))", {"x": "R"}),
    "geometric": ("Piecewise((n, r == 1), ((1 - r^n)/(1 - r), True))", {"r": "+", "n": "N0"}),
}
FORMULAS = {
    name: partial(derive.define, name, text, {x: INTERVALS.get(v, v) for x, v in given.items()})
    for name, (text, given) in DEFINITIONS.items()
}


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("share(x, 0) | = | 1 | x:0+", "refuted"),
        ("share(x, 0) | = | Piecewise((0, x == 0), (1, True)) | x:0+", "proved"),
        ("saddle(x, x) | = | 1/2 | x:R", "refuted"),
        ("sinc(pi*(n - 17)) | <= | 0 | n:N0", "refuted"),
        ("sinc(pi*n) | = | Piecewise((1, n == 0), (0, True)) | n:N0", "proved"),
        ("bare(pi*n) | = | 0 | n:N0", "undecided"),
        ("bare(pi*n) | = | 0 | n:N", "proved"),
        ("bare(0) | = | 1 |", "proved"),
        ("counted(n) | = | 0 | n:N0", "undecided"),
        ("left(0) | = | -1 |", "proved"),
        ("over(k) | = | 1 | k:N", "refuted"),
        ("geometric(r, n) | = | sum(r^k, k, 0, n - 1) | r:+; n:N", "proved"),
    ],
)
def test_a_call_has_the_value_of_its_formula(line, verdict):
    assert judged(line, FORMULAS).verdict == verdict


@pytest.mark.parametrize("name", ["jump", "spike"])
def test_a_limit_from_one_side_is_not_taken_for_the_value(name):
    with pytest.raises(derive.InputError, match="undefined"):
        judged(f"{name}(0) | = | 1 |", FORMULAS)


def test_the_second_opinion_reads_a_called_formula_as_it_was_written(monkeypatch):
    monkeypatch.setattr(calls, "_fills_in_limit", lambda *_: True)
    assert statements.judge([stated("share(x, 0) | = | 1 | x:0+", FORMULAS)]).is_disputed
