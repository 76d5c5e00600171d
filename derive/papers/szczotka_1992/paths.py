"""The proof of Theorem 1, up to (21): relations that hold on every sample path."""

import math
from fractions import Fraction
from functools import partial
from itertools import count

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.induction import Induction
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Less, Statement
from derive.models import littles_law as law
from derive.models.littles_law import arrivals
from derive.papers.ledger import Ledger
from derive.papers.szczotka_1992 import causes
from derive.papers.szczotka_1992.results import PAPER, leaving_in_order

c, x = sp.symbols("c x", positive=True)
theta, i = sp.symbols("theta i", integer=True)
#: The service times and the gaps.
v, u = sp.Function("v"), sp.Function("u")
#: The wait now and `k` customers back, the sum of the steps between, and its largest partial sum.
wait, earlier, total, peak = sp.symbols("w earlier total peak", real=True)
#: The newest term, an older one, their mean, and the other jumps.
newest, older, mean, jumps = sp.symbols("newest older mean jumps", real=True)
_LABELS = {theta: "θ", total: "X_0", newest: "y_0", older: "y_{−1}", mean: "E[y]"}
NOTATION = Notation({**law.NOTATION.labels, **{s: Label(name) for s, name in _LABELS.items()}})
LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_SUMS = Domain(*(Parameter(each, 0) for each in (c, arrivals, x, wait, earlier)))
LEVEL = sp.sqrt(c) * x + arrivals * c * wait
_SHIFT = "They are in the indices of (1) as printed."


@claim(
    "Section 2 the integer part in the proof of Theorem 1",
    "$l$ exceeds $x + λw$ just when it exceeds the integer part of that",
    scope=FULL,
)
def integer_part() -> list[Statement]:
    level, whole, length = sp.symbols("level whole l", real=True)
    floor = Domain(Parameter(level), Parameter(whole, level - 1, level, upper_closed=True))
    above = floor.extended(Parameter(length, whole + 1, lower_closed=True))
    below = floor.extended(Parameter(length, upper=whole, upper_closed=True))
    return [LinearLess(level, length, above, strict=True), LinearLess(length, level, below)]


def _scaled_threshold() -> list[Statement]:
    return [Equal(sp.sqrt(c) * (LEVEL / c - arrivals * wait), x, _SUMS), *integer_part()]


@claim(
    "Section 2 the threshold θ",
    "The rounding of $z/c$ that makes $l > θ$ the event of (10)",
    scope=FULL,
    correction=Correction(
        _scaled_threshold, "the ceiling of $z/c$.", "its integer part.", cause=causes.CEILING
    ),
    note="The witness is the least $l$ above $z/c = 3/2$.",
)
def threshold() -> list[Statement]:
    level = sp.Rational(3, 2)
    least = next(length for length in count() if length > level)
    return [Equal(least, sp.ceiling(level) + 1, Domain())]


def _sums(left: sp.Expr, right: sp.Expr) -> Statement:
    return Induction(left, right, _SUMS, length=theta)


@claim(
    "(10)",
    "The scaled difference exceeds $x$ just in the event of (2) at $θ$, here centred",
    scope=given("(2), which turns the queue length into an event of the waits"),
    note="Path by path, for $θ ≥ 1$: the threshold, then (2), then the margin of each event.",
)
def centred_event() -> list[Statement]:
    margin = earlier + v(-theta) - sp.Sum(u(i), (i, -theta, -1))
    centred = sp.Sum(u(-i) - 1 / arrivals, (i, 1, theta))
    stated = (earlier - wait) - (theta / arrivals - wait) + v(-theta) - centred
    return [*_scaled_threshold(), *leaving_in_order(), _sums(margin, stated)]


# The largest partial sum is at least the empty one and the whole one.
_WALK = Domain(
    Parameter(total),
    Parameter(peak, sp.Max(total, 0), lower_closed=True),
    Parameter(earlier, 0, lower_closed=True),
)
_WAIT = sp.Max(peak, total + earlier)


@claim(
    "(11)",
    "The wait, split at $k$ customers back",
    scope=FULL,
    note=f"By induction on $k$. {_SHIFT}",
)
def split_wait() -> list[Statement]:
    step = sp.Symbol("step", real=True)
    recursion = sp.Max(_WAIT + step, 0)
    stated = sp.Max(sp.Max(peak + step, 0), total + step + earlier)
    start = sp.Max(0, earlier, evaluate=False)  # both sums are empty
    return [
        LinearEqual(earlier, start, _WALK, case="$k = 0$"),
        LinearEqual(
            recursion, stated, _WALK.extended(Parameter(step)), case="one more customer comes"
        ),
    ]


@claim("(12)", "Bounds on the sum of its two parts", scope=FULL)
def bounds() -> list[Statement]:
    return [
        LinearLess(_WAIT - abs(total), peak + earlier, _WALK),
        LinearLess(peak + earlier, 2 * _WAIT + abs(total), _WALK),
    ]


@claim("(13)", "The change in the wait over $k$ customers", scope=FULL)
def change() -> list[Statement]:
    forms = [peak - earlier, 2 * peak - (peak + earlier)]
    return [LinearEqual(_WAIT - earlier, sp.Max(each, total), _WALK) for each in forms]


def _walk() -> sp.Expr:
    """`S_{-θ,0}`."""
    return sp.Sum(v(i) - u(i), (i, 1 - theta, 0))


def _backwards() -> sp.Expr:
    return sp.Sum(v(-i + 1) - u(-i + 1), (i, 1, theta))


