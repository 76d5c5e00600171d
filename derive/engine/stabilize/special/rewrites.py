"""What the rewrites in this folder share: a region, and a tree for an expression there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.signs import signs
from derive.engine.floats.as_written import as_written
from derive.engine.floats.error_bounds import Mask, Samples
from derive.engine.floats.piece import Role
from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Condition, Form, Node, Test
from derive.engine.functions.held import Held, held
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.parts.nested_parts import is_opaque
from derive.engine.stabilize.problem import Problem

__all__ = [
    "LOST",
    "Rewritten",
    "best_form",
    "errors_of",
    "not_negative",
    "values_at",
    "within",
]

#: A relative error, in units of 2**-53, that is worth a branch.
LOST = 1000.0
_TIGHT = 32.0
_QUICK = 2  # efforts
_SHORT = 40  # operations; the full effort on a longer expression takes seconds
_BEST: WeakKeyDictionary[Samples, dict[tuple[sp.Expr, bool], Form]] = WeakKeyDictionary()


class Rewritten(NamedTuple):
    """An equal expression, for use where the conditions hold."""

    conditions: tuple[Condition, ...]
    expression: sp.Expr
    comment: str
    #: Another one, for where it measures better.
    rival: sp.Expr | None = None


def within(problem: Problem, rows: Mask) -> Problem:
    return replace(problem, samples=problem.samples.only(rows))


def values_at(expression: sp.Expr, problem: Problem) -> Array:
    return problem.samples.values(as_written(expression))


def errors_of(forms: Sequence[Form], problem: Problem) -> Array:
    with np.errstate(all="ignore"):
        return problem.samples.run(forms).relative()


def not_negative(value: sp.Expr, problem: Problem) -> tuple[Condition, ...]:
    """The test for that, if the domain leaves any doubt. Positive factors are left out."""
    if -1 not in signs(value, problem.domain):
        return ()
    factors = sp.Mul.make_args(sp.factor_terms(value))
    doubtful = sp.Mul(*(each for each in factors if signs(each, problem.domain) != {1}))
    tree = best_form(doubtful.as_content_primitive()[1], problem).tree
    return (Condition(tree, Test.NOT_NEGATIVE),)


def best_form(expression: sp.Expr, problem: Problem, *, quick: bool = False) -> Form:
    """The best that the direct method finds at the samples; if `quick`, with little effort."""
    known = _BEST.setdefault(problem.samples, {})
    if (expression, quick) not in known:
        forms = []
        for form, enough in islice(_efforts(expression, problem), _QUICK if quick else None):
            forms.append(form)
            if not _loses(form.tree, problem.samples, enough):
                break
        best = problem.samples.best([*dict.fromkeys(form.tree for form in forms)])
        known[expression, quick] = next(form for form in forms if form.tree == best)
    return known[expression, quick]


def _loses(tree: Node, samples: Samples, enough: float) -> bool:
    """An infinity may well be right."""
    estimate = samples.estimate(tree)
    return bool((estimate.relative()[~np.isinf(estimate.value)] > enough).any())


def _efforts(expression: sp.Expr, problem: Problem) -> Iterator[tuple[Form, float]]:
    """Each form with the error at which the next is not worth its time."""

    def call(part: sp.Expr, domain: Domain, role: Role) -> Node:
        return as_written(part) if part.has(Held) else problem.call(part, domain, role)

    inside = replace(problem, call=call)
    yield short_form(inside, expression, Effort.SHARP), _TIGHT
    yield short_form(inside, expression, Effort.THRIFTY), LOST
    if (handed := _with_plain_sums_solved(expression, problem)) != expression:
        yield short_form(inside, handed, Effort.THRIFTY), LOST
    if sp.count_ops(expression) <= _SHORT:
        yield short_form(inside, expression, Effort.FULL), LOST


def _with_plain_sums_solved(node: sp.Expr, problem: Problem) -> sp.Expr:
    """A sum of exponentials or logarithms that needs branches goes to the methods for those."""
    calls = node.atoms(sp.Function)
    if not calls or isinstance(node, Held):
        return node
    is_plain = not any(isinstance(each, Held) or is_opaque(each) for each in calls)
    if not (is_plain and node.is_Add and node != problem.expression):
        return node.func(*(_with_plain_sums_solved(each, problem) for each in node.args))
    if not _loses(short_form(problem, node, Effort.THRIFTY).tree, problem.samples, LOST):
        return node
    return held(f"solved {node}", problem.call(node, problem.domain, Role.FACTOR))(node)
