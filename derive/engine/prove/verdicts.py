"""A verdict, and the evidence for it."""

from dataclasses import dataclass, field
from enum import StrEnum

import sympy as sp

from derive.engine.algebra.domain import Point
from derive.engine.prove.assertion import Assertion

__all__ = ["METHODS", "Judgement", "Verdict", "Witness"]

#: Each kind of exact argument, in words.
METHODS = {
    "normal form": (
        "the difference of the sides cancels to zero, with each exponential or other function "
        "taken for an unknown"
    ),
    "normal form with integrals": (
        "each integral is done by a proved antiderivative or brought to a standard range, and the "
        "difference of the sides then cancels to zero"
    ),
    "normal form in unspecified functions": (
        "the difference of the sides cancels to zero, for all functions that give both a value"
    ),
    "cases": "the domain is split by signs, and the sides are equal in each case",
    "inverse": (
        "it is solved for one inverse function, whose claimed value lies in its range and is taken "
        "back to its argument"
    ),
    "sign certificate": (
        "the domain is split by signs, and in each case the sign of the difference follows from "
        "coefficients, derivatives, counts of roots or interval arithmetic"
    ),
    "exact limit": (
        "an exact series or a comparison of growth gives the limit, and nothing that it divides "
        "by is zero on the domain"
    ),
    "dominated convergence": "the limit is taken under the integral, below an integrable bound",
    "telescoping": (
        "each term of a sum is a difference plus multiples of the terms of other sums, and what "
        "is left cancels to zero"
    ),
    "induction": "it holds at an integer's least value, and each value's case implies the next",
    "linear cases": (
        "each choice of a minimum or a maximum is a polyhedron, and exact elimination finds no "
        "point in it where the statement fails"
    ),
}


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
    #: How it fails, such as "left - right is 1e-60".
    remark: str = field(default="false", kw_only=True, repr=False)
    #: What is false there, if that is the statement for particular functions or lengths.
    instance: Assertion | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Judgement:
    """`statements` are those that were checked. For a proof, `method` spells out the `reason`."""

    verdict: Verdict
    reason: str
    witness: Witness | None = None
    statements: tuple[object, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    method: str = field(default="", kw_only=True, repr=False)
    #: Did a check contradict the prover? That is a fault of lossq, and the verdict is undecided.
    is_disputed: bool = field(default=False, kw_only=True, repr=False)
