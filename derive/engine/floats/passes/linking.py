"""The functions of one file: each routine once, and only if several places call it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import in_range, variables
from derive.engine.floats.passes.choices import (
    cases_of,
    choice,
    is_choice,
    occurrences,
    transformed,
)
from derive.engine.floats.passes.expansions import with_even_powers
from derive.engine.floats.passes.facts import Facts, passing
from derive.engine.floats.passes.likeness import Unifier
from derive.engine.floats.passes.pruning import pruned
from derive.engine.floats.tree import (
    Condition,
    Guard,
    Node,
    Op,
    Program,
    Requirement,
    Routine,
    Test,
    Var,
    rewrite,
    walk,
)

__all__ = ["Definition", "Linked", "link", "link_helper"]

_TRIVIAL = 3  # operations, which take no more room than a call


@dataclass(eq=False)
class Definition:
    """A function as one tree. `hints` has the names that some of its parts came with."""

    #: A word for what a routine computes.
    name: str
    parameters: tuple[str, ...]
    tree: Node
    hints: dict[Node, str]
    #: What holds on entry, once the guards have.
    facts: Facts = field(default_factory=lambda: Facts({}))
    #: Their bounds are constants or parameters. Any other is among the requirements.
    guards: tuple[Guard, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    #: Of a routine: the first program to need it, and whether it is that program's whole body.
    owner: int = 0
    is_body: bool = False
    #: Values that the language can compute only in a statement of their own.
    set_apart: frozenset[Node] = frozenset()
    #: What a routine computes, in a sentence.
    words: str = ""

    @property
    def trees(self) -> list[Node]:
        return [*(each.condition.value for each in self.requirements), self.tree]

    def change(self, changed: Callable[[Node], Node]) -> None:
        """Put something equal in the place of each of its trees."""
        self.requirements = tuple(
            replace(each, condition=Condition(changed(each.condition.value), each.condition.test))
            for each in self.requirements
        )
        self.tree = changed(self.tree)


class Linked(NamedTuple):
    """A function for each program; and the routines by key, each after those that it calls."""

    functions: list[Definition]
    routines: dict[str, Definition]


@lru_cache(maxsize=4)
def link(programs: tuple[Program, ...]) -> Linked:
    linker = _Linker()
    return linker.finished([linker.function(each, index) for index, each in enumerate(programs)])


@lru_cache(maxsize=64)
def link_helper(routine: Routine, unsigned: bool) -> Definition:
    """For a routine that takes any doubles, or any that are not negative."""
    definition = _definition(routine, routine.name, {})
    if unsigned:
        allowed = passing(Test.NEGATIVE).complement()
        definition.facts = Facts({Var(name): allowed for name in routine.parameters})
    return _Linker().finished([definition]).functions[0]


def _definition(body: Program | Routine, name: str, keys: dict[str, str]) -> Definition:
    """`keys` says which of the file's routines each of the body's is."""
    hints = {each.value: each.name for each in body.names} if isinstance(body, Routine) else {}
    tree = _with_keys(in_range(choice(body.branches)), keys, hints)
    words = body.words if isinstance(body, Routine) else ""
    return Definition(name, body.parameters, tree, hints, words=words)


def _with_keys(tree: Node, keys: dict[str, str], hints: dict[Node, str]) -> Node:
    def keyed(node: Node) -> Node:
        if isinstance(node, Op) and isinstance(node.operation, ops.RoutineCall | ops.Integral):
            return Op(replace(node.operation, routine=keys[node.operation.routine]), *node.args)
        return with_even_powers(node)

    return transformed(tree, keyed, hints)


def _plain_guards(guards: Sequence[Guard]) -> tuple[list[Guard], list[Requirement]]:
    """A bound that has to be computed from other parameters is tested after them all."""
    plain, computed = [], []
    for guard in guards:
        name = Var(guard.name)
        lower, upper = (end and in_range(end) for end in (guard.lower, guard.upper))
        guard = replace(guard, lower=lower, upper=upper)
        if isinstance(guard.lower, Op) and variables(guard.lower):
            test = Test.NOT_NEGATIVE if guard.lower_closed else Test.POSITIVE
            condition = Condition(Op(ops.SUB, name, guard.lower), test)
            computed.append(Requirement(guard.name, condition, guard.rule))
            guard = replace(guard, lower=None)
        if isinstance(guard.upper, Op) and variables(guard.upper):
            test = Test.NOT_POSITIVE if guard.upper_closed else Test.NEGATIVE
            condition = Condition(Op(ops.SUB, name, guard.upper), test)
            computed.append(Requirement(guard.name, condition, guard.rule))
            guard = replace(guard, upper=None)
        plain.append(guard)
    return plain, computed


def _calls(definition: Definition) -> Counter[ops.RoutineCall | ops.Integral]:
    operations = (node.operation for tree in definition.trees for node in occurrences(tree))
    calls = (each for each in operations if isinstance(each, ops.RoutineCall | ops.Integral))
    return Counter(type(each)(each.routine) for each in calls)  # whatever an integral passes


class _Linker:
    def __init__(self) -> None:
        self.routines: dict[str, Definition] = {}
        self._keys: dict[tuple[int, Node], str] = {}
        self._calls: dict[Definition, Counter[ops.RoutineCall | ops.Integral]] = {}
        self._uses: Counter[ops.RoutineCall | ops.Integral] = Counter()

    def add(self, routine: Definition, owner: int) -> str:
        """Its key. Routines that differ only in the names of their parameters share one."""
        places: dict[Node, Node] = {Var(n): Var(str(k)) for k, n in enumerate(routine.parameters)}
        shape = len(places), rewrite(routine.tree, places)
        key = self._keys.setdefault(shape, f"{routine.name}.{len(self._keys)}")
        routine.owner = owner
        known = self.routines.setdefault(key, routine)
        known.name = routine.name = known.name or routine.name
        known.words = known.words or routine.words
        if routine.is_body and not known.is_body:
            self.routines[key] = routine
        return key

    def add_all(self, routines: Sequence[Routine], owner: int) -> dict[str, str]:
        keys: dict[str, str] = {}
        for routine in routines:
            word = re.sub(r"^plain_|(?<=[a-z])\d+(?=_|$)", "", routine.name)
            definition = _definition(routine, word, keys)
            keys[routine.name] = self.add(definition, owner)
            match definition.tree:
                case Op(ops.RoutineCall(key)) if self.routines[key].name.startswith(f"{word}_"):
                    part = self.routines[key]  # which is the whole of it
                    part.name, part.words = word, routine.words
        return keys

    def function(self, program: Program, index: int) -> Definition:
        """Its guards, and a call of its body, which other formulas may call too."""
        keys = self.add_all(program.routines, index)
        body = _definition(program, "", keys)
        body.is_body = True
        call = Op(ops.RoutineCall(self.add(body, index)), *map(Var, program.parameters))
        guards, requirements = _plain_guards(program.guards)
        for each in program.requirements:
            value = _with_keys(in_range(each.condition.value), keys, {})
            requirements.append(replace(each, condition=Condition(value, each.condition.test)))
        facts = Facts.inside(guards)
        return Definition("", body.parameters, call, {}, facts, (*guards,), (*requirements,))

    def finished(self, functions: list[Definition]) -> Linked:
        """Pruning can leave a routine with one call, and inlining can leave more to prune."""
        for each in (*functions, *self.routines.values()):
            self._recount(each)
        self._drop_unused()
        while True:
            for each in self._callers_first(functions):
                while call := self._next_to_inline(each):
                    self._inline(call, each)
            self._prune(functions)
            if self._drop_idle_parameters(functions):
                continue
            if not any(map(self._next_to_inline, self._callers_first(functions))):
                return Linked(functions, self.routines)

    def _callers_first(self, functions: list[Definition]) -> Iterator[Definition]:
        yield from functions
        yield from (self.routines[key] for key in [*self.routines][::-1] if key in self.routines)

    def _recount(self, definition: Definition) -> None:
        self._uses.subtract(self._calls.get(definition, {}))
        self._calls[definition] = _calls(definition)
        self._uses.update(self._calls[definition])

    def _drop_unused(self) -> None:
        for key in [*self.routines][::-1]:
            if not (self._uses[ops.RoutineCall(key)] or self._uses[ops.Integral(key)]):
                self._uses.subtract(self._calls.pop(self.routines.pop(key)))

    def _next_to_inline(self, caller: Definition) -> Op | None:
        """The outermost, since its arguments may then turn out to be needed in several cases."""
        wanted = [each for each in self._calls[caller] if self._is_worth_inlining(each)]
        if not wanted:
            return None
        return [n for n in walk(*caller.trees) if isinstance(n, Op) and n.operation in wanted][-1]

    def _is_worth_inlining(self, call: ops.RoutineCall | ops.Integral) -> bool:
        if isinstance(call, ops.Integral):
            return False
        if self._uses[call] == 1 and not self._uses[ops.Integral(call.routine)]:
            return True
        first, *others = cases_of(self.routines[call.routine].tree)
        operations = [each for each in walk(first.tree) if isinstance(each, Op)]
        return not others and len(operations) <= _TRIVIAL and not any(map(is_choice, operations))

    def _inline(self, call: Op, caller: Definition) -> None:
        assert isinstance(call.operation, ops.RoutineCall)
        routine = self.routines[call.operation.routine]
        passed: dict[Node, Node] = dict(zip(map(Var, routine.parameters), call.args, strict=True))
        self._hint(call, caller)
        hints = dict(routine.hints)
        body = transformed(routine.tree, lambda node: passed.get(node, node), hints)
        for node in walk(body):
            if node in hints:
                caller.hints.setdefault(node, hints[node])

        self._change(caller, lambda node: body if node == call else node)
        self._drop_unused()

    def _drop_idle_parameters(self, functions: list[Definition]) -> bool:
        """Of one routine. False if none has any."""
        for key, routine in self.routines.items():
            used = variables(routine.tree)
            if self._uses[ops.Integral(key)]:  # the quadrature passes its distances in any case
                used |= set(routine.parameters[:2]) & {"t", "rest"}
            kept = [k for k, name in enumerate(routine.parameters) if name in used]
            if len(kept) < len(routine.parameters):
                break
        else:
            return False
        routine.parameters = tuple(routine.parameters[k] for k in kept)

        def shorter(node: Node) -> Node:
            match node:
                case Op(ops.RoutineCall(name) as call, arguments) if name == key:
                    return Op(call, *(arguments[k] for k in kept))
                case Op(ops.Integral(name, distances) as call, (length, *given)) if name == key:
                    places = (k - len(distances) for k in kept if k >= len(distances))
                    return Op(call, length, *(given[k] for k in places))
            return node

        for caller in self._callers_first(functions):
            if any(each.routine == key for each in self._calls[caller]):
                self._change(caller, shorter)
        self._drop_unused()
        return True

    def _change(self, definition: Definition, change: Callable[[Node], Node]) -> None:
        definition.change(lambda tree: transformed(tree, change, definition.hints))
        self._recount(definition)

    def _hint(self, call: Op, caller: Definition) -> None:
        """An argument can take its parameter's name, and the result the routine's."""
        assert isinstance(call.operation, ops.RoutineCall | ops.Integral)
        routine = self.routines[call.operation.routine]
        is_integral = isinstance(call.operation, ops.Integral)
        if routine.name:
            caller.hints[call] = "integral" if is_integral else routine.name
        for name, value in () if is_integral else zip(routine.parameters, call.args, strict=True):
            if isinstance(value, Op):
                caller.hints.setdefault(value, name.rstrip("0123456789") or name)

    def _prune(self, functions: list[Definition]) -> None:
        """A routine knows what is true at all its calls."""
        at_calls: dict[Definition, Facts] = {}
        for caller in self._callers_first(functions):

            def note(call: Op, facts: Facts, caller: Definition = caller) -> None:
                assert isinstance(call.operation, ops.RoutineCall | ops.Integral)
                routine = self.routines[call.operation.routine]
                given = call.args[isinstance(call.operation, ops.Integral) :]
                first = len(routine.parameters) - len(given)  # those before are distances
                here = facts.for_call(routine.parameters[first:], given)
                at_calls[routine] = at_calls[routine].either(here) if routine in at_calls else here
                self._hint(call, caller)

            caller.change(Unifier(caller.hints))
            facts = caller.facts = at_calls.get(caller, caller.facts)
            requirements = []
            for each in caller.requirements:
                # For arrays they are all tested at once, so none can rely on another.
                value = pruned(each.condition.value, caller.facts, caller.hints, note)
                condition = Condition(value, each.condition.test)
                if caller.facts.values(value).nan or not caller.facts.verdict(condition):
                    requirements.append(replace(each, condition=condition))
                    facts = facts.assuming([condition])
            caller.requirements = tuple(requirements)
            caller.tree = pruned(caller.tree, facts, caller.hints, note)
            self._recount(caller)
            self._drop_unused()
