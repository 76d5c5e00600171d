"""The statements of one function on whole vectors."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import TYPE_CHECKING

from derive.engine.emit.infix import InfixPrinter, indented
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.passes.choices import keeps_nan
from derive.engine.floats.passes.layout import (
    Cases,
    Check,
    CodeCase,
    CodeLayout,
    CodeLoop,
    CodeStep,
)
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.ranges import Hazard
from derive.engine.floats.tree import Const, Node, Op, Test, Var, applies, walk
from derive.engine.functions import Function

if TYPE_CHECKING:
    from derive.engine.emit.vector_writer import VectorWriter

__all__ = ["VectorBody"]

_BLANK = "0 inside the domain and NaN outside. Adding it also gives all inputs one shape."
# These take any double. A routine may have been pruned for its callers, and a loop may be long.
_TOTAL = ops.BasicOperation | Function | ops.Remainder | ops.Polynomial | ops.Choice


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
            lines += self._chosen(result, self.value, (blank, inside) if is_guarded else None)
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
            name, selection = self.write.names[step.name], self._selection
            self._selection = ""
            if isinstance(step.value, CodeLoop):
                lines += self._loop(step.name, step.value)
                continue
            if step.is_update:
                lines += self._updated(step.name, step.value, selection)
                continue
            if isinstance(step.value, tuple):
                lines += self._chosen(step.value, name, None)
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
            return self._cases(value, self.write.names[name], depth, None)
        index = self._names_for_cases()[1]  # the other elements stay as they are
        chosen = self._set(index, self.writer.places.format(write.test(case.alternatives)))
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
        self._selection = ""
        self.depth = outer
        return [*lines, head, *indented(body, writer.indent), writer.closing]

    def _names_for_cases(self) -> tuple[str, str]:
        """For what is left to do at the present depth, and for the places of a case."""
        if len(self._by_depth) == len(self.indices):
            self._by_depth.append((self._own("todo"), self._own("k", "j", "i")))
        return self._by_depth[len(self.indices)]

    def _chosen(self, cases: Cases, name: str, guarded: tuple[str, str] | None) -> list[str]:
        """A new variable. `guarded` has the domain's blank and its mask, if it must keep to it.

        Where no harm can come of it, the last case is computed for all elements, and each earlier
        one then overwrites its own. That takes no record of what is left to do.
        """
        cases, depth = _flattened(cases), len(self.indices)
        *earlier, last = cases
        if not all(self._is_harmless(each) for each in cases[1:]) or (
            guarded and not all(map(_fails_on_nan, earlier))
        ):
            start, todo = guarded or (self._like(self.writer.nan_like), None)
            return [self._set(name, start), *self._cases(cases, name, depth, todo)]
        comment, steps, result = last.block
        outer = dict(self.depth)
        lines = ["", *self.writer.remark(comment), *self._steps(steps)]
        if isinstance(result, tuple):
            lines += self._chosen(result, name, guarded)
        elif guarded and not keeps_nan(last.tree):
            lines.append(self._set(name, f"{self._printer()(result)} + {guarded[0]}"))
        else:
            lines.append(self._set(name, self._vector(result)))
        self.depth = outer
        for case in reversed(earlier):
            lines += self._case(case, name, depth, self._printer().test(case.alternatives), None)
        is_short = not any(each.block.comment or each.block.steps for each in cases)
        return [*filter(None, lines)] if is_short else [*lines, ""]

    def _is_harmless(self, case: CodeCase) -> bool:
        """On the elements of other cases, is it quick, real and free of warnings?"""
        nodes = (each for each in walk(case.tree) if isinstance(each, Op))
        return all(
            (isinstance(each.operation, _TOTAL) or each.operation is ops.Compound.NAN)
            and not self.definition.facts.hazard(each) & Hazard.NOT_REAL
            for each in nodes
        )

    def _cases(self, cases: Cases, name: str, depth: int, start: str | None) -> list[str]:
        """Fill in a variable that lives at this depth, where `start` holds or else everywhere."""
        todo = self._names_for_cases()[0]
        lines = [self._set(todo, start or self._like(self.writer.true_like))]
        *earlier, last = cases
        for case in earlier:
            test = self._printer().test(case.alternatives)
            tested = variables(*(each.value for tests in case.alternatives for each in tests))
            if start or case is not cases[0] or tested <= self.scalars:
                test = f"{todo} & ({test})" if len(case.alternatives) > 1 else f"{todo} & {test}"
            lines += self._case(case, name, depth, test, todo)
        return [*lines, *self._case(last, name, depth, todo, None), ""]

    def _case(
        self, case: CodeCase, name: str, depth: int, rows: str, todo: str | None
    ) -> list[str]:
        """On the elements where `rows` holds, which are then struck from `todo`."""
        writer, index, outer = self.writer, self._names_for_cases()[1], dict(self.depth)
        comment, steps, result = case.block
        lines = ["", *writer.remark(comment), self._set(index, writer.places.format(rows))]
        if todo:
            lines.append(self._set(writer.element.format(todo, index), writer.false))
        self.indices.append(index)
        lines += self._steps(steps)
        if isinstance(result, tuple):
            lines += self._cases(result, name, depth, None)
        else:
            lines.append(self._set(self._share(name, depth), self._printer()(result)))
        self.indices.pop()
        self.depth = outer
        return lines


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


def _fails_on_nan(case: CodeCase) -> bool:
    """Does it leave alone the elements outside the domain, all of whose inputs are NaN?"""
    return all(
        any(each.test is not Test.NOT_ZERO and keeps_nan(each.value) for each in tests)
        for tests in case.alternatives
    )
