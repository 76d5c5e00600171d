"""The first method: one tree with no branch, at each level of effort in turn."""

from collections.abc import Iterator
from functools import partial

from derive.engine.floats.piece import Form
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = ["direct"]


def direct(problem: Problem) -> Iterator[Attempt]:
    for effort in Effort:
        yield partial(_forms, problem, effort)


def _forms(problem: Problem, effort: Effort) -> list[Form]:
    return [short_form(problem, problem.expression, effort)]
