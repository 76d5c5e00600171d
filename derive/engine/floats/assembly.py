"""From pieces to a program: its guards, its branches and the routines that they call."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Form, Guard, Node, Op, Program, Routine, Var, rewrite

__all__ = ["assemble", "callees", "guards", "written_out"]


def assemble(piece: Piece, known: Mapping[str, Piece]) -> Program:
    """With those of the `known` routines that it calls."""
    routines = tuple(
        Routine(name, tuple(s.name for s in known[name].parameters), known[name].branches)
        for name in callees(piece, known)
    )
    return Program(guards(piece.domain), piece.branches, routines)


def written_out(piece: Piece, routines: Mapping[str, Piece]) -> Piece:
    """With each routine that has one form in the place of its call."""

    @cache
    def tree(node: Node) -> Node:
        if not isinstance(node, Op):
            return node
        arguments = [*map(tree, node.args)]
        if isinstance(node.operation, ops.RoutineCall):
            called = routines[node.operation.routine]
            if called.is_one_tree:
                passed = zip((Var(s.name) for s in called.parameters), arguments, strict=True)
                return rewrite(tree(called.forms[0].tree), dict(passed))
        return Op(node.operation, *arguments)

    def comment(form: Form) -> str:
        """Its own, or else that of the routine which is the whole of it."""
        match form.tree:
            case Op(ops.RoutineCall(name)) if not form.comment and routines[name].is_one_tree:
                return comment(routines[name].forms[0])
        return form.comment

    forms = (each._replace(comment=comment(each)).changed(tree) for each in piece.forms)
    return replace(piece, forms=tuple(forms))


def guards(domain: Domain) -> tuple[Guard, ...]:
    return tuple(map(_guard, domain))


def _guard(parameter: Parameter) -> Guard:
    return Guard(
        name=parameter.name,
        lower=None if parameter.lower.is_infinite else as_written(parameter.lower),
        lower_closed=parameter.lower_closed,
        upper=None if parameter.upper.is_infinite else as_written(parameter.upper),
        upper_closed=parameter.upper_closed,
        integer=parameter.integer,
        rule=parameter.rule,
    )


def callees(piece: Piece, known: Mapping[str, Piece]) -> list[str]:
    """The routines that it needs, each after those that it calls in turn."""
    operations = (node.operation for node in piece.nodes() if isinstance(node, Op))
    names = (op.routine for op in operations if isinstance(op, ops.RoutineCall))
    found = (each for name in dict.fromkeys(names) for each in (*callees(known[name], known), name))
    return [*dict.fromkeys(found)]