@claim(
    "(14)",
    "The partial sums, counted backwards",
    scope=FULL,
    note="The sums agree at each length, and $[kt]$ takes just the values 0 to $k$.",
)
def backwards() -> list[Statement]:
    k, share = sp.symbols("k share", positive=True)
    times = Domain(Parameter(k, 0), Parameter(share, 0, 1, upper_closed=True))
    lengths = Domain(Parameter(k, 0), Parameter(theta, 0, k, True, True, integer=True))
    return [
        _sums(_walk(), _backwards()),
        Less(k * share, k, times, strict=False),
        Equal(sp.floor(k * share).subs(share, theta / k), theta, lengths),
    ]


def _process(terms: sp.FunctionClass, size: sp.Expr, shift: int) -> sp.Expr:
    """`V` or `U` on the scale `size`, at a time when it has `θ` terms.

    A `shift` of 1 gives the process with a tilde. The mean service is `c` below the mean gap.
    """
    centre = 1 / arrivals - (c if terms == v else 0)
    return sp.sqrt(size) * sp.Sum(terms(-i + shift) - centre, (i, 1, theta))


@claim(
    "(15)",
    "The centred gaps are the process $U_a$ at $z$, which has $θ$ terms",
    scope=FULL,
    note="With $θ$ the integer part of $z/c$.",
)
def gap_process() -> list[Statement]:
    gaps = sp.Sum(u(i), (i, -theta, -1))
    return [
        Equal(LEVEL / c, x / sp.sqrt(c) + arrivals * wait, _SUMS),
        _sums(sp.sqrt(c) * (gaps - theta / arrivals), _process(u, c, 0)),
    ]


@claim("(16)", "The scaled sum of the steps", scope=FULL)
def step_process() -> list[Statement]:
    stated = _process(v, c, 1) - _process(u, c, 1) - c ** sp.Rational(3, 2) * theta
    return [_sums(sp.sqrt(c) * _walk(), each) for each in (sp.sqrt(c) * _backwards(), stated)]


def _largest_sum(corrected: bool) -> list[Statement]:
    """(17) at `c = 1/4` and `z/c = 3/2`, where `θ = 1` and the one step is `total`."""
    root, ratio = sp.S.Half, Fraction(3, 2)
    values = set()
    for share in (Fraction(sixths, 6) for sixths in range(7)):
        terms = math.floor(ratio * share)
        subtracted = terms if corrected else math.floor(math.floor(ratio) * share)
        values.add(root * terms * (total + root**2) - root**3 * subtracted)
    domain = Domain(Parameter(total))
    return [LinearEqual(root * sp.Max(total, 0), sp.Max(*values), domain), *step_process()]


claim(
    "(17)",
    "The drift term of the largest partial sum",
    scope=special("one value of $c$ and $z$, and the sum (16) at any length"),
    correction=Correction(
        partial(_largest_sum, True), "$c^{3/2}[θt]$.", "$c^{3/2}[zt/c]$.", cause=causes.ROUNDING
    ),
    note="The processes at $zt$ have $[zt/c]$ terms, which can be one more. The gap is at most "
    "$c^{3/2}$. The witness has $c = 1/4$ and $z/c = 3/2$.",
)(partial(_largest_sum, False))


@claim(
    "(18)",
    "The scaled wait is a supremum on the time scale $a²$",
    scope=given("(1), the wait as a supremum of partial sums"),
    note=f"Term by term. {_SHIFT}",
)
def wait_process() -> list[Statement]:
    return [_sums(c * _walk(), _process(v, c**2, 1) - _process(u, c**2, 1) - c**2 * theta)]


_TERMS = Domain(
    Parameter(mean, 0), *(Parameter(each, 0, lower_closed=True) for each in (newest, older))
)
WITH_JUMPS = _TERMS.extended(Parameter(jumps, abs(older - mean), lower_closed=True))
_UNITS = "It writes $y$ for those times, and drops the factor $√c$."

claim(
    "(19)",
    "The process whose largest jump bounds $v_{−θ}$",
    scope=FULL,
    correction=Correction(
        lambda: [LinearLess(older, mean + jumps, WITH_JUMPS)],
        "$Ṽ_a(zt)$.",
        "$V_a(zt)$, for $θ ≥ 1$.",
        cause=causes.END_TERMS,
    ),
    note=f"$Ṽ_a(z)$ stops one term short of $v_{{−θ}}$. The witness has $θ = 1$. {_UNITS} "
    "In the copy, the root on the left runs over the service time too.",
)(lambda: [LinearLess(older, mean + abs(newest - mean), _TERMS)])


def _shift_claim(place: str, term: str, process: str, rate: str) -> None:
    """The two sums differ by the oldest term of one less the newest of the other."""
    distance = abs(older - newest)
    correction = Correction(
        lambda: [LinearLess(distance, abs(newest - mean) + jumps, WITH_JUMPS)],
        f"$√c {term}_0 + ω_b({process}_a)$.",
        f"$√c |{term}_0 − 1/{rate}_a| + ω_b({process}_a)$.",
        cause=causes.END_TERMS,
    )
    claim(
        place,
        f"The bound on the distance between ${process}_a$ and its shifted copy",
        scope=FULL,
        correction=correction,
        note=f"It fails when ${term}_0$ is well below its mean. The witness has one term. {_UNITS}",
    )(lambda: [LinearLess(distance, newest + abs(older - mean), _TERMS)])


_shift_claim("(20)", "v", "V", "μ")
_shift_claim("(21)", "u", "U", "λ")
