"""Equalities, inequalities and limits over a domain, and the verdict on each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache
from itertools import islice
from typing import Protocol

import mpmath
import sympy as sp

from derive.engine.algebra.domain import Domain, Point
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.limits import limit
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.signs import signs
from derive.system.errors import DerivationError, PrecisionError

__all__ = [
    "Equal",
    "Judgement",
    "Less",
    "Statement",
    "Tends",
    "Testable",
    "Verdict",
    "Witness",
    "judge",
]

_WITNESS_POINTS = 300
_WITNESS_BITS = 4096
_NUDGE = sp.Rational(1, 10**70)


class Verdict(StrEnum):
    PROVED = "proved"
    CHECKED = "checked"
    REFUTED = "refuted"
    UNDECIDED = "undecided"
    CITED = "cited"


@dataclass(frozen=True)
class Witness:
    """A point of the domain where a statement fails, and its two sides there."""

    point: Point
    left: sp.Expr
    right: sp.Expr


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    witness: Witness | None = None


class Testable(Protocol):
    """Anything that `judge` can judge."""

    @property
    def case(self) -> str: ...

    def proof(self) -> str | None:
        """The kind of exact argument that proves it, or None."""

    def witness(self) -> Witness | None: ...

    def evidence(self) -> str | None:
        """What supports it short of a proof, or None."""


@dataclass(frozen=True)
class Statement:
    """`left` stands in some relation to `right` everywhere in `domain`.

    `name` and `case` are for display: what the left side is called, and when this case applies.
    """

    left: sp.Expr
    right: sp.Expr
    domain: Domain
    name: sp.Expr | None = field(default=None, kw_only=True)
    case: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "left", sp.sympify(self.left, strict=True))
        object.__setattr__(self, "right", sp.sympify(self.right, strict=True))

    def proof(self) -> str | None:
        raise NotImplementedError

    def evidence(self) -> None:
        """Samples are no evidence here: they would miss a sliver of the domain."""

    def witness(self) -> Witness | None:
        raise NotImplementedError

    def mutant(self) -> "Statement":
        """A statement that is false if this one is true."""
        return replace(self, right=self.right + _NUDGE)


@dataclass(frozen=True)
class Equal(Statement):
    def proof(self) -> str | None:
        return "normal form" if is_zero(self.left - self.right) else None

    def witness(self) -> Witness | None:
        return _search(self.left, self.right, self.domain, lambda sign: sign != 0)


@dataclass(frozen=True)
class Less(Statement):
    strict: bool = True

    def _allowed(self) -> set[int]:
        return {-1} if self.strict else {-1, 0}

    def proof(self) -> str | None:
        holds = signs(self.left - self.right, self.domain) <= self._allowed()
        return "sign certificate" if holds else None

    def witness(self) -> Witness | None:
        return _search(self.left, self.right, self.domain, lambda s: s not in self._allowed())

    def mutant(self) -> Statement:
        return replace(self, left=self.right, right=self.left, strict=True)


@dataclass(frozen=True)
class Tends(Statement):
    """`left` tends to `right` as `variable` tends to `point`; `domain` holds the other symbols."""

    variable: sp.Symbol
    point: sp.Expr
    sides: tuple[int, ...] = (1, -1)

    def _limits(self) -> dict[int, sp.Expr | None]:
        point = sp.sympify(self.point, strict=True)
        return {
            side: _confirmed_limit(self.left, self.variable, point, self.domain, side)
            for side in (self.sides[:1] if point.is_infinite else self.sides)
        }

    def proof(self) -> str | None:
        limits = self._limits().values()
        holds = all(value is not None and is_zero(value - self.right) for value in limits)
        return "exact limit" if holds else None

    def witness(self) -> Witness | None:
        for value in self._limits().values():
            if value is not None and (found := Equal(value, self.right, self.domain).witness()):
                return found
        return None


@cache
def _confirmed_limit(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int
) -> sp.Expr | None:
    """The exact limit, which must also agree with the expression very near the point."""
    value = limit(expression, variable, point, domain, side)
    if value is None:
        return None
    near = sp.sign(point) / _NUDGE if point.is_infinite else point + side * _NUDGE
    for sample in islice(domain.simple_points(), 2):
        at = {**sample, variable: near.xreplace(sample)}
        gap = evaluate((expression - value) / (1 + value**2), at, 8, negligible=1e-30)
        if abs(gap) > 1e-6:
            raise DerivationError(f"the limit of {expression} is not confirmed at {sample}.")
    return value


def _search(
    left: sp.Expr, right: sp.Expr, domain: Domain, fails: Callable[[int], bool]
) -> Witness | None:
    tiny = mpmath.ldexp(1, -_WITNESS_BITS // 2)
    for point in islice(domain.simple_points(), _WITNESS_POINTS):
        try:
            gap = evaluate(left - right, point, 8, negligible=tiny, max_bits=_WITNESS_BITS)
        except (SingularPointError, PrecisionError):
            continue
        if fails(int(mpmath.sign(gap))):
            sides = left.xreplace(point), right.xreplace(point)
            if gap != 0 or is_zero(sides[0] - sides[1]):
                return Witness(point, *sides)
    return None


def judge(statements: Sequence[Testable]) -> Judgement:
    """Refuted if any statement is, and otherwise only as good as the weakest."""
    if not statements:
        raise DerivationError("a claim needs at least one statement.")
    proofs = [statement.proof() for statement in statements]
    for statement, proof in zip(statements, proofs, strict=True):
        if proof and isinstance(statement, Statement) and statement.mutant().proof():
            raise DerivationError(f"the prover also proves a false variant of {statement}.")
        if proof is None and (witness := statement.witness()):
            case = f" in the case {statement.case}" if statement.case else ""
            return Judgement(Verdict.REFUTED, f"false{case}", witness)
    reasons = [proof or each.evidence() for each, proof in zip(statements, proofs, strict=True)]
    if None in reasons:
        return Judgement(Verdict.UNDECIDED, "no proof and no witness found")
    verdict = Verdict.CHECKED if None in proofs else Verdict.PROVED
    return Judgement(verdict, ", ".join(dict.fromkeys(map(str, reasons))))
