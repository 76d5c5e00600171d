"""Where a 0/0 has no limit, neither the reference nor the code invents a value."""

import math

import pytest

import derive
from derive.engine.accuracy.reference import reference
from derive.jobs import measuring
from derive.system.errors import PrecisionError

REAL, SIZE = "(-inf, inf)", "[0, inf)"


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("(y + z*t)/(y + z*(b - y))", {"y": 0, "z": 0, "t": 0, "b": 0}),
        ("x/(x + y) + exp(z)", {"x": 0, "y": 0, "z": 100}),
        ("p*s/(p*s + (1 - p)*f)", {"p": 1, "s": 0, "f": 1e-30}),
        ("a*d/(a*d + b*c)", dict.fromkeys("abcd", 0)),
    ],
    ids=["only along the pole", "beside a large term", "behind a small factor", "on an axis"],
)
def test_the_reference_sees_that_a_limit_is_missing(text, point):
    formula = derive.define("f", text, dict.fromkeys(point, REAL))
    with pytest.raises(PrecisionError, match="no finite real value"):
        reference(formula, [*point.values()])


def test_a_mean_with_no_weight_is_nan_unless_the_values_are_equal(monkeypatch):
    monkeypatch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 60)
    parameters = {"w": SIZE, "v": SIZE, "x": REAL, "y": REAL}
    namespace = {}
    exec(
        derive.export(derive.define("f", "(w*x + v*y)/(w + v)", parameters), to="python"), namespace
    )
    assert math.isnan(namespace["f"](0, 0, 1, 2))
    assert namespace["f"](0, 0, 3, 3) == 3
    assert namespace["f"](0, 1, 1, 2) == 2
