"""For the languages that work on whole vectors: each case is computed on its own elements."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, count
from typing import ClassVar

from derive.engine.emit.infix import WIDTH, Fragment, InfixPrinter, broken, indented
from derive.engine.emit.names import distinct
from derive.engine.emit.statement_writer import StatementWriter
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.passes.choices import keeps_nan, transformed
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.ranges import Hazard
from derive.engine.floats.passes.statements import (
    Cases,
    Check,
    CodeLayout,
    CodeLoop,
    CodeStep,
    Style,
)
from derive.engine.floats.tree import Const, Node, Op, Var, applies, walk
from derive.engine.functions import Function

__all__ = ["VectorWriter"]

_BLANK = "0 inside the domain and NaN outside. Adding it also gives all inputs one shape."


class VectorWriter(StatementWriter):
    # Inputs outside the domain are made NaN after the checks, so the body starts afresh.
    style = Style(lazy=False, hazards=Hazard.NOT_REAL, reuses_checks=False)
    indent: ClassVar[int]
    #: Templates. The three `_like` give a vector of the shape of another.
    assignment: ClassVar[str]
    element: ClassVar[str]
    places: ClassVar[str]
    blank: ClassVar[str]
    as_double: ClassVar[str]
    nan_like: ClassVar[str]
    true_like: ClassVar[str]
    false: ClassVar[str]
    #: What ends a row that is continued.
    continuation: ClassVar[str]
    #: Templates for loops: to the largest of some counts, and to a constant one. The last two
    #: are for a test on all the elements.
    counting: ClassVar[str]
    counting_to: ClassVar[str]
    closing: ClassVar[str]
    if_any: ClassVar[str]
    leaving: ClassVar[Sequence[str]]

    @abstractmethod
    def ending(self, value: str, name: str) -> list[str]:
        """How a function gives its result. `name` is that of the variable for it."""

    def arranged(self, definition: Definition) -> Definition:
        return _with_constants_spread(definition)

    def spread(self, constant: str, like: str) -> str:
        """The constant, once for each element of another vector."""
        return self.library[ops.Compound.SPREAD].format(constant, like)

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        if operation is ops.Compound.SPREAD:
            return self.spread(*arguments)
        return super().call(operation, arguments)

    def result_name(self, parameters: Sequence[str]) -> str:
        return distinct(["value"], self.reserved, parameters)["value"]

    def variables(self, definition: Definition, layout: CodeLayout) -> dict[str, str]:
        names = super().variables(definition, layout)
        result = self.result_name([names[each] for each in definition.parameters])
        for name in [each for each in layout.names if names[each] == result]:
            names |= distinct([name], self.reserved, names.values())
        return names

    def body(self, definition: Definition, layout: CodeLayout, write: InfixPrinter) -> list[str]:
        lines = _Body(self, definition, write).lines(layout)
        return [row for line in lines for row in self._fitted(line)]

    def _fitted(self, line: str) -> list[str]:
        text = line.lstrip()
        margin = len(line) - len(text)
        room = WIDTH - self.indent - margin
        if len(text) <= room or text.startswith(self.comment_mark):
            return [line]
        rows = broken(text, room - self.indent - len(self.continuation), trailing=True)
        first, *rest = [*(row + self.continuation for row in rows[:-1]), rows[-1]]
        return indented([first, *indented(rest, self.indent)], margin)


@lru_cache(maxsize=1024)
def _with_constants_spread(definition: Definition) -> Definition:
    """A routine picks elements of its arguments, so a constant must come as a vector too."""

    operations = (each.operation for each in walk(definition.tree) if isinstance(each, Op))
    scalars = {each.index for each in operations if isinstance(each, ops.Loop)}

    def spread(node: Node) -> Node:
        if not isinstance(node, Op) or _takes_scalars(node.operation):
            return node
        varying = sorted(variables(node) - scalars)
        arguments = (
            each
            if not varying or variables(each) - scalars
            else Op(ops.Compound.SPREAD, each, Var(varying[0]))
            for each in node.args
        )
        return Op(node.operation, *arguments)

    copy = replace(definition, hints=dict(definition.hints))
    copy.change(lambda tree: transformed(tree, spread, copy.hints))
    return copy


def _takes_scalars(operation: ops.Operation) -> bool:
    if isinstance(operation, Function):
        return operation.has_corners or operation.arity == 1
    kinds = ops.BasicOperation | ops.Choice | ops.Loop | ops.FinalValue
    return isinstance(operation, kinds) or operation is ops.Compound.APPLY


def _only_compares(check: Check) -> bool:
    value = check.requirement.condition.value
    sides = value.args if applies(value, ops.SUB) else (value,)
    return not check.steps and not any(isinstance(each, Op) for each in sides)


class _Body:
    """The statements of one function.

    A case's own values are as long as its share of the elements. `indices` leads from the whole
    vectors down to that share, and `depth` says how far along it each variable lives.
    """

    def __init__(self, writer: VectorWriter, definition: Definition, write: InfixPrinter) -> None:
        self.writer, self.definition, self.write = writer, definition, write
        self.parameters = [write.names[each] for each in definition.parameters]
        self.value = writer.result_name(self.parameters)
        self.taken = {*write.names.values(), self.value}
        self.depth = dict.fromkeys(definition.parameters, 0)
        self.indices: list[str] = []
        self._by_depth: list[tuple[str, str]] = []
        #: Variables that are the same for all elements.
        self.scalars: set[str] = set()
        operations = (x for x in walk(definition.tree) if applies(x, ops.Compound.APPLY))
        for name in variables(*(each.args[0] for each in operations)):  # a function
            self.scalars.add(name)
            del self.depth[name]

    def _own(self, *candidates: str) -> str:
        numbered = (f"{candidates[0]}{number}" for number in count(2))
        name = next(each for each in chain(candidates, numbered) if each not in self.taken)
        self.taken.add(name)
        return name

    def _set(self, name: str, value: str) -> str:
        return self.writer.assignment.format(name, value)

    def _share(self, name: str, depth: int) -> str:
        """The elements of the present case, in a variable that lives at this depth."""
        path = [name, *self.indices[depth:]]
        text = path.pop()
        while path:
            text = self.writer.element.format(path.pop(), text)
        return text

    def _printer(self) -> InfixPrinter:
        names = {n: self._share(self.write.names[n], depth) for n, depth in self.depth.items()}
        names |= {each: self.write.names[each] for each in self.scalars}
        return InfixPrinter(self.writer.dialect, names, self.write.call)

    def lines(self, layout: CodeLayout) -> list[str]:
        writer, (comment, steps, result) = self.writer, layout.body
        is_guarded = bool(self.definition.guards)
        inside, blank = self._own("inside"), self._own("blank")
        lines = list(self._guards(layout, inside, blank)) if is_guarded else []
        lines += [*writer.remark(comment), *self._steps(steps)]
        if isinstance(result, tuple):
            start, todo = (blank, inside) if is_guarded else (self._like(writer.nan_like), None)
            lines += [self._set(self.value, start), *self._cases(result, self.value, 0, todo)]
            return [*lines, *writer.ending(self.value, self.value)]
        text = self._printer()(result)
        if is_guarded and not keeps_nan(self.definition.tree):
            text = f"{text} + {blank}"
        return [*lines, *writer.ending(text, self.value)]

    def _guards(self, layout: CodeLayout, inside: str, blank: str) -> Iterator[str]:
        writer, write, tests = self.writer, self.write, []
        for guard in self.definition.guards:
            tests.append(writer.dialect.finite.format(write.names[guard.name]))
            tests += [*writer.bounds(guard, write), *writer.wholeness(guard, write)]
        # Any other test must wait until the inputs are doubles, and inside their intervals.
        checks = [each for each in layout.checks if not _only_compares(each)]
        plain = (each.requirement.condition for each in layout.checks if _only_compares(each))
        yield self._set(inside, " & ".join([*tests, *map(write.condition, plain)]))
        yield from writer.remark(_BLANK)
        yield self._set(blank, writer.blank.format(inside))
        yield from (
            self._set(p, f"{writer.as_double.format(p)} + {blank}") for p in self.parameters
        )
        if checks:
            for check in checks:
                yield from self._steps(check.steps)
            tests = [write.condition(check.requirement.condition) for check in checks]
            yield self._set(inside, " & ".join([inside, *tests]))
            yield self._set(blank, writer.blank.format(inside))
            yield from (self._set(each, f"{each} + {blank}") for each in self.parameters)

    def _like(self, template: str) -> str:
        """In the shape of the present case."""
        here = [name for name, depth in self.depth.items() if depth == len(self.indices)]
        if here:
            return template.format(self.write.names[here[0]])
        return template.format(self._share(self.parameters[0], 0) if self.parameters else "0")

    def _steps(self, steps: Sequence[CodeStep]) -> list[str]:
        lines = []
        for step in steps:
            name = self.write.names[step.name]
            if isinstance(step.value, CodeLoop):
                lines += self._loop(step.name, step.value)
                continue
            if step.is_update:
                lines += self._updated(step.name, step.value)
                continue
            if isinstance(step.value, tuple):
                lines.append(self._set(name, self._like(self.writer.nan_like)))
                lines += self._cases(step.value, name, len(self.indices), None)
            else:
                lines.append(self._set(name, self._vector(step.value)))
            self.depth[step.name] = len(self.indices)
        return lines

    def _updated(self, name: str, value: Node | Cases) -> list[str]:
        write, depth = self._printer(), self.depth[name]
        if not isinstance(value, tuple):
            return [self._set(write.names[name], write(value))]
        case, *others = value
        if [each.block.result for each in others] != [Var(name)] or case.block.steps:
            return self._cases(value, self.write.names[name], depth, None)
        index = self._names_for_cases()[1]  # the other elements stay as they are
        chosen = self._set(index, self.writer.places.format(write.test(case.alternatives)))
        self.indices.append(index)
        lines = self._updated(name, case.block.result)
        self.indices.pop()
        return [chosen, *lines]

    def _vector(self, value: Node) -> str:
        text = self._printer()(value)
        if variables(value) - self.scalars:
            return text
        return self._like(self.writer.spread(text, "{}"))

    def _loop(self, index: str, loop: CodeLoop) -> list[str]:
        """Each step is a case of its own, for the elements whose count it has not passed."""
        writer, counter = self.writer, self.write.names[index]
        lines = [*writer.remark(loop.comment)]
        lines += self._steps([CodeStep(*each) for each in loop.starts])
        steps, outer, body = self._printer()(loop.steps), dict(self.depth), []
        is_uneven = not isinstance(loop.steps, Const)
        head = (writer.counting if is_uneven else writer.counting_to).format(
            index=counter, steps=steps
        )
        self.scalars.add(index)
        if is_uneven:
            going = self._names_for_cases()[1]
            within = self._vector(loop.steps)
            body.append(self._set(going, writer.places.format(f"{counter} <= {within}")))
            self.indices.append(going)
        for stage in loop.stages:
            remark, before = writer.remark(stage.comment), self._steps(stage.before)
            test, inside = self._printer().test(stage.alternatives), self._steps(stage.steps)
            if stage.is_exit:
                body += [*remark, *before, *(line.format(test) for line in writer.leaving)]
            elif stage.alternatives:
                body += [*before, writer.if_any.format(test)]
                body += [*indented([*remark, *inside], writer.indent), writer.closing]
            else:
                body += [*remark, *inside]
        if is_uneven:
            self.indices.pop()
        self.scalars.remove(index)
        self.depth = outer
        return [*lines, head, *indented(body, writer.indent), writer.closing]

    def _names_for_cases(self) -> tuple[str, str]:
        """For what is left to do at the present depth, and for the places of a case."""
        if len(self._by_depth) == len(self.indices):
            self._by_depth.append((self._own("todo"), self._own("k", "j", "i")))
        return self._by_depth[len(self.indices)]

    def _cases(self, cases: Cases, name: str, depth: int, start: str | None) -> list[str]:
        """Fill in a variable that lives at this depth, where `start` holds or else everywhere."""
        writer, (todo, index) = self.writer, self._names_for_cases()
        lines = [self._set(todo, start or self._like(writer.true_like))]
        for case in cases:
            comment, steps, result = case.block
            test = self._printer().test(case.alternatives)
            test = f"({test})" if len(case.alternatives) > 1 else test
            rows = todo if case is cases[-1] else f"{todo} & {test}"
            lines += ["", *writer.remark(comment), self._set(index, writer.places.format(rows))]
            if case is not cases[-1]:
                lines.append(self._set(writer.element.format(todo, index), writer.false))
            outer = dict(self.depth)
            self.indices.append(index)
            lines += self._steps(steps)
            if isinstance(result, tuple):
                lines += self._cases(result, name, depth, None)
            else:
                lines.append(self._set(self._share(name, depth), self._printer()(result)))
            self.indices.pop()
            self.depth = outer
        return [*lines, ""]
