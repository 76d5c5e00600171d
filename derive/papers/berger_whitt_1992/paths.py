"""Statements about sample paths: the reflection map (Sections 4.1 and 4.5) and both throttles."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise, product

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Statement, Testable, Verdict
from derive.papers.berger_whitt_1992 import causes, cited
from derive.papers.berger_whitt_1992.evidence import Exactly, Inputs, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    between,
    capped,
    clipped,
    excess,
    from_zero,
    lipschitz_step,
    positive,
    shortfall,
)

_eps = Label("ε", real=True)
LEDGER = Ledger(PAPER, Notation({**NOTATION.labels, K: Label("C")}))
claim = LEDGER.claim

#: The content before a jump, the jump, and the pushing that it causes at each barrier.
_z, _jump, _low, _high = sp.symbols("z jump low high", real=True)
_ZERO = sp.S.Zero


def _step(free: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The content after a jump towards `free`, and the pushing at 0 and at the capacity `K`."""
    return clipped(free), shortfall(free), excess(free)


@claim(
    "(16)",
    "A token bank is exactly the reflection of its net input",
    scope=cited.BY_INDUCTION,
    note="An arrival is a token or a job, which finds room or a token, or not.",
)
def net_input() -> list[Statement]:
    banks = Domain(Parameter(K, 1, lower_closed=True))
    # What the arrival finds, its sign, and then the tokens held, the jobs lost and the tokens lost.
    events = [
        (_z, 1, (_z + 1, 0, 0), banks.extended(between(_z, 0, K - 1))),
        (K, 1, (K, 0, 1), banks),
        (_z, -1, (_z - 1, 0, 0), banks.extended(between(_z, 1, K))),
        (_ZERO, -1, (0, 1, 0), banks),
    ]
    return [
        LinearEqual(true, reflected, domain)
        for found, sign, counts, domain in events
        for true, reflected in zip(counts, _step(found + sign), strict=True)
    ]


@claim(
    "(17) and (18)",
    "They fix one map, and it scales",
    scope=special("paths of jumps, and a scale of 2", *cited.BY_INDUCTION.cites),
    note="At each jump, whether it ends at 0, at the capacity or between. The scaling is what (44) "
    "needs.",
)
def regulators() -> list[Statement]:
    banks = Domain(Parameter(K, 0))
    # Every content and pushing that (18) allows. By (17) they show where the jump led.
    allowed = [
        ((_ZERO, _low, _ZERO), banks.extended(*from_zero(_low))),
        ((_z, _ZERO, _ZERO), banks.extended(between(_z, 0, K))),
        ((K, _ZERO, _high), banks.extended(*from_zero(_high))),
    ]
    anywhere, (content, lower, upper) = banks.extended(Parameter(_jump)), _step(_jump)
    doubled = clipped(2 * _jump, 2 * K), shortfall(2 * _jump), excess(2 * _jump, 2 * K)
    return [
        LinearEqual(content, _jump + lower - upper, anywhere),
        LinearEqual(capped(lower, content), 0, anywhere),
        LinearEqual(capped(upper, K - content), 0, anywhere),
        *(
            LinearEqual(each, mapped, domain)
            for (z, low, high), domain in allowed
            for each, mapped in zip((z, low, high), _step(z - low + high), strict=True)
        ),
        *(LinearEqual(a, 2 * b, anywhere) for a, b in zip(doubled, _step(_jump), strict=True)),
    ]


claim(
    "Theorem 4.2 (a) and (37)",
    "The content is Lipschitz in the input, with constant 2",
    scope=given(*cited.BY_INDUCTION.cites, "that step functions are dense in the other paths"),
)(lipschitz_step)

LEDGER.cite(
    "Theorem 4.2 (b)",
    "Both regulators are continuous in the input",
    "That they are not Lipschitz is proved: Example 4.2.",
)
LEDGER.cite(
    "Theorem 4.2 corollary",
    "The same holds in the Skorohod metric",
    "The map commutes with changes of time, so this rests on Theorem 4.2.",
)

_DIP = (0, -1, 1, 0)  # x_2 at the times 0 to 3


def _follows(path: Sequence[int], contents: Sequence[int]) -> list[Statement]:
    """By induction along the path, at any capacity from 2."""
    domain = Domain(Parameter(K, 2, lower_closed=True))
    return [
        LinearEqual(clipped(sp.S(z + later - x)), after, domain)
        for (x, later), (z, after) in zip(pairwise(path), pairwise(contents), strict=True)
    ]


@claim("Section 4.5 Example 4.1", "The constant 2 is reached", scope=FULL)
def sharpness() -> list[Statement]:
    contents = (0, 0, 2, 1)
    flat = [0] * len(_DIP)
    ratio = sp.Rational(max(map(abs, contents)), max(map(abs, _DIP)))
    return [*_follows(_DIP, contents), *_follows(flat, flat), Equal(ratio, 2, Domain())]


@claim(
    "Section 4.5 Example 4.1, the last instant",
    "The content $z_2$ on $[0, 3]$",
    scope=FULL,
    correction=Correction(
        lambda: _follows((0, -1, 1, 1), (0, 0, 2, 2)),
        "$x_2$ and $z_2$ are 1 and 2 on $[2, 3)$, and both 0 at $t = 3$.",
        "They are 1 and 2 on $[2, 3]$.",
        cause=causes.END_POINTS,
    ),
    note="The witness is $z_2(3)$. Both norms are right either way.",
)
def last_instant() -> list[Statement]:
    return _follows(_DIP, (0, 0, 2, 0))


