"""Formulas that call others. Each callee's proved program becomes a routine.

What joins the calls is kept as it is written. Anything there that could cancel belongs in a callee.
"""

from collections.abc import Callable, Iterator

import sympy as sp

from derive.engine.algebra.calls import Call
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import ordered
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.tree import (
    Condition,
    Form,
    Node,
    Op,
    Program,
    Routine,
    Test,
    Var,
    renamed,
    rewrite,
)
from derive.system.errors import StabilizeError

__all__ = ["composed_forms", "routines_of"]


def composed_forms(expression: sp.Expr, given: tuple[Condition, ...] = ()) -> Iterator[Form]:
    if not isinstance(expression, sp.Piecewise):
        yield Form(given, _tree(expression))
        return
    for value, condition in expression.args:
        for each in ordered(sp.Or.make_args(condition)):  # SymPy merges rows of equal value
            tests = () if each is sp.true else (_condition(each),)
            yield from composed_forms(value, (*given, *tests))


def _condition(relation: sp.Basic) -> Condition:
    if isinstance(relation, sp.Eq):
        return Condition(_tree(relation.lhs - relation.rhs), Test.ZERO)
    if isinstance(relation, sp.Lt | sp.Gt):
        return Condition(_tree(relation.lts - relation.gts), Test.NEGATIVE)
    if isinstance(relation, sp.Le | sp.Ge):
        return Condition(_tree(relation.gts - relation.lts), Test.NOT_NEGATIVE)
    raise StabilizeError(f"the condition {relation} is not one comparison.")


def _tree(expression: sp.Expr) -> Node:
    calls = ordered(expression.atoms(Call))
    marks = {call: sp.Symbol(f"call.{index}") for index, call in enumerate(calls)}
    plain = expression.xreplace(marks)
    trees: dict[Node, Node] = {
        Var(mark.name): Op(ops.RoutineCall(call.func.__name__), *map(_tree, call.args))
        for call, mark in marks.items()
        if plain.has(mark)
    }
    return rewrite(as_written(plain), trees)


def routines_of(
    expression: sp.Expr, program_of: Callable[[sp.Expr, Domain], Program]
) -> tuple[Routine, ...]:
    """One for every function that is called, after those that it calls in turn."""
    found: dict[str, Routine] = {}
    for call in ordered(expression.atoms(Call)):
        name, program = call.func.__name__, program_of(call.body, call.domain)
        whole = Routine(name, program.parameters, program.branches, words=call.words)
        # Routines that the search made up, such as `limit1`, differ from one callee to the next.
        made_up = () if call.body.has(Call) else program.routines
        names = {each.name: f"{name}_{each.name}" for each in made_up}
        for routine in (*program.routines, whole):
            own = renamed(routine, names)
            if found.setdefault(own.name, own) != own:
                raise StabilizeError(f"two different functions are called {own.name}.")
    return tuple(found.values())
