"""From a formula to a proved program."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import sympy as sp

from derive.engine.algebra.calls import callee, is_composed
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.fixed_powers import generalized
from derive.engine.floats.as_written import as_written
from derive.engine.floats.naming import Namer
from derive.engine.floats.piece import Form, Piece
from derive.engine.floats.tree import (
    Assignment,
    Branch,
    Condition,
    Const,
    Guard,
    Node,
    Op,
    Program,
    Routine,
    Test,
    Var,
    rewrite,
    walk,
)
from derive.engine.stabilize.parts.called_formulas import composed_forms, routines_of
from derive.engine.stabilize.proof.branches import prove_program
from derive.engine.stabilize.proof.joins import prove_joins
from derive.engine.stabilize.search import Search
from derive.system.errors import StabilizeError

__all__ = ["has_high_powers", "plain_program", "remember", "searched_program", "stabilize"]

_HIGH_POWER = 9  # from the next on, a power of 1e30 is near overflow
_NAMES = {
    Test.ZERO: "limit",
    Test.NEAR_ZERO: "near",
    Test.NEARER_ZERO: "near",
    Test.FAR_BELOW: "below",
    Test.NEGATIVE: "below",
    Test.FAR_ABOVE: "above",
    Test.NOT_NEGATIVE: "above",
}
_PROGRAMS: dict[tuple[sp.Expr, Domain], Program] = {}


def remember(expression: sp.Expr, domain: Domain, program: Program) -> None:
    """Use this program from now on: one that a worker process found, or a plain one."""
    _PROGRAMS[expression, domain] = program


def stabilize(expression: sp.Expr, domain: Domain) -> Program:
    """A program with the value of `expression` on `domain`, each branch proved equal to it."""
    if (expression, domain) not in _PROGRAMS and is_composed(expression):
        remember(expression, domain, _composed(expression, domain))
    if (expression, domain) not in _PROGRAMS:
        program = _for_any_power(expression, domain) or searched_program(expression, domain)
        remember(expression, domain, program)
    return _PROGRAMS[expression, domain]


def has_high_powers(expression: sp.Expr, domain: Domain) -> bool:
    return generalized(expression, domain, _HIGH_POWER) is not None


def _for_any_power(expression: sp.Expr, domain: Domain) -> Program | None:
    if general := generalized(expression, domain, _HIGH_POWER):
        function = callee("any_power", general.domain, general.expression)
        with suppress(StabilizeError):
            return _composed(function(*domain.symbols, *general.counts.values()), domain)
    return None


def searched_program(expression: sp.Expr, domain: Domain) -> Program:
    """For the expression as it stands, so with any fixed power multiplied out.

    Parts with one form are written out in place. If the proof then loses its way they stay
    routines, and if it still does, the search is made again with only forms that are proved.
    """
    search = Search()
    piece, routines = search.piece(expression, domain), search.routines
    with suppress(StabilizeError):
        known = {name: _written_out(each, routines) for name, each in routines.items()}
        program = _assemble(_written_out(piece, routines), known)
        prove_program(program, expression, domain, routines)
        return program
    with suppress(StabilizeError):
        return _proved(piece, routines)
    search = Search(_vet)
    return _proved(search.piece(expression, domain), search.routines)


def _proved(piece: Piece, routines: dict[str, Piece]) -> Program:
    program = _assemble(piece, routines)
    prove_program(program, piece.expression, piece.domain, routines)
    return program


def _vet(piece: Piece, routines: dict[str, Piece]) -> None:
    prove_program(Program((), *_body(piece)), piece.expression, piece.domain, routines)


def _written_out(piece: Piece, routines: dict[str, Piece]) -> Piece:
    @cache
    def tree(node: Node) -> Node:
        if not isinstance(node, Op):
            return node
        arguments = [*map(tree, node.args)]
        called = routines.get(node.name.removeprefix("call:")) if ":" in node.name else None
        if called is None or not called.is_one_tree:
            return Op(node.name, *arguments)
        passed = zip((Var(each.name) for each in called.parameters), arguments, strict=True)
        return rewrite(tree(called.forms[0].tree), dict(passed))

    forms = (
        Form(tuple(Condition(tree(each.value), each.test) for each in conditions), tree(result))
        for conditions, result in piece.forms
    )
    return replace(piece, forms=tuple(forms))


def _composed(expression: sp.Expr, domain: Domain) -> Program:
    def program_of(body: sp.Expr, inside: Domain) -> Program:
        return (_composed if isinstance(body, sp.Piecewise) else stabilize)(body, inside)

    piece = Piece(expression, domain, tuple(composed_forms(expression)))
    routines = routines_of(expression, program_of)
    program = Program(tuple(map(_guard, domain)), *_body(piece), routines)
    prove_joins(program, expression, domain)
    return program


def plain_program(expression: sp.Expr, domain: Domain) -> Program:
    """The expression as it is written, which may cancel or overflow."""
    return _assemble(Piece(expression, domain, (Form((), as_written(expression)),)), {})


def _guard(parameter: Parameter) -> Guard:
    ends = parameter.lower, parameter.upper
    lower, upper = (None if end.is_infinite else as_written(end) for end in ends)
    return Guard(
        parameter.name, lower, parameter.lower_closed, upper, parameter.upper_closed,
        parameter.integer, parameter.rule,
    )  # fmt: skip


def _assemble(piece: Piece, known: dict[str, Piece]) -> Program:
    used = _callees(piece, known)
    routines = tuple(
        Routine(name, tuple(s.name for s in each.parameters), *_body(each))
        for name, each in known.items()
        if name in used
    )
    return Program(tuple(map(_guard, piece.domain)), *_body(piece), routines)


def _callees(piece: Piece, known: dict[str, Piece]) -> set[str]:
    operations = (node for node in piece.nodes() if isinstance(node, Op))
    names = {node.name.partition(":")[2] for node in operations if ":" in node.name}
    return names.union(*(_callees(known[name], known) for name in names))


def _body(piece: Piece) -> tuple[tuple[Assignment, ...], tuple[Branch, ...]]:
    forms = piece.forms if len(piece.forms) > 1 else [Form((), piece.forms[0].tree)]
    tested = [c.value for form in forms for c in form.conditions if _needs_a_name(c)]
    switches = list(dict.fromkeys(tested))
    stems: dict[Node, str | None] = {
        node: None for node in walk(*switches) if isinstance(node, Op) and "log" in node.name
    }
    stems = dict.fromkeys(switches, "z") | stems
    namer = Namer(piece.domain.names)
    prelude = namer.assign(switches, stems)
    branches: list[Branch] = []
    for conditions, tree in forms:
        local = namer.branch()
        assignments = local.assign([tree], {})
        tests = tuple(Condition(namer.short(each.value), each.test) for each in conditions)
        name = "_".join(_NAMES[each.test] for each in conditions) or "elsewhere"
        name = name if len(forms) > 1 else "everywhere"
        if len(conditions) > 3 or any(branch.name == name for branch in branches):
            name = f"case{len(branches) + 1}"
        comment = _comment(conditions, tree)
        branches.append(Branch(name, comment, tests, assignments, local.short(tree)))
    return prelude, tuple(branches)


def _needs_a_name(condition: Condition) -> bool:
    """Not a plain comparison, such as `rho < 1`."""
    match condition:
        case Condition(_, Test.ZERO):
            return False
        case Condition(Op("sub", (Var() | Const(), Var() | Const())), test):
            return test not in (Test.NEGATIVE, Test.NOT_NEGATIVE)
    return True


def _comment(conditions: tuple[Condition, ...], tree: Node) -> str:
    names = {node.name.partition(":")[0] for node in walk(tree) if isinstance(node, Op)}
    if any(each.test is Test.ZERO for each in conditions):
        return "At the removable singularity: the limit."
    if "integral" in names:
        return "The integral is scaled by its integrand at the larger end."
    if "expdd" in names:
        return "Divided differences of exp, which do not cancel where exponents meet."
    if any(name.startswith("phi") for name in names):
        return "Near the singularity: Taylor remainders, the vanishing power cancelled exactly."
    if any(each.test is Test.NEARER_ZERO for each in conditions):
        return "Near the singularity: expm1 does not cancel."
    if "call" in names:
        return "Each part chooses its own form."
    if conditions:
        return "The dominant exponential is factored out, so the others can only decay."
    return "One form serves here."
