"""Equalities, inequalities and limits over a domain, and the verdict on each.

Papers' statements and users' claims all go through `judge`. A kind of statement brings only its
own `argument`: the obligations, the false variant and the second opinion are the same for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Protocol

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.walks import has_kind, symbols_in
from derive.engine.prove.assertion import Approach, Assertion, Relation, completed, is_endless
from derive.engine.prove.comparisons import comparison_proof
from derive.engine.prove.discharge import USUAL_DEPTH, obligations_in, unmet
from derive.engine.prove.limit_claims import (
    limit_fault,
    limit_has_meaning,
    limit_proof,
    limit_witness,
)
from derive.engine.prove.second_opinion import doubt_about_proof, doubt_about_witness
from derive.engine.prove.totals import closed
from derive.engine.prove.trial_points import hard_points
from derive.engine.prove.verdicts import METHODS, Judgement, Verdict, Witness
from derive.engine.prove.witnesses import fault_among, hidden_fault, witness_among
from derive.system.errors import DerivationError

__all__ = [
    "MAX_DEPTH",
    "Equal",
    "Judgement",
    "Less",
    "Statement",
    "Tends",
    "Testable",
    "Verdict",
    "Witness",
    "judge",
    "witness_of_instance",
]

#: The most steps of proof worth trying. That may take very long, so it needs a time limit.
MAX_DEPTH = 8

_SIMPLE_POINTS = 300
_NUDGE = sp.Rational(1, 10**70)
_NEGATIONS: dict[Relation, Relation] = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_NOTHING_FOUND = "no proof and no witness found"


class Testable(Protocol):
    """Anything that `judge` can judge."""

    @property
    def case(self) -> str: ...

    def proof(self) -> str | None:
        """The kind of exact argument that proves it, or None."""

    def witness(self) -> Witness | None: ...

    def evidence(self) -> str | None:
        """What supports it short of a proof, or None."""

    def summary(self) -> object:
        """What a judgement keeps of it. It must pickle."""


@dataclass(frozen=True)
class Statement(Assertion):
    """`name` and `case` are for display: what the left side is called, and when this applies."""

    name: sp.Expr | None = field(default=None, kw_only=True)
    case: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        left, right = (sp.sympify(side, strict=True) for side in (self.left, self.right))
        used = [left, right]
        if self.approach is not None:
            others = (symbols_in(left) | symbols_in(right)) - {self.approach.variable}
            used = [self.approach.point, *others]
        self._set(left=left, right=right, domain=completed(self.domain, *used))

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def is_vacuous(self) -> bool:
        """Does it compare a thing with itself?"""
        return self.approach is None and self.left == self.right

    def argument(self, depth: int) -> str | None:
        """As `proof`, but it may take for granted that both sides have a value."""
        return (limit_proof if self.approach else comparison_proof)(self, depth)

    def proof(self, depth: int = 0) -> str | None:
        argument = self.argument(depth)
        if argument is None:
            return None
        depth = max(depth, USUAL_DEPTH)
        if self.approach is not None:
            return argument if limit_has_meaning(self, depth) else None
        return None if unmet(obligations_in(self), self.domain, depth) else argument

    def witness(self) -> Witness | None:
        if self.approach is not None:
            return limit_witness(self)
        if self.relation == "=" and is_zero(self.margin):
            return None
        points = islice(self.domain.simple_points(), _SIMPLE_POINTS)
        return witness_among(self, points, simplify=False)

    def evidence(self) -> None:
        """Samples are no evidence here: they would miss a sliver of the domain."""

    def summary(self) -> "Statement":
        return self

    def mutant(self) -> "Statement":
        """A statement that is false if this one is true."""
        if self.relation != "=":
            return replace(self, relation=_NEGATIONS[self.relation])
        return replace(self, right=-self.right if is_endless(self.right) else self.right + _NUDGE)


@dataclass(frozen=True)
class Equal(Statement):
    pass


@dataclass(frozen=True)
class Less(Statement):
    strict: bool = True

    def __post_init__(self) -> None:
        self._set(relation="<" if self.strict else "<=")
        super().__post_init__()

    def mutant(self) -> Statement:
        return replace(self, left=self.right, right=self.left, strict=not self.strict)


@dataclass(frozen=True)
class Tends(Statement):
    """`left` tends to `right` as `variable` tends to `point`; `domain` holds the other symbols."""

    variable: sp.Symbol
    point: sp.Expr
    sides: tuple[int, ...] = (1, -1)

    def __post_init__(self) -> None:
        point = sp.sympify(self.point, strict=True)
        sides = (-int(sp.sign(point)),) if point.is_infinite else self.sides
        self._set(approach=Approach(self.variable, point, sides))
        super().__post_init__()


def witness_of_instance(instance: Statement) -> Witness | None:
    """For a general statement, which is false if this case of it is."""
    found = instance.witness()
    return found and replace(found, instance=instance)


def judge(statements: Sequence[Testable], *, depth: int = USUAL_DEPTH) -> Judgement:
    """Refuted if any statement is, and otherwise only as good as the weakest."""
    if not statements:
        raise DerivationError("a claim needs at least one statement.")
    found = _weakest(statements, depth)
    return replace(found, statements=tuple(each.summary() for each in statements))


def _weakest(statements: Sequence[Testable], depth: int) -> Judgement:
    quick = []
    for each in statements:
        quick.append(_at_first_sight(each))
        if quick[-1] and quick[-1].verdict is Verdict.REFUTED:
            return quick[-1]
    found = [first or _searched(each, depth) for each, first in zip(statements, quick, strict=True)]
    failed = [each for each in found if each.verdict not in (Verdict.PROVED, Verdict.CHECKED)]
    if failed:
        return min(failed, key=lambda each: (not each.is_disputed, each.witness is None))
    is_proved = all(each.verdict is Verdict.PROVED for each in found)
    return Judgement(
        Verdict.PROVED if is_proved else Verdict.CHECKED,
        ", ".join(dict.fromkeys(each.reason for each in found)),
        method="; ".join(dict.fromkeys(each.method or each.reason for each in found)),
    )


def _at_first_sight(statement: Testable) -> Judgement | None:
    if proof := statement.proof():
        return _proved(statement, proof)
    if witness := statement.witness():
        return _refuted(statement, witness)
    evidence = statement.evidence()
    return Judgement(Verdict.CHECKED, evidence) if evidence else None


def _searched(statement: Testable, depth: int) -> Judgement:
    """Shallow proofs come before hard points, and those before deep proofs of a false claim."""
    if not isinstance(statement, Statement):
        return Judgement(Verdict.UNDECIDED, _NOTHING_FOUND)
    if has_kind(sp.Tuple(statement.left, statement.right), AppliedUndef):
        return _undecided(statement)
    if statement.approach is None:
        pending = unmet(obligations_in(statement), statement.domain, 0)
        points = islice(statement.domain.simple_points(), _SIMPLE_POINTS)
        fault = fault_among(pending, statement.domain, points)
    else:
        fault = limit_fault(statement)
    if not fault and (proof := statement.proof(1)):
        return _proved(statement, proof)
    if statement.approach is None:
        if statement.argument(1) is None and (witness := _hard_witness(statement)):
            return _refuted(statement, witness)
        fault = fault or hidden_fault(statement)
    if fault:
        return Judgement(Verdict.UNDECIDED, fault)
    for steps in range(2, depth + 1):
        if proof := statement.proof(steps):
            return _proved(statement, proof)
    return _undecided(statement)


def _hard_witness(statement: Statement) -> Witness | None:
    points = hard_points(closed(statement.margin, statement.domain), statement.domain)
    return witness_among(statement, points, simplify=True)


def _undecided(statement: Statement) -> Judgement:
    if statement.approach is None:
        for each in unmet(obligations_in(statement), statement.domain, USUAL_DEPTH):
            reason = f"its sides were not shown to have values: perhaps {each.fault}"
            return Judgement(Verdict.UNDECIDED, reason)
    return Judgement(Verdict.UNDECIDED, _NOTHING_FOUND)


def _proved(statement: Testable, proof: str) -> Judgement:
    if isinstance(statement, Statement):
        if statement.mutant().argument(0):
            return _disputed("the prover also proves a false variant of it")
        if doubt := doubt_about_proof(statement):
            return _disputed(f"it seemed proved, but {doubt}")
    method = METHODS.get(proof.partition(" from ")[0], "")
    return Judgement(Verdict.PROVED, proof, method=method)


def _refuted(statement: Testable, witness: Witness) -> Judgement:
    false = witness.instance or statement
    if isinstance(false, Assertion) and (doubt := doubt_about_witness(false, witness)):
        return _disputed(f"it seemed refuted, but {doubt}")
    case = f" in the case {statement.case}" if statement.case else ""
    return Judgement(Verdict.REFUTED, witness.remark + case, witness)


def _disputed(why: str) -> Judgement:
    reason = f"{why}. That is a fault in lossq: please report it"
    return Judgement(Verdict.UNDECIDED, reason, is_disputed=True)
