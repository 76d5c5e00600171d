"""What the rewrites in this folder share: a region, and a tree for an expression there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.floats.as_written import as_written
from derive.engine.floats.error_bounds import Mask
from derive.engine.floats.piece import Form, Role
from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Condition, Node
from derive.engine.functions.held import Held
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.problem import Problem

__all__ = ["LOST", "Rewritten", "best_form", "errors_of", "values_at", "within"]

#: A relative error, in units of 2**-53, that is worth a branch.
LOST = 1000.0


class Rewritten(NamedTuple):
    """An equal expression, for use where the conditions hold."""

    conditions: tuple[Condition, ...]
    expression: sp.Expr
    comment: str


def within(problem: Problem, rows: Mask) -> Problem:
    return replace(problem, samples=problem.samples.only(rows))


def values_at(expression: sp.Expr, problem: Problem) -> Array:
    return problem.samples.values(as_written(expression))


def errors_of(forms: Sequence[Form], problem: Problem) -> Array:
    with np.errstate(all="ignore"):
        return problem.samples.run(forms).relative()


def best_form(expression: sp.Expr, problem: Problem) -> Form:
    """The best that the direct method finds at the problem's samples."""

    def call(part: sp.Expr, domain: Domain, role: Role) -> Node:
        return as_written(part) if part.has(Held) else problem.call(part, domain, role)

    forms = [short_form(replace(problem, call=call), expression, effort) for effort in Effort]
    best = problem.samples.best([*dict.fromkeys(form.tree for form in forms)])
    return next(form for form in forms if form.tree == best)
