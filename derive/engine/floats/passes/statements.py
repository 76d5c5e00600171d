"""Lay a function's tree out line by line: name what is reused or long, where it is first needed."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import chain
from typing import NamedTuple

from derive.engine.floats import operations as ops
from derive.engine.floats.exact_sums import is_low
from derive.engine.floats.loops import Stage, is_loop, open_variables, parts_of, word_of
from derive.engine.floats.passes.choices import (
    always_computed,
    cases_of,
    common_to,
    groups_of,
    is_choice,
)
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.passes.layout import (
    Cases,
    Check,
    CodeBlock,
    CodeCase,
    CodeLayout,
    CodeLoop,
    CodeStage,
    CodeStep,
    with_comment_in_place,
    with_comment_outside,
)
from derive.engine.floats.passes.likeness import without_sign
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.naming import (
    BITS,
    CORRECTION,
    case_name,
    counted,
    hint_for,
    is_telling,
    names_for,
    operands,
    roles,
)
from derive.engine.floats.passes.ranges import Hazard
from derive.engine.floats.tree import (
    Condition,
    Const,
    Node,
    Op,
    Test,
    Var,
    applies,
    walk,
)

__all__ = ["Style", "laid_out"]

# In characters, by estimate. A part that has no telling name is better left in a value that wraps.
_ONE_ROW, _TWO_ROWS, _LONG_SUM = 72, 130, 260
_TYPICAL_NAME = 9
_PLAINER_THAN_Z = ("radicand", "excess", "angle")  # for a value that is tested


class Style(NamedTuple):
    #: May a test wait until the cases before it have not returned?
    lazy: bool
    #: An operation that may meet one of these becomes `Checked`.
    hazards: Hazard = Hazard.NONE
    #: May the body use the values that were computed for the requirements?
    reuses_checks: bool = True


def laid_out(definition: Definition, style: Style) -> CodeLayout:
    scope = _Scope(definition, style, definition.facts, set(definition.parameters))
    checks = []
    for index, each in enumerate(definition.requirements):
        value = each.condition.value
        later = definition.trees[index:] if style.reuses_checks else [value]
        steps = scope.define(always_computed(value), later, [each.condition], tested="margin")
        checks.append(Check(steps, replace(each, condition=scope.condition(each.condition))))
    if not style.reuses_checks:
        scope.named.clear()
    scope = scope.inner(scope.facts.assuming(each.condition for each in definition.requirements))
    body = scope.block(definition.tree, "", style.lazy)
    return CodeLayout(tuple(checks), body, tuple(scope.all_names))


@dataclass
class _Scope:
    """What is known at one place, and the values that have names there."""

    definition: Definition
    style: Style
    facts: Facts
    taken: set[str]
    named: dict[Node, Var] = field(default_factory=dict)
    #: Those of every scope of the function, in order.
    all_names: dict[str, None] = field(default_factory=dict)

    def inner(self, facts: Facts) -> "_Scope":
        return replace(self, facts=facts, taken=set(self.taken), named=dict(self.named))

    def short(self, node: Node) -> Node:
        if node in self.named:
            return self.named[node]
        if not isinstance(node, Op):
            return node
        is_checked = self.style.hazards and self.facts.hazard(node) & self.style.hazards
        operation = ops.Checked(node.operation) if is_checked else node.operation
        found = Op(operation, *map(self.short, node.args))
        return found if open_variables(node) else without_sign(found)

    def condition(self, condition: Condition) -> Condition:
        """A difference is printed as a comparison of its sides, and a size needs no `abs`."""
        value, (_, bound, is_of_size) = condition.value, condition.test.value
        if _is_comparison(condition) and isinstance(value, Op) and value not in self.named:
            return Condition(Op(ops.SUB, *map(self.short, value.args)), condition.test)
        if is_of_size and bound < math.inf and self.facts.values(value).least >= 0:
            return Condition(Op(ops.SUB, self.short(value), Const(Fraction(bound))), Test.NEGATIVE)
        return Condition(self.short(value), condition.test)

    def block(self, tree: Node, comment: str, lazy: bool) -> CodeBlock:
        if is_choice(tree) and tree not in self.named:
            groups = groups_of(tree)
            if len(groups) == 1:
                return self.block(groups[0].tree, groups[0].comment or comment, lazy)
            return CodeBlock(comment, *self._cases(tree, lazy))
        steps = self.define(always_computed(tree), [tree], [], result=tree)
        return with_comment_in_place(CodeBlock(comment, steps, self.short(tree)))

    def _cases(self, node: Op, lazy: bool) -> tuple[tuple[CodeStep, ...], Cases]:
        """With what must come before them all."""
        groups, cases = groups_of(node), list[CodeCase]()
        first: tuple[CodeStep, ...] = ()
        entry = left = self.facts
        for index, group in enumerate(groups):
            rest, before = groups[index:], tuple[CodeStep, ...]()
            if len(rest) > 1 and (lazy or index == 0):
                due = [group] if lazy else rest
                tests = [c for each in due for conditions in each.alternatives for c in conditions]
                needed = always_computed(*(each.value for each in tests))
                needed |= common_to([each.tree for each in rest])
                later = [tree for each in rest for tree in (*each.tested, each.tree)]
                before = self.define(needed, later, tests)
            if index == 0:
                first, before = before, ()
            alternatives = tuple(tuple(map(self.condition, each)) for each in group.alternatives)
            tests = [Condition(self.short(c.value), c.test) for c in group.alternatives[0]]
            name = case_name(tests, group.comment, [each.name for each in cases])
            inside = left.assuming(*group.alternatives) if len(alternatives) == 1 else left
            block = self.inner(inside).block(group.tree, group.comment, lazy)
            cases.append(CodeCase(name, before, alternatives, block, group.tree))
            left = reduce(Facts.after, filter(None, group.alternatives), left)
            self.facts = left if lazy else entry
        self.facts = entry
        return first, tuple(cases)

    def define(
        self,
        needed: set[Op],
        later: Sequence[Node],
        tests: Sequence[Condition],
        result: Node | None = None,
        tested: str = "z",
    ) -> tuple[CodeStep, ...]:
        """Steps for those `needed` nodes that deserve a name. `later` is all that may use them, and
        `tested` is the word for a value that one of the `tests` is about."""
        if needed <= self.named.keys():
            return ()
        unnamed = self._unnamed(later)
        nodes = [node for node in unnamed if node in needed and self._can_compute(node)]
        uses = Counter([*later, *(each for node in unnamed for each in node.args)])
        # A difference that is compared with 0 is printed as a comparison of its two sides.
        inner_tests = (
            c for n in unnamed if is_choice(n) for f in cases_of(n) for c in f.conditions
        )
        uses.subtract(c.value for c in (*tests, *inner_tests) if _is_comparison(c))
        uses_here = Counter(a for node in nodes if not is_choice(node) for a in node.args)
        switches = {c.value for c in tests if not _is_comparison(c)}
        chosen = {each for each in switches if uses[each] > 1 and not applies(each, ops.NEG)}
        # A polynomial may be printed with its argument in every term.
        chosen |= {each.args[0] for each in nodes if isinstance(each.operation, ops.Polynomial)}
        # What a loop reads but does not change is computed before it.
        in_loops = (n for n in unnamed if n in needed and (_repeats(n) or not self._can_compute(n)))
        chosen |= {a for node in in_loops for a in node.args if not _is_plain(a)}
        parts = roles(unnamed, uses)
        for each in (c.value for c in tests if c.value in switches and c.test is not Test.ZERO):
            parts[each] = parts[each] if parts.get(each) in _PLAINER_THAN_Z else tested
        halfway = {node.args[0] for node in nodes if operands(node) != node.args}
        widths: dict[Node, int] = {}
        for node in nodes:
            is_long_error = parts.get(node) == CORRECTION and applies(node, ops.ADD, ops.SUB)
            if node in self.definition.set_apart or is_long_error:
                chosen.add(node)
            elif node != result and not _adds_bits(node, parts.get(node)):
                is_small = applies(node, ops.ADD, ops.SUB, ops.MUL, ops.ABS) and all(
                    not isinstance(a, Op) or a in self.named or a in chosen for a in node.args
                )
                if self._deserves_name(node, uses[node], uses_here[node], is_small):
                    chosen.add(node)
            if not (is_choice(node) or is_loop(node) or _is_plain(node) or node in halfway):
                widths[node] = self._shortened(node, widths, chosen, parts)
        steps: list[CodeStep] = []
        for node in nodes:
            if is_loop(node):
                steps.append(self._loop(node))
            elif node in chosen:
                steps += self._steps(node, parts.get(node))
        return tuple(steps)

    def _can_compute(self, node: Node) -> bool:
        is_open = _final_values(self.definition)
        return not is_open or all(Var(name) in self.named for name in open_variables(node))

    def _declared(self, *wanted: str) -> str:
        name = next(each for each in chain(wanted, counted(wanted[-1])) if each not in self.taken)
        self.taken.add(name)
        self.all_names[name] = None
        return name

    def _loop(self, node: Op) -> CodeStep:
        loop = parts_of(node)
        names = {each.name: self._declared(word_of(each.name)) for each in loop.starts}
        inner = self.inner(self.facts.inside_loop(node))
        index = inner._declared(word_of(loop.counter), "j", "i", "index")
        inner.named |= {Var(old): Var(new) for old, new in {**names, loop.counter: index}.items()}
        stages = tuple(map(inner._stage, loop.stages))
        starts = tuple((names[each.name], self.short(each.value)) for each in loop.starts)
        nodes = _final_values(self.definition)
        read = frozenset(
            new for old, new in names.items() if Op(ops.FinalValue(old), node) in nodes
        )
        code = CodeLoop(loop.comment, self.short(loop.steps), starts, stages, read)
        self.named |= {Op(ops.FinalValue(old), node): Var(new) for old, new in names.items()}
        self.named[node] = Var(index)
        return CodeStep(index, code)

    def _stage(self, stage: Stage) -> CodeStage:
        tested = [each.value for each in stage.conditions]
        before = self.define(always_computed(*tested), tested, stage.conditions)
        tests = tuple((self.condition(each),) for each in stage.conditions)
        scope, steps = self.inner(self.facts) if tested else self, list[CodeStep]()
        for place, each in enumerate(stage.assignments):
            later, target = [rest.value for rest in stage.assignments[place:]], Var(each.name)
            if is_choice(each.value):
                _, needed, value = scope.block(each.value, "", lazy=False)
            else:
                needed = scope.define(always_computed(each.value), later, [], each.value)
                value = scope.short(each.value)
            steps += needed
            is_update = target in scope.named
            if not is_update:
                scope.named[target] = Var(scope._declared(word_of(each.name)))
            steps.append(CodeStep(scope.named[target].name, value, is_update))
            for known in (self.named, scope.named):  # what was computed from it is out of date
                for node in [n for n in known if n != target and each.name in open_variables(n)]:
                    del known[node]
        return CodeStage(stage.comment, before, tests, tuple(steps), stage.is_exit)

    def _unnamed(self, roots: Sequence[Node]) -> list[Op]:
        """Each after its arguments."""
        return [each for each in walk(*roots, leaving_out=self.named) if isinstance(each, Op)]

    def _deserves_name(self, node: Op, uses: int, uses_here: int, is_small: bool) -> bool:
        if is_choice(node):
            return True
        if applies(node, ops.NEG) or _is_plain(node) or is_loop(node):
            return False
        hint = self._hint(node)
        if not is_small:
            return uses > 1 or (
                hint is not None and not isinstance(node.operation, ops.RoutineCall)
            )
        is_multiple = node.operation is ops.MUL and isinstance(node.args[0], Const)
        return (uses > 1 and hint is not None) or (uses_here > 1 and not is_multiple)

    def _hint(self, node: Node) -> str | None:
        hint = hint_for(node, self.definition.hints)
        return None if hint in self.taken else hint

    def _shortened(
        self, node: Op, widths: Mapping[Node, int], chosen: set[Node], places: Mapping[Node, str]
    ) -> int:
        """About how many characters it takes, once enough of its longest parts are chosen too."""

        def width(part: Node) -> int:
            if isinstance(part, Const):
                return min(len(repr(float(part.value))), _TYPICAL_NAME)  # digits are not read
            name = self.named.get(part, part)
            if isinstance(name, Var):
                return len(name.name)
            return _TYPICAL_NAME if part in chosen else widths.get(part, _TYPICAL_NAME)

        def is_nameable(part: Node) -> bool:
            """A call whose arguments wrap is harder to read than a plain name."""
            if places.get(part) == BITS:
                return False
            has_arguments = any(_has_several_arguments(each) for each in (node, part))
            return has_arguments or is_telling(places.get(part)) or bool(self._hint(part))

        if isinstance(node.operation, ops.Polynomial):
            return _TWO_ROWS
        is_infix = isinstance(node.operation, ops.BasicOperation)
        arguments = operands(node)
        own = 2 * len(arguments) + (0 if is_infix else len(ops.word(node.operation)) + 4)
        while (total := own + sum(map(width, arguments))) > _ONE_ROW:
            parts = [a for a in arguments if a in widths and a not in chosen]
            if is_low(node) and total <= _LONG_SUM:  # its terms have no meaning one by one
                break
            is_list = all(applies(x, ops.ADD, ops.SUB) for x in (node, arguments[0]))
            if total <= (_LONG_SUM if is_list else _TWO_ROWS):
                parts = [a for a in parts if 3 * width(a) > _ONE_ROW and is_nameable(a)]
            if not parts:
                break
            chosen.add(max(parts, key=width))
        return total

    def _steps(self, node: Op, role: str | None) -> list[CodeStep]:
        value = self.short(node)
        name = self._declared(*names_for(node, value, hint_for(node, self.definition.hints), role))
        steps = [CodeStep(name, value)]
        if is_choice(node):
            block = self.block(node, "", lazy=False)
            steps = [*block.steps, with_comment_outside(CodeStep(name, block.result))]
        self.named[node] = Var(name)
        return steps


@lru_cache(maxsize=16)
def _final_values(definition: Definition) -> set[Op]:
    """Those that it reads of its loops, so none if it has no loop."""
    operations = (each for each in walk(*definition.trees) if isinstance(each, Op))
    return {each for each in operations if isinstance(each.operation, ops.FinalValue)}


def _is_comparison(condition: Condition) -> bool:
    return not condition.test.value[1] and applies(condition.value, ops.SUB)


def _has_several_arguments(node: Node) -> bool:
    return isinstance(node, Op) and len(node.args) > 1 and not applies(node, *ops.BasicOperation)


def _adds_bits(node: Op, role: str | None) -> bool:
    """A sum of exponents says more than any name for it."""
    return role == BITS and applies(node, ops.ADD, ops.SUB, ops.MUL)


def _repeats(node: Op) -> bool:
    return isinstance(node.operation, ops.Loop | ops.Integral)


def _is_plain(node: Node) -> bool:
    """Would a name for it save nothing?"""
    return (
        not isinstance(node, Op) or isinstance(node.operation, ops.FinalValue) or _is_constant(node)
    )


def _is_constant(node: Node) -> bool:
    return isinstance(node, Const) or (isinstance(node, Op) and all(map(_is_constant, node.args)))
