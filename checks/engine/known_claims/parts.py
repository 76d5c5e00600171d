"""What the claims are made of: a truth, a point with an interval around it, and plain terms."""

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