_ZIGZAGS = Domain(Parameter(K, 0), Parameter(_eps, 0, K))
#: The rises (38) and (39) in one period.
_RISES = (K, K + _eps), (K + _eps, K)


def _period(fall: sp.Expr, domain: Domain) -> list[Statement]:
    """From empty, both contents go to the capacity and back, and only `l_2` gains, by `ε`."""
    statements: list[Statement] = []
    for (first, second), gain in zip(_RISES, (0, _eps), strict=True):
        top = clipped(first)
        end, pushed, _ = _step(top + second - fall)
        pairs = (pushed, gain), (top, K), (end, 0)
        statements += [LinearEqual(true, stated, domain) for true, stated in pairs]
    gaps = accumulate(b - a for a, b in zip(*_RISES, strict=True))
    return [*statements, *map(partial(LinearEqual, domain=domain), gaps, (_eps, 0))]


@claim(
    "(40) and (41) in Example 4.2",
    "The regulators are not Lipschitz: $l_1 = 0$, while $l_2$ reaches $nε$",
    scope=given("that each period repeats the first"),
    correction=Correction(
        lambda: _period(2 * K + _eps, _ZIGZAGS),
        "Each fall is $(2C + ε) C$.",
        "Each fall is $2C + ε$.",
        cause=causes.GARBLED_SYMBOLS,
    ),
    note="The witness is what $l_1$ gains in a period. The copy also "
    "shows the arrows that mark the rising and the falling part as a 1.",
)
def not_lipschitz() -> list[Statement]:
    capacity = 2  # as a number, the factor keeps the fall linear
    return _period((2 * K + _eps) * capacity, _ZIGZAGS.replacing(between(K, capacity, capacity)))


def _start(value: sp.Expr) -> list[Statement]:
    return [LinearLess(value, K, _ZIGZAGS)]


@claim(
    "(39) in Example 4.2",
    "The second path starts at or below $C$, as (17) requires",
    scope=FULL,
    correction=Correction(
        lambda: _start(_ZERO),
        "Its first jump, of $C + ε$, is at time 0.",
        "Both paths are 0 for a moment before their first jump.",
        cause=causes.END_POINTS,
    ),
)
def start() -> list[Statement]:
    return _start(_RISES[1][0])


#: Whole tokens; the share of the next one's interval that has passed; and a time, in intervals.
_held, _phase, _time = sp.symbols("held phase time", real=True)


@claim(
    "Section 7 the two definitions",
    "A leaky bucket is a bank whose clock stops while it is full",
    scope=cited.BY_INDUCTION,
    note="The room in the bucket is the bank's tokens plus the share "
    "of the next token's interval that has passed.",
)
def isomorphism() -> list[Statement]:
    banks = Domain(Parameter(K, 1, lower_closed=True), Parameter(_phase, 0, 1, lower_closed=True))
    filling = banks.extended(between(_held, 0, K - 1), between(_time, 0, 1 - _phase))
    content = K - _held - _phase
    return [
        # Until the next token is due, and while the bank is full.
        LinearEqual(positive(content - _time), content.subs(_phase, _phase + _time), filling),
        LinearEqual(positive(-_time), 0, Domain(*from_zero(_time))),
        # The bucket admits a job just if the bank has a token.
        LinearLess(content, K - 1, banks.extended(between(_held, 1, K))),
        LinearLess(K - 1, content.subs(_held, 0), banks, strict=True),
    ]


@claim(
    "Section 7 Budka's comparison",
    "With even tokens, a bank admits at least what a bucket does",
    scope=cited.BY_INDUCTION,
    note="For any jobs. Count the next token's interval as credit, as "
    "in the two definitions. The bank's credit and its lead in jobs add up to at least the "
    "bucket's credit, so it has a lead to give up when only the bucket admits.",
)
def comparison() -> list[Statement]:
    bank, lead, room = sp.symbols("bank lead room", real=True)
    banks = Parameter(K, 1, lower_closed=True)
    ahead = Parameter(lead, sp.Max(0, room - bank), lower_closed=True)
    # A token that finds the bank full takes its credit back from K + 1 to K.
    waiting = Domain(banks, between(bank, 0, K + 1), between(room, 0, K), ahead, *from_zero(_time))
    short = Domain(banks, Parameter(bank, 0, 1, lower_closed=True), between(room, 1, K), ahead)
    return [
        LinearLess(capped(room + _time), capped(bank + _time) + lead, waiting),
        LinearLess(0, lead, short, strict=True),
    ]


#: A time that holds a whole number of each period and gap, and one by which a bank has settled.
_WINDOW, _SETTLED = 60, 120


def _admitted(jobs: Sequence[int], capacity: int, period: int) -> int:
    """By a bank that starts full. A token comes before a job at the same instant."""
    held, due, admitted = capacity, period, 0
    for time in jobs:
        while due <= time:
            held, due = min(held + 1, capacity), due + period
        if held:
            admitted, held = admitted + 1, held - 1
    return admitted


@claim(
    "Section 1 even streams",
    "Evenly spaced jobs are admitted at the smaller of the two rates",
    scope=cited.AT_POINTS,
    recorded=Verdict.CHECKED,
)
def even_streams() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for capacity, period, gap in product((1, 3), range(1, 6), range(1, 6)):
            settled = _admitted(range(0, _SETTLED, gap), capacity, period)
            later = _admitted(range(0, _SETTLED + _WINDOW, gap), capacity, period)
            inputs: Inputs = {"C": capacity, "r": Fraction(1, period), "λ": Fraction(1, gap)}
            yield inputs, Fraction(later - settled, _WINDOW), Fraction(1, max(period, gap))

    return [Exactly("following each event", rows)]
