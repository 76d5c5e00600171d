"""The statements of one function on whole vectors."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import TYPE_CHECKING

from derive.engine.emit.infix import InfixPrinter, indented
from derive.engine.emit.statement_writer import gives_nan
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.helper_routines import helper_routine
from derive.engine.floats.passes.layout import (
    Cases,
    Check,
    CodeBlock,
    CodeCase,
    CodeLayout,
    CodeLoop,
    CodeStep,
    reads,
)
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.ranges import Hazard
from derive.engine.floats.tree import Const, Node, Op, Var, applies, walk
from derive.engine.functions import Function

if TYPE_CHECKING:
    from derive.engine.emit.vector_writer import VectorWriter

__all__ = ["VectorBody"]

_BLANK = "0 inside the domain and NaN outside. Adding it also gives all inputs one shape."
# These take any double. A routine may have been pruned for its callers, and a loop may be long.
_TOTAL = ops.BasicOperation | Function | ops.Polynomial | ops.Checked


def _only_compares(check: Check) -> bool:
    value = check.requirement.condition.value
    sides = value.args if applies(value, ops.SUB) else (value,)
    return not check.steps and not any(isinstance(each, Op) for each in sides)


class VectorBody:
    """A case's own values are as long as its share of the elements. `indices` leads from the whole
    vectors down to that share, and `depth` says how far along it each variable lives.
    """

    def __init__(self, writer: "VectorWriter", definition: Definition, write: InfixPrinter) -> None:
        self.writer, self.definition, self.write = writer, definition, write
        self.parameters = [write.names[each] for each in definition.parameters]
        self.value = writer.result_name(self.parameters)
        self.taken = {*write.names.values(), self.value}
        self.depth = dict.fromkeys(definition.parameters, 0)
        self.indices: list[str] = []
        self._by_depth: list[tuple[str, str]] = []
        #: The statement that picked the elements for the last step, if it would pick them again.
        self._selection = ""
        #: Variables that are the same for all elements.
        self.scalars: set[str] = set()
        operations = (x for x in walk(definition.tree) if applies(x, ops.Compound.APPLY))
        for name in variables(*(each.args[0] for each in operations)):  # a function
            self.scalars.add(name)
            del self.depth[name]

    def own(self, *candidates: str) -> str:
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
        writer, guards, tree = self.writer, self.definition.guards, self.definition.tree
        if not guards:
            lines, result = self.computed(layout.body)
            return [*lines, *writer.ending(result, self.value)]
        # A helper's result need not have the names and the shape of its argument.
        used = (each.operation for each in walk(tree) if isinstance(each, Op))
        has_helper = any(isinstance(x, Function) and x not in writer.library for x in used)
        needs_blank = has_helper or not gives_nan(tree)
        blank = self.own("blank")
        start = [*writer.as_doubles(self.parameters), *self._guards(layout, blank, needs_blank)]
        lines, result = self.computed(layout.body)
        result = f"{result} + {blank}" if needs_blank else result
        return [*start, *lines, *writer.ending(result, self.value)]

    def computed(self, block: CodeBlock) -> tuple[list[str], str]:
        """Statements, and then the expression for the result."""
        lines = [*self.writer.remark(block.comment), *self.steps(block.steps)]
        if not isinstance(block.result, tuple):
            return lines, self._new(block.result)
        if text := self._in_one_line(block.result):
            return lines, text
        return [*lines, *self._chosen(block.result, self.value)], self.value

    def _in_one_line(self, cases: Cases) -> str:
        """If the language can say so, and it costs little to compute the first case everywhere."""
        if not self.writer.either:
            return ""
        write, blocks = self._printer(), [each.block for each in cases]
        plain = (each.result for each in blocks if not (each.steps or each.comment))
        values = [write(each) for each in plain if not isinstance(each, tuple)]
        is_cheap = all(each and ops.is_cheap(each) for each in _operations(blocks[0]))
        if not (len(cases) == len(values) == 2 and is_cheap):
            return ""
        return self.writer.either.format(self._rows(cases[0]), *values)

    def _guards(self, layout: CodeLayout, blank: str, needs_blank: bool) -> Iterator[str]:
        """They leave every variable NaN outside the domain."""
        writer, write, tests = self.writer, self.write, []
        for guard in self.definition.guards:
            tests.append(writer.dialect.finite.format(write.names[guard.name]))
            tests += [*writer.bounds(guard, write), *writer.wholeness(guard, write)]
        # Any other test must wait until the inputs are doubles, and inside their intervals.
        checks = [each for each in layout.checks if not _only_compares(each)]
        plain = (each.requirement.condition for each in layout.checks if _only_compares(each))
        inside = write.all_of([*tests, *map(write.condition, plain)])
        if len(self.parameters) == 1 and not (checks or needs_blank):
            outside = writer.negation + (f"({inside})" if " " in inside else inside)
            yield self._set(writer.element.format(self.parameters[0], outside), "NaN")
            return
        name = self.own("inside")
        yield self._set(name, inside)
        yield from writer.remark(_BLANK)
        yield from self._blanked(name, blank, self.parameters)
        if checks:
            steps = [step for check in checks for step in check.steps]
            yield from self.steps(steps)
            tests = [write.condition(check.requirement.condition) for check in checks]
            yield self._set(name, write.all_of([name, *tests]))
            read = reads(layout.body)
            yield from self._blanked(name, blank, [write.names[x] for x in self.depth if x in read])

    def _blanked(self, inside: str, blank: str, names: Sequence[str]) -> Iterator[str]:
        yield self._set(blank, self.writer.blank.format(inside))
        yield from (self._set(each, f"{each} + {blank}") for each in names)

    def _like(self, template: str) -> str:
        """In the shape of the present case."""
        here = [name for name, depth in self.depth.items() if depth == len(self.indices)]
        if here:
            return template.format(self.write.names[here[0]])
        return template.format(self._share(self.parameters[0], 0) if self.parameters else "0")

    def steps(self, steps: Sequence[CodeStep]) -> list[str]:
        lines = []
        for step in steps:
            name, selection = self.write.names[step.name], self._selection
            self._selection = ""
            if isinstance(step.value, CodeLoop):
                lines += self._loop(step.name, step.value)
                continue
            if step.is_update:
                lines += self._updated(step.name, step.value, selection)
                continue
            if isinstance(step.value, tuple):
                lines += [*self.writer.remark(step.comment), *self._chosen(step.value, name)]
                lines += self.writer.remark(step.sequel)
            else:
                lines.append(self._set(name, self._vector(step.value)))
            self.depth[step.name] = len(self.indices)
        return lines

    def _updated(self, name: str, value: Node | Cases, selection: str = "") -> list[str]:
        write, depth = self._printer(), self.depth[name]
        if not isinstance(value, tuple):
            return [self._set(write.names[name], write(value))]
        case, *others = value
        if [each.block.result for each in others] != [Var(name)] or case.block.steps:
            return self._cases(value, self.write.names[name], depth)
        index = self._names_for_cases()[1]  # the other elements stay as they are
        chosen = self._set(index, self.writer.places.format(self._rows(case)))
        self.indices.append(index)
        lines = self._updated(name, case.block.result)
        self.indices.pop()
        if name not in variables(*(x.value for tests in case.alternatives for x in tests)):
            self._selection = chosen
        return lines if chosen == selection else [chosen, *lines]

    def _vector(self, value: Node) -> str:
        text = self._printer()(value)
        if variables(value) - self.scalars:
            return text
        return self._like(self.writer.spread(text, "{}"))

    def _new(self, value: Node) -> str:
        """A vector that no other variable shares."""
        text = self._vector(value)
        return self.writer.copy.format(text) if text.isidentifier() else text

    def _rows(self, case: CodeCase, todo: str = "") -> str:
        """Its test, with a value for each element."""
        test = self._printer().test(case.alternatives)
        tested = variables(*(each.value for tests in case.alternatives for each in tests))
        if tested <= self.scalars:
            todo = todo or self._like(self.writer.true_like)
        if not todo:
            return test
        return f"{todo} & ({test})" if len(case.alternatives) > 1 else f"{todo} & {test}"

    def _loop(self, index: str, loop: CodeLoop) -> list[str]:
        """Each step is a case of its own, for the elements whose count it has not passed."""
        writer, counter = self.writer, self.write.names[index]
        lines = [*writer.remark(loop.comment)]
        lines += self.steps([CodeStep(*each) for each in loop.starts])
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
            remark, before = writer.remark(stage.comment), self.steps(stage.before)
            test, known = self._printer().test(stage.alternatives), dict(self.depth)
            inside = self.steps(stage.steps)
            if stage.is_exit:
                body += [*remark, *before, *(line.format(test) for line in writer.leaving)]
            elif stage.alternatives:
                body += [*before, writer.if_any.format(test)]
                body += [*indented([*remark, *inside], writer.indent), writer.closing]
                self.depth = known  # its own variables may not have been set
            else:
                body += [*remark, *inside]
        if is_uneven:
            self.indices.pop()
        self.scalars.remove(index)
        self._selection = ""
        self.depth = outer
        return [*lines, head, *indented(body, writer.indent), writer.closing]

    def _names_for_cases(self) -> tuple[str, str]:
        """For what is left to do at the present depth, and for the places of a case."""
        if len(self._by_depth) == len(self.indices):
            self._by_depth.append((self.own("todo"), self.own("k", "j", "i")))
        return self._by_depth[len(self.indices)]

    def _chosen(self, cases: Cases, name: str) -> list[str]:
        """A new variable.

        Where no harm can come of it, the last case is computed for all elements, and each earlier
        one then overwrites its own. That takes no record of what is left to do.
        """
        if text := self._in_one_line(cases):
            return [self._set(name, text)]
        cases, depth = _flattened(cases), len(self.indices)
        if not self._is_harmless(cases):
            start = self._set(name, self._like(self.writer.nan_like))
            return [start, *self._cases(cases, name, depth)]
        lines = self._overwritten(cases, name, None)
        is_short = not any(each.block.comment or each.block.steps for each in cases)
        return [*filter(None, lines)] if is_short else [*lines, ""]

    def _overwritten(self, cases: Cases, name: str, depth: int | None) -> list[str]:
        """The variable lives at this depth, or is new."""
        *earlier, last = cases
        comment, steps, result = last.block
        outer = dict(self.depth)
        lines = ["", *self.writer.remark(comment), *self.steps(steps)]
        if isinstance(result, tuple):
            lines += (
                self._chosen(result, name) if depth is None else self._cases(result, name, depth)
            )
        elif depth is None:
            lines.append(self._set(name, self._new(result)))
        else:
            lines.append(self._set(self._share(name, depth), self._printer()(result)))
        self.depth = outer
        depth = len(self.indices) if depth is None else depth
        for case in reversed(earlier):
            lines += self._case(case, name, depth, self._rows(case), None)
        return lines

    def _is_harmless(self, cases: Cases) -> bool:
        """On the elements of earlier cases, is each one quick, real and free of warnings?"""
        if self.writer.is_quiet:
            return True
        # One that is not here was computed before the cases, or is guarded where it stands.
        bare = {x for case in cases[1:] for x in _operations(case.block)}
        nodes = (x for x in walk(*(case.tree for case in cases[1:])) if isinstance(x, Op))
        hazards = (self.definition.facts.hazard(x) for x in nodes if x.operation in bare)
        return all(map(_is_total, bare)) and not any(x & Hazard.NOT_REAL for x in hazards)

    def _cases(self, cases: Cases, name: str, depth: int) -> list[str]:
        """Fill in a variable that lives at this depth."""
        if self.writer.is_quiet:
            return self._overwritten(cases, name, depth)
        todo = self._names_for_cases()[0]
        lines = [self._set(todo, self._like(self.writer.true_like))]
        *earlier, last = cases
        for case in earlier:
            rows = self._rows(case) if case is cases[0] else self._rows(case, todo)
            lines += self._case(case, name, depth, rows, todo)
        return [*lines, *self._case(last, name, depth, todo, None), ""]

    def _case(
        self, case: CodeCase, name: str, depth: int, rows: str, todo: str | None
    ) -> list[str]:
        """On the elements where `rows` holds, which are then struck from `todo`."""
        writer, index, outer = self.writer, self._names_for_cases()[1], dict(self.depth)
        comment, steps, result = case.block
        lines = ["", *writer.remark(comment)]
        is_direct = not (steps or todo) and depth == len(self.indices)
        if is_direct and not isinstance(result, tuple) and not variables(result):
            return [*lines, self._set(writer.element.format(name, rows), self.write(result))]
        lines.append(self._set(index, writer.places.format(rows)))
        if todo:
            lines.append(self._set(writer.element.format(todo, index), writer.false))
        self.indices.append(index)
        lines += self.steps(steps)
        if isinstance(result, tuple):
            lines += self._cases(result, name, depth)
        else:
            lines.append(self._set(self._share(name, depth), self._printer()(result)))
        self.indices.pop()
        self.depth = outer
        return lines


def _operations(block: CodeBlock) -> Iterator[ops.Operation | None]:
    """With None for a loop."""
    for value in (*(each.value for each in block.steps), block.result):
        if isinstance(value, CodeLoop):
            yield None
        elif isinstance(value, tuple):
            for case in value:
                tested = (each.value for tests in case.alternatives for each in tests)
                yield from (each.operation for each in walk(*tested) if isinstance(each, Op))
                yield from _operations(case.block)
        else:
            yield from (each.operation for each in walk(value) if isinstance(each, Op))


def _is_total(operation: ops.Operation | None) -> bool:
    if operation is None:
        return False
    if isinstance(operation, _TOTAL) or operation in (ops.Compound.NAN, ops.Compound.SPREAD):
        return True
    helper = helper_routine(operation)
    return helper is not None and not helper.unsigned


def _flattened(cases: Cases) -> Cases:
    """A case that only chooses again gives way to its own cases, if their tests cost little."""
    found: list[CodeCase] = []
    for case in cases:
        comment, steps, result = case.block
        if steps or comment or not isinstance(result, tuple) or not all(map(_is_cheap, result)):
            found.append(case)
            continue
        for inner in _flattened(result):
            both = tuple(a + b for a in case.alternatives for b in inner.alternatives)
            found.append(inner._replace(alternatives=both))
    return tuple(found)


def _is_cheap(case: CodeCase) -> bool:
    nodes = walk(*(each.value for tests in case.alternatives for each in tests))
    return all(ops.is_cheap(each.operation) for each in nodes if isinstance(each, Op))
