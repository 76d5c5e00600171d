from fractions import Fraction

import pytest

from derive.system.errors import InputError
from derive.system.units import read_quantity, require_one_clock


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        *((text, "rate", 10) for text in ("10", "10/s", "10r/s", "600/min", "600r/m", "10 rps")),
        ("100/30min", "rate", Fraction(1, 18)),
        ("5 per hour", "rate", Fraction(1, 720)),
        ("1/3", "rate", Fraction(1, 3)),
        ("1e3/day", "rate", Fraction(1000, 86_400)),
        ("250ms", "time", Fraction(1, 4)),
        ("15 min", "time", 900),
        ("2h", "time", 7200),
        ("1e-3s", "time", Fraction(1, 1000)),
        ("1e3", "time", 1000),
        ("0.1%", "share", Fraction(1, 1000)),
    ],
)
def test_quantities_are_exact(text, kind, value):
    assert read_quantity("x", text, kind).value == value


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("250ms", "rate", "is a time, and a rate is needed"),
        ("1/4h", "time", "is a rate, and a time is needed"),
        ("5%", "time", "is a share"),
        ("5/month", "rate", "unknown unit 'month'"),
        ("5M", "time", "unknown unit 'M'"),
        ("5/0s", "rate", "no time"),
        ("1..2s", "time", "not a finite number"),
    ],
)
def test_a_wrong_unit_is_named(text, kind, message):
    with pytest.raises(InputError, match=message):
        read_quantity("x", text, kind)


def test_a_bare_number_goes_only_with_seconds():
    require_one_clock({"a": {"s"}, "b": {""}})
    require_one_clock({"a": {"h"}, "b": {"ms"}})
    with pytest.raises(InputError, match="b has a number without a unit, while a is in h"):
        require_one_clock({"a": {"h"}, "b": {""}})
