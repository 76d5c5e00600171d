"""Drop the cases that cannot be reached or that repeat a neighbour, and tests that must hold.

Every input gives the same double as before, unless a tested value is NaN.
"""

from collections.abc import Callable

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE, ZERO
from derive.engine.floats.passes.choices import (
    always_computed,
    cases_of,
    choice,
    is_choice,
    with_arguments,
)
from derive.engine.floats.passes.equalities import without_needless_equalities
from derive.engine.floats.passes.facts import Facts, passing
from derive.engine.floats.passes.likeness import with_sign_outside
from derive.engine.floats.passes.mirrors import with_mirror_images_joined
from derive.engine.floats.passes.sign_tests import plain_sign
from derive.engine.floats.tree import Condition, Const, Form, Node, Op, Test, Var, applies, walk

__all__ = ["pruned"]


def pruned(
    tree: Node,
    facts: Facts,
    hints: dict[Node, str],
    on_call: Callable[[Op, Facts], None] = lambda call, facts: None,
) -> Node:
    """`on_call` is told of each use of a routine that is left, and of what is known there."""

    def visit(node: Node, facts: Facts, done: dict[Node, Node]) -> Node:
        if not isinstance(node, Op):
            return node
        if node not in done:
            if is_choice(node):
                cases = _merged(_with_common_case_first(reachable(node, facts, done)))
                cases = without_needless_equalities(cases, facts)
                new = choice(with_mirror_images_joined(cases, facts, hints))
            else:
                inside = facts.inside_loop(node)
                new = with_arguments(node, [visit(each, inside, done) for each in node.args])
                new = _simplified(new, facts)
            if isinstance(node.operation, ops.RoutineCall | ops.Integral) and isinstance(new, Op):
                on_call(new, facts)
            if node in hints:
                cases = cases_of(new)
                hints.setdefault(cases[0].tree if len(cases) == 1 else new, hints[node])
            done[node] = new
        return done[node]

    def reachable(node: Op, entry: Facts, done: dict[Node, Node]) -> list[Form]:
        kept, facts = list[Form](), entry
        for shared in always_computed(node):  # or each side would get a copy of all that uses it
            if applies(shared, ops.ABS) and isinstance(shared.args[0], Var):
                visit(shared, entry, done)
        for case in cases_of(node):
            inside, needed = facts, []
            known = entry
            if kept and _has_own_cases(*(each.value for each in case.conditions)):
                known, done = facts, dict(done)  # they matter only if no earlier case is taken
            for old in case.conditions:
                (bare, *others) = cases_of(value := visit(old.value, known, done))
                condition = _plain(Condition(value if others else bare.tree, old.test), entry)
                if (verdict := inside.verdict(condition)) is False:
                    break
                if verdict is None:
                    needed.append(condition)
                    inside = inside.assuming([condition])
            else:
                kept.append(Form(tuple(needed), visit(case.tree, inside, dict(done)), case.comment))
                if not needed:
                    break
                facts = facts.after(needed)
        return kept

    return visit(tree, facts, {})


def _has_own_cases(*tested: Node) -> bool:
    """And no routine or loop: on arrays, those must be ready for the earlier cases' elements."""
    kinds = {type(each.operation) for each in walk(*tested) if isinstance(each, Op)}
    return ops.Choice in kinds and kinds.isdisjoint((ops.RoutineCall, ops.Integral, ops.Loop))


_OF_NEGATION = {
    Test.NEGATIVE: Test.POSITIVE,
    Test.POSITIVE: Test.NEGATIVE,
    Test.NOT_NEGATIVE: Test.NOT_POSITIVE,
    Test.NOT_POSITIVE: Test.NOT_NEGATIVE,
    Test.FAR_BELOW: Test.FAR_ABOVE,
    Test.FAR_ABOVE: Test.FAR_BELOW,
}


def _plain(condition: Condition, facts: Facts) -> Condition:
    """`x > 0` for `-x < 0`, `x < -2` for `x + 2 < 0`, and `a < b` for `log(a / b) < 0`."""
    value, test = condition.value, condition.test
    if applies(value, ops.NEG):
        value, test = value.args[0], _OF_NEGATION.get(test, test)
    if test.value[1]:
        return Condition(value, test)
    match value:
        case Op(ops.ADD, (other, Const(number))):
            return Condition(Op(ops.SUB, other, Const(-number)), test)
    return Condition(plain_sign(value, facts), test)


def _simplified(node: Node, facts: Facts) -> Node:
    """Without a corner whose side is known, and the zeros that this leaves."""
    match node:
        case Op(ops.NEG):
            return with_sign_outside(node)
        case Op(ops.ABS, (value,)) if facts.values(value).least >= 0:
            return value
        case Op(ops.ABS, (value,)) if facts.values(value).greatest <= 0:
            return _simplified(Op(ops.NEG, value), facts)
        case Op(ops.MIN | ops.MAX, pair):
            for low, high in (pair, pair[::-1]):
                chosen, other = (low, high) if node.operation is ops.MIN else (high, low)
                is_ordered = facts.values(low).greatest <= facts.values(high).least
                if is_ordered and not facts.values(other).nan:
                    return chosen
        case Op(ops.MUL, (one, value)) if one == ONE:
            return value
        case Op(ops.LOG1P | ops.EXPM1, (value,)) if value == ZERO:
            return ZERO
        case Op(ops.ADD | ops.SUB, (value, zero)) if zero == ZERO:
            return value
        case Op(ops.ADD | ops.SUB, (zero, value)) if zero == ZERO:
            return value if node.operation is ops.ADD else _simplified(Op(ops.NEG, value), facts)
    return node


def _with_common_case_first(cases: list[Form]) -> list[Form]:
    """Once, if each of them starts with it."""
    (first, *_), *others = inner = [cases_of(each.tree) for each in cases]
    if not (first.conditions and others and all(each[0] == first for each in others)):
        return cases
    rests = (case._replace(tree=choice(own[1:])) for case, own in zip(cases, inner, strict=True))
    return [first, *rests]


def _merged(cases: list[Form]) -> list[Form]:
    """Neighbours with one value become one case, where one list of tests can say when."""
    if len(cases) > 1 and _ends_in_cheap_tests(cases):
        cases = [*cases[:-1], *cases_of(cases[-1].tree)]
    kept = [cases[-1]]
    for case in reversed(cases[:-1]):
        following = kept[-1]
        if case.tree == following.tree and (both := _either(case, following)) is not None:
            comment = case.comment if case.comment == following.comment else ""
            kept[-1] = Form(both, case.tree, comment)
        else:
            kept.append(case)
    return kept[::-1]


def _ends_in_cheap_tests(cases: list[Form]) -> bool:
    """Is the last case a choice whose tests may as well be made on every input?"""
    inner = cases_of(cases[-1].tree)
    if len(inner) == 1:
        return False
    tested = always_computed(*(each.value for case in inner for each in case.conditions))
    further = tested - always_computed(choice(cases))
    return all(ops.is_cheap(each.operation) for each in further)


def _either(first: Form, second: Form) -> tuple[Condition, ...] | None:
    ours = [each for each in first.conditions if each not in second.conditions]
    theirs = [each for each in second.conditions if each not in first.conditions]
    if not theirs:
        return second.conditions
    if len(ours) == len(theirs) == 1 and ours[0].value == theirs[0].value:
        wanted = passing(ours[0].test).union(passing(theirs[0].test))
        for test in Test:
            if passing(test) == wanted:
                wider = Condition(ours[0].value, test)
                return tuple(wider if each in theirs else each for each in second.conditions)
    return None
