"""Prove what joins the calls of a composed formula, each callee being an unknown function."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.calls import Call
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import ordered
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Program, Test
from derive.engine.stabilize.proof.branches import Reader
from derive.system.errors import StabilizeError

__all__ = ["prove_joins"]

_RELATIONS = {Test.ZERO: sp.Eq, Test.NEGATIVE: sp.Lt, Test.NOT_NEGATIVE: sp.Ge}
_Row = tuple[tuple[sp.Basic, ...], sp.Expr]


class _JoinReader(Reader):
    def __init__(self, domain: Domain, expression: sp.Expr) -> None:
        super().__init__(domain, {})
        self.callees = {each.func.__name__: each.func for each in expression.atoms(Call)}

    def apply(self, operation: ops.Operation, arguments: list[sp.Expr]) -> sp.Expr:
        if not isinstance(operation, ops.RoutineCall):
            return super().apply(operation, arguments)
        if operation.routine not in self.callees:
            raise StabilizeError(f"the formula does not call {operation.routine}.")
        return self.callees[operation.routine](*arguments)


def prove_joins(program: Program, expression: sp.Expr, domain: Domain) -> None:
    """Each branch has the conditions and the value of the formula's case in the same place."""
    read, rows = _JoinReader(domain, expression), list(_rows(expression))
    if len(rows) != len(program.branches) or rows[-1][0]:
        raise StabilizeError(f"the branches are not the cases of {expression}.")
    for branch, (relations, value) in zip(program.branches, rows, strict=True):
        tests = [(read(c.value), c.test) for c in branch.conditions]
        if not (
            len(tests) == len(relations)
            and all(_means(*test, each) for test, each in zip(tests, relations, strict=True))
            and _equal(read(branch.tree), value)
        ):
            raise StabilizeError(f"a branch is not proved equal to {value}.")


def _rows(expression: sp.Expr) -> Iterator[_Row]:
    """The first row whose relations all hold gives the value."""
    if not isinstance(expression, sp.Piecewise):
        yield (), expression
        return
    if expression.args[-1].cond is not sp.true:
        raise StabilizeError(f"{expression} has no value in some case.")
    for value, condition in expression.args:
        for relation in ordered(sp.Or.make_args(condition)):
            first = () if relation is sp.true else (relation,)
            yield from (((*first, *rest), inner) for rest, inner in _rows(value))


def _means(gap: sp.Expr, test: Test, relation: sp.Basic) -> bool:
    return any(
        type(each) is _RELATIONS.get(test) and _equal(gap, each.lhs - each.rhs)
        for each in (relation, relation.reversed)
    )


def _equal(first: sp.Expr, second: sp.Expr) -> bool:
    """Calls of one function share an unknown if their arguments are proved equal."""
    seen: list[Call] = []

    def unknown(call: Call) -> sp.Expr:
        for index, other in enumerate([*seen, call]):
            gaps = (a - b for a, b in zip(call.args, other.args, strict=True))
            if other.func is call.func and all(map(is_zero, gaps)):
                if index == len(seen):
                    seen.append(call)
                return sp.Symbol(f"call.{index}", real=True)
        raise StabilizeError(f"{call} has an argument with no value.")

    return is_zero((first - second).replace(lambda node: isinstance(node, Call), unknown))
