"""From pieces to a program: named branches, named values, and the routines that they call."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.naming import Namer
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import (
    Assignment,
    Branch,
    Condition,
    Const,
    Guard,
    Node,
    Op,
    Program,
    Requirement,
    Routine,
    Test,
    Var,
    applies,
    rewrite,
    walk,
)

__all__ = ["assemble", "body", "guards", "written_out"]

_NAMES = {
    Test.ZERO: "limit",
    Test.NEAR_ZERO: "near",
    Test.NEARER_ZERO: "near",
    Test.FAR_BELOW: "below",
    Test.NEGATIVE: "below",
    Test.FAR_ABOVE: "above",
    Test.NOT_NEGATIVE: "above",
    Test.POSITIVE: "above",
    Test.NOT_POSITIVE: "below",
    Test.NOT_ZERO: "apart",
    Test.FINITE: "finite",
}
_MOST_WORDS = 3  # in a branch's name


def assemble(
    piece: Piece, known: Mapping[str, Piece], requirements: tuple[Requirement, ...] = ()
) -> Program:
    """With those of the `known` routines that it calls."""
    used = _callees([*piece.nodes(), *walk(*(r.condition.value for r in requirements))], known)
    routines = tuple(
        Routine(name, tuple(s.name for s in each.parameters), *body(each))
        for name, each in known.items()
        if name in used
    )
    return Program(guards(piece.domain), *body(piece), routines, requirements)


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

    forms = (
        form._replace(
            conditions=tuple(Condition(tree(each.value), each.test) for each in form.conditions),
            tree=tree(form.tree),
        )
        for form in piece.forms
    )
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


def _callees(nodes: Iterable[Node], known: Mapping[str, Piece]) -> set[str]:
    operations = (node.operation for node in nodes if isinstance(node, Op))
    names = {op.routine for op in operations if isinstance(op, ops.RoutineCall | ops.Integral)}
    return names.union(*(_callees(known[name].nodes(), known) for name in names))


def body(piece: Piece) -> tuple[tuple[Assignment, ...], tuple[Branch, ...]]:
    """The values that the tests need, and a branch for each form."""
    forms = piece.forms if len(piece.forms) > 1 else [piece.forms[0]._replace(conditions=())]
    tested = [c.value for form in forms for c in form.conditions if _needs_a_name(c)]
    switches = list(dict.fromkeys(tested))
    logarithms = [node for node in walk(*switches) if applies(node, ops.LOG, ops.LOG1P)]
    stems: dict[Node, str | None] = {**dict.fromkeys(switches, "z"), **dict.fromkeys(logarithms)}
    namer = Namer(piece.domain.names)
    prelude = namer.assign(switches, stems)
    branches: list[Branch] = []
    for conditions, tree, comment in forms:
        local = namer.branch()
        assignments = local.assign([tree], {})
        tests = tuple(Condition(namer.short(each.value), each.test) for each in conditions)
        name = "_".join(_NAMES[each.test] for each in conditions) or "elsewhere"
        name = name if len(forms) > 1 else "everywhere"
        if len(conditions) > _MOST_WORDS or any(branch.name == name for branch in branches):
            name = f"case{len(branches) + 1}"
        comment = comment or _comment(conditions, tree)
        branches.append(Branch(name, comment, tests, assignments, local.short(tree)))
    return prelude, tuple(branches)


def _needs_a_name(condition: Condition) -> bool:
    """Not a plain comparison, such as `rho < 1`."""
    match condition:
        case Condition(_, Test.ZERO):
            return False
        case Condition(Op(ops.SUB, (Var() | Const(), Var() | Const())), test):
            return test not in (Test.NEGATIVE, Test.NOT_NEGATIVE)
    return True


def _comment(conditions: tuple[Condition, ...], tree: Node) -> str:
    used = {node.operation for node in walk(tree) if isinstance(node, Op)}
    kinds = set(map(type, used))
    if any(each.test is Test.ZERO for each in conditions):
        return "At the removable singularity: the limit."
    if ops.Integral in kinds:
        return "The integral is scaled by its integrand at the larger end."
    if ops.EXPDD in used:
        return "Divided differences of exp, which do not cancel where exponents meet."
    if ops.Remainder in kinds:
        return "Near the singularity: Taylor remainders, the vanishing power cancelled exactly."
    if any(each.test is Test.NEARER_ZERO for each in conditions):
        return "Near the singularity: expm1 does not cancel."
    if ops.RoutineCall in kinds:
        return "Each part chooses its own form."
    if conditions:
        return "The dominant exponential is factored out, so the others can only decay."
    return "One form serves here."
