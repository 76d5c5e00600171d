"""Statements about sample paths: the reflection map (Sections 4.1 and 4.5) and both throttles."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, combinations_with_replacement, product

import numpy as np
import sympy as sp

from derive.claim import Correction, Ledger
from derive.domain import Domain, Parameter
from derive.papers.berger_whitt_1992.evidence import AtLeast, AtMost, Exactly, Inputs, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, C
from derive.prove.statements import Less, Statement, Testable, Verdict
from derive.simulate.paths import Regulated, reflect

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_MAP = "the reflection map"
_EVENTS = "following each event"
_Path = Sequence[int | Fraction]


def _reflect(path: _Path, capacity: int | Fraction) -> Regulated:
    return reflect([Fraction(each) for each in path], Fraction(capacity))


def _distance(first: _Path, second: _Path) -> Fraction:
    return max(abs(Fraction(a) - b) for a, b in zip(first, second, strict=True))


def _paths(jumps: Sequence[int], length: int, start: int) -> Iterator[list[int]]:
    return (list(accumulate(each, initial=start)) for each in product(jumps, repeat=length))


def _bank(events: Sequence[int], capacity: int) -> tuple[int, int, int]:
    """Tokens held, jobs lost and tokens lost, from a full bank. A token is 1 and a job -1."""
    held, jobs, tokens = capacity, 0, 0
    for event in events:
        if event > 0 and held == capacity:
            tokens += 1
        elif event < 0 and held == 0:
            jobs += 1
        else:
            held += event
    return held, jobs, tokens


@claim("(16)", "A token bank is exactly the reflection of its net input", recorded=_CHECKED)
def net_input() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for capacity, events in product((1, 2, 3), product((1, -1), repeat=6)):
            image = _reflect(list(accumulate(events, initial=capacity)), capacity)
            for counted, path in zip(_bank(events, capacity), image, strict=True):
                yield {"C": capacity, "events": str(events)}, counted, path[-1]

    return [Exactly(_EVENTS, rows)]


@claim(
    "(17) and (18)", "Each regulator only rises, and only at its barrier; and the map scales",
    recorded=_CHECKED, note="The scaling is what (44) needs.",
)  # fmt: skip
def regulators() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for path in _paths((-3, -1, 1, 4), 3, 1):
            inputs, image = {"x": str(path)}, _reflect(path, 2)
            z, lower, upper = image
            up, down = np.diff(lower), np.diff(upper)
            yield inputs, _distance(list(z), list(path + lower - upper)), 0
            yield inputs, sum(z[1:] * up), 0
            yield inputs, sum((z[1:] - 2) * down), 0
            yield inputs, min(0, *up, *down, *z, *(2 - z)), 0
            scaled = _reflect([Fraction(each, 3) for each in path], Fraction(2, 3))
            for whole, third in zip(image, scaled, strict=True):
                yield inputs, _distance(list(whole), list(3 * third)), 0

    return [Exactly(_MAP, rows)]


@claim(
    "Theorem 4.2 (a) and (37)", "The content is Lipschitz in the input, with constant 2",
    note="The induction over jumps is proved in each of its nine cases; its lower bound is the "
    "upper one with the paths exchanged. Step functions are dense in the rest.",
)  # fmt: skip
def lipschitz() -> list[Statement]:
    y1, y2, before, after, gap = sp.symbols("y_1 y_2 before after gap", real=True)
    eps = sp.Symbol("eps", positive=True)

    def cut(y: sp.Symbol) -> list[tuple[Parameter, sp.Expr, bool, bool]]:
        """Where a jump may land, the content then, and whether that is at 0 or at C."""
        return [
            (Parameter(y, upper=0, upper_closed=True), sp.S.Zero, True, False),
            (Parameter(y, 0, C), y, False, False),
            (Parameter(y, C, lower_closed=True), C, False, True),
        ]

    cases = [
        Less(z1 - z2, 0 if empty or full else y1 - y2, Domain(Parameter(C, 0), a, b), strict=False)
        for (a, z1, empty, _), (b, z2, _, full) in product(cut(y1), cut(y2))
    ]
    held = Domain(
        Parameter(eps, 0),
        *(Parameter(each, -eps, eps, True, True) for each in (before, after)),
        Parameter(gap, before - eps, before + eps, True, True),
    )
    bounds = [(0, after + eps), (gap + after - before, after + eps), (gap, 2 * eps)]
    return [*cases, *(Less(left, right, held, strict=False) for left, right in bounds)]


LEDGER.cite(
    "Theorem 4.2 (b)",
    "Both regulators are continuous in the input",
    "That they are not Lipschitz is checked: Example 4.2.",
)
LEDGER.cite(
    "Theorem 4.2 corollary",
    "The same holds in the Skorohod metric",
    "The map commutes with changes of time, so this rests on Theorem 4.2.",
)

_DIP = (0, -1, 1, 0)  # x_2 at the times 0 to 3


@claim("Section 4.5 Example 4.1", "The constant 2 is reached", recorded=_CHECKED)
def sharpness() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for capacity in (2, Fraction(5, 2), 10):
            flat = [0] * len(_DIP)
            contents = (list(_reflect(path, capacity).content) for path in (flat, _DIP))
            yield {"C": capacity}, _distance(*contents) / _distance(flat, _DIP), 2

    return [Exactly(_MAP, rows)]


def _dip_content(path: _Path, stated: _Path) -> list[Testable]:
    content = _reflect(path, 2).content
    return [Exactly(_MAP, lambda: (({"t": t}, content[t], z) for t, z in enumerate(stated)))]


@claim(
    "Section 4.5 Example 4.1, the last instant", "The content $z_2$ on $[0, 3]$",
    correction=Correction(
        lambda: _dip_content((0, -1, 1, 1), (0, 0, 2, 2)),
        "$x_2$ and $z_2$ are 1 and 2 on $[2, 3)$, and both 0 at $t = 3$.",
        "They are 1 and 2 on $[2, 3]$.", slip=True, recorded=_CHECKED,
    ),
    note="Both norms are right either way.",
)  # fmt: skip
def last_instant() -> list[Testable]:
    return _dip_content(_DIP, (0, 0, 2, 0))


def _zigzags(capacity: int, eps: Fraction, n: int, factor: int) -> list[list[Fraction]]:
    """(38) and (39), each plus (40) with this factor, after a first value of 0."""
    fall = (2 * capacity + eps) * factor
    rises = (capacity, capacity + eps), (capacity + eps, capacity)
    return [list(accumulate([Fraction(a), b - fall] * n, initial=Fraction(0))) for a, b in rises]


def _zigzag_cases() -> Iterator[tuple[int, Fraction, int]]:
    return product((2, 1, 5), (Fraction(1, 2), Fraction(1, 10)), (1, 2, 7))


def _not_lipschitz(stray: bool) -> list[Testable]:
    def rows() -> Iterator[Row]:
        for capacity, eps, n in _zigzag_cases():
            inputs: Inputs = {"C": capacity, "ε": eps, "n": n}
            paths = _zigzags(capacity, eps, n, capacity if stray else 1)
            first, second = (_reflect(path, capacity) for path in paths)
            yield inputs, max(first.lower), 0
            yield inputs, _distance(*paths), eps
            yield inputs, _distance(list(first.content), list(second.content)), 0
            yield inputs, _distance(list(second.lower), [j // 2 * eps for j in range(2 * n + 1)]), 0
            yield inputs, _distance(list(first.lower), list(second.lower)), n * eps

    return [Exactly(_MAP, rows)]


@claim(
    "(40) and (41) in Example 4.2",
    "The regulators are not Lipschitz: $l_1 = 0$, while $l_2$ reaches $nε$",
    correction=Correction(
        lambda: _not_lipschitz(False), "Each fall is $(2C + ε) C$.", "Each fall is $2C + ε$.",
        recorded=_CHECKED,
    ),
    note="The witness is the largest value of $l_1$. The copy also shows the arrows that mark the "
    "rising and the falling part as a 1.",
)  # fmt: skip
def not_lipschitz() -> list[Testable]:
    return _not_lipschitz(True)


def _start(index: int) -> list[Testable]:
    def rows() -> Iterator[Row]:
        for capacity, eps, n in _zigzag_cases():
            yield {"C": capacity, "ε": eps}, _zigzags(capacity, eps, n, 1)[1][index], capacity

    return [AtMost("summing the jumps", rows)]


@claim(
    "(39) in Example 4.2", "The second path starts at or below $C$, as (17) requires",
    correction=Correction(
        lambda: _start(0), "Its first jump, of $C + ε$, is at time 0.",
        "Both paths are 0 for a moment before their first jump.", slip=True, recorded=_CHECKED,
    ),
)  # fmt: skip
def start() -> list[Testable]:
    return _start(1)


_PERIOD = 3


def _ticking(jobs: Sequence[int], capacity: int, period: int, pauses: bool) -> int:
    """The jobs admitted from a full start. A token comes before a job at the same instant."""
    held, due, admitted = capacity, period, 0
    for time in jobs:
        while due <= time:
            held, due = min(held + 1, capacity), due + period
        if pauses and held == capacity:
            due = time + period
        admitted, held = admitted + (held > 0), max(held - 1, 0)
    return admitted


def _draining(jobs: Sequence[int], capacity: int) -> int:
    """The jobs admitted by the bucket as usually defined, its content counted in time."""
    dry, admitted = 0, 0
    for time in jobs:
        if dry - time <= (capacity - 1) * _PERIOD:
            dry, admitted = max(dry, time) + _PERIOD, admitted + 1
    return admitted


def _against_bucket(pauses: bool) -> Iterator[Row]:
    for capacity, jobs in product((1, 2, 3), combinations_with_replacement(range(9), 5)):
        bank = _ticking(jobs, capacity, _PERIOD, pauses)
        yield {"C": capacity, "jobs": str(jobs)}, bank, _draining(jobs, capacity)


@claim(
    "Section 7 the two definitions", "A leaky bucket is a bank whose clock stops while it is full",
    recorded=_CHECKED,
)  # fmt: skip
def isomorphism() -> list[Testable]:
    return [Exactly(_EVENTS, lambda: _against_bucket(True))]


@claim(
    "Section 7 Budka's comparison", "With even tokens, a bank admits at least what a bucket does",
    recorded=_CHECKED,
)  # fmt: skip
def comparison() -> list[Testable]:
    return [AtLeast(_EVENTS, lambda: _against_bucket(False))]


@claim(
    "Section 1 even streams", "Evenly spaced jobs are admitted at the smaller of the two rates",
    recorded=_CHECKED,
)  # fmt: skip
def even_streams() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for capacity, period, gap in product((1, 3), range(1, 6), range(1, 6)):
            settled, later = (
                _ticking(range(0, end, gap), capacity, period, False) for end in (120, 180)
            )
            inputs: Inputs = {"C": capacity, "r": Fraction(1, period), "λ": Fraction(1, gap)}
            yield inputs, Fraction(later - settled, 60), Fraction(1, max(period, gap))

    return [Exactly(_EVENTS, rows)]
