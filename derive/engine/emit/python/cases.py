"""A definition as Python functions: one for its body, and one for each case and each loop.

Each takes the module `xp`: `math` for floats, or NumPy for the elements that are the case's. So
each expression is written once.
"""

from collections.abc import Mapping, Sequence
from typing import TypeGuard

from derive.engine.emit.infix import WIDTH, InfixPrinter, indented
from derive.engine.emit.names import distinct
from derive.engine.emit.python.text import bracketed, defined, with_docstring
from derive.engine.emit.writer import Writer
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.passes.layout import (
    Cases,
    CodeBlock,
    CodeCase,
    CodeLayout,
    CodeLoop,
    CodeStage,
    CodeStep,
    reads,
)
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.quadrature import INTEGRAND
from derive.engine.floats.tree import Node, Op, Var, walk

__all__ = ["CaseFunctions"]


class CaseFunctions:
    """Their names start with `stem`. `printers` has one for each of `math`, `np` and `xp`."""

    def __init__(
        self,
        writer: Writer,
        stem: str,
        definition: Definition,
        layout: CodeLayout,
        printers: Mapping[str, InfixPrinter],
        loops: dict[tuple[str, ...], str],
    ) -> None:
        #: The name of each loop's function in the module so far, by its text.
        self._loops = loops
        self.writer, self.stem, self.definition, self.layout = writer, stem, definition, layout
        self.printers, self.names = printers, printers["xp"].names
        self.parameters = [self.names[each] for each in definition.parameters]
        #: The definitions of the cases' and the loops' functions so far.
        self.cases: list[list[str]] = []
        self._entries: dict[int, list[str]] = {}
        self._choices: dict[str, CodeStep] = {}

    def function(self, name: str, parameters: Sequence[str], block: CodeBlock) -> list[str]:
        return _private(name, parameters, self.block(block, "xp", name), block.comment)

    def routine(self) -> list[str]:
        """A formula's own body is worth the lines that make scalars quick."""
        body = self.layout.body
        if not (self.definition.is_body and isinstance(body.result, tuple)):
            return self.function(self.stem, self.parameters, body)
        lines = [
            *self.steps(body.steps, "xp"),
            "if xp is np:",
            *indented(self.table("return", body.result, "np", self.stem)),
            *self.tests_in_turn(body.result, "{}", 8),
        ]
        return _private(self.stem, self.parameters, lines, "")

    def block(self, block: CodeBlock, module: str, stem: str) -> list[str]:
        lines = self.steps(block.steps, module)
        if isinstance(block.result, tuple):
            return [*lines, *self.table("return", block.result, module, stem)]
        return [*lines, f"return {self.printers[module](block.result)}"]

    def steps(self, steps: Sequence[CodeStep], module: str, in_place: bool = False) -> list[str]:
        lines = []
        for step in steps:
            name = self.names[step.name]
            if isinstance(step.value, CodeLoop):
                lines += self._loop(step.name, step.value, module)
            elif isinstance(step.value, tuple):
                is_first = self._choices.setdefault(name, step) is step  # scopes share names
                stem = f"{self.stem}__{name if is_first else f'other_{name}'}"
                lines += self.writer.remark(step.comment)
                lines += self.table(f"{name} =", step.value, module, stem)
                lines += self.writer.remark(step.sequel)
            elif in_place and step.is_update and (updates := _updates(Var(step.name), step.value)):
                lines += [f"{name} {sign} {self.printers[module](each)}" for sign, each in updates]
            else:
                lines.append(f"{name} = {self.printers[module](step.value)}")
        return lines

    def _loop(self, index: str, loop: CodeLoop, module: str) -> list[str]:
        """It is a function of its own, so that elements can drop out of it."""
        write, names = self.printers[module], self.names
        own = [name for name, _ in loop.starts]
        inputs = loop.inputs - {index, *own}
        fixed = [names[each] for each in names if each in inputs]
        if id(loop) not in self._entries:
            self._entries[id(loop)] = [self._loop_function(index, loop, fixed)]
        starts = f"({', '.join(_tuple([write(value) for _, value in loop.starts]))})"
        arguments = [module, *self._entries[id(loop)], write(loop.steps), starts, *fixed]
        results = [names[each] if each in loop.results else "_" for each in own]
        *earlier, last = bracketed("(", _tuple(results), ") = _repeat(", 4)
        if not earlier and len(results) > 1:
            last = f"{', '.join(results)} = _repeat("
        return [*earlier, *bracketed(last, arguments, ")", 8)]

    def _loop_function(self, index: str, loop: CodeLoop, fixed: Sequence[str]) -> str:
        """Its name. Any but the first loop is named after what it finds."""
        own, place = [self.names[name] for name, _ in loop.starts], len(self.cases)
        found = next(self.names[name] for name, _ in loop.starts if name in loop.results)
        (indices,) = distinct(["indices"], self.writer.reserved, self.names.values()).values()
        in_place = _owns_its_variables(loop)
        stages = [line for stage in loop.stages for line in self._stage(stage, in_place)]
        counter = self.names[index] if index in loop.inputs else "_"
        results = f"({own[0]},)" if len(own) == 1 else ", ".join(own)
        body = [f"for {counter} in {indices}:", *indented(stages), f"return {results}"]
        parameters = [indices, *own, *fixed]
        if (text := (*parameters, *body)) not in self._loops:
            name = f"{self.stem}__loop"
            name = self.writer.fresh(f"{name}_for_{found}" if name in self.writer.taken else name)
            self.cases.insert(place, _private(name, parameters, body, loop.comment))
            self._loops[text] = name
        return self._loops[text]

    def _stage(self, stage: CodeStage, in_place: bool) -> list[str]:
        before, remark = self.steps(stage.before, "xp"), self.writer.remark(stage.comment)
        steps = self.steps(stage.steps, "xp", in_place)
        if not stage.alternatives:
            return [*remark, *steps]
        test = f"_any(xp, {self.printers['xp'].test(stage.alternatives)})"
        if stage.is_exit:
            return [*remark, *before, f"if not {test}:", "    break"]
        return [*before, f"if {test}:", *indented([*remark, *steps])]

    def table(self, start: str, cases: Cases, module: str, stem: str) -> list[str]:
        """A call of `_choose`, with a row for each case unless they are two short ones."""
        rows = [f"{module},"]
        for case in cases:
            is_last = case is cases[-1]
            test = "True" if is_last else self.printers[module].test(case.alternatives)
            if self._as_it_is(case.block):  # so that no function holds its comment
                rows += self.writer.remark(case.block.comment)
            rows += bracketed("(", [test, *self._entry(case, stem)], "),", 8)
        line = f"{start} _choose({' '.join(rows).removesuffix(',')})"
        if len(rows) == 3 and len(line) + 8 <= WIDTH:
            return [line]
        return [f"{start} _choose(", *indented(rows), ")"]

    def _as_it_is(self, block: CodeBlock) -> list[str] | None:
        """A number or a variable; or a routine and its arguments, if they need no computing."""
        write, result = self.printers["xp"], block.result
        if block.steps or isinstance(result, tuple):
            return None
        if _is_value(block):
            return [write(result)]
        if _is_flat(result) and isinstance(result.operation, ops.RoutineCall):
            return [write(result).partition("(")[0], *map(write, result.args)]
        return None

    def _entry(self, case: CodeCase, stem: str) -> list[str]:
        """A function and its arguments, or a value."""
        if id(case) not in self._entries:
            entry = self._as_it_is(case.block)
            if entry is None:
                name = self.writer.fresh(f"{stem}{'_' if '__' in stem else '__'}{case.name}")
                used = reads(case.block)
                entry = [name, *(text for each, text in self.names.items() if each in used)]
                place = len(self.cases)
                self.cases.insert(place, self.function(name, entry[1:], case.block))
            self._entries[id(case)] = entry
        return self._entries[id(case)]

    def tests_in_turn(self, cases: Cases, conversion: str, margin: int) -> list[str]:
        """For scalars. `conversion` is a template for what is done to a function's result."""
        before, after = conversion.split("{}")
        lines = []
        for case in cases:
            first, *arguments = self._entry(case, self.stem)
            returned = [f"return {first}"]
            if not _is_value(case.block):
                head = f"return {before}{first}("
                returned = bracketed(head, ["math", *arguments], f"){after}", margin)
            if case is cases[-1]:
                lines += returned
            else:
                test = self.printers["math"].test(case.alternatives)
                lines += [f"if {test}:", *indented(returned)]
        return lines


def _private(name: str, parameters: Sequence[str], body: Sequence[str], words: str) -> list[str]:
    lines = defined(name, ["xp: Any", *(f"{each}: _Real" for each in parameters)], "_Real", body)
    return with_docstring(words, lines) if words else lines


def _is_value(block: CodeBlock) -> bool:
    """Is it a variable, a number of either sign, or NaN?"""
    result = block.result
    if block.steps or isinstance(result, tuple):
        return False
    if _is_flat(result) and result.operation in (ops.NEG, ops.Compound.NAN):
        return not variables(result)
    return not isinstance(result, Op)


def _is_flat(node: Node) -> TypeGuard[Op]:
    return isinstance(node, Op) and not any(isinstance(each, Op) for each in node.args)


def _owns_its_variables(loop: CodeLoop) -> bool:
    """A choice may give another array itself, and an integrand one of another shape."""
    updates = (each.value for stage in loop.stages for each in stage.steps if each.is_update)
    return INTEGRAND not in loop.inputs and all(isinstance(each, Op) for each in updates)


def _updates(variable: Var, value: Node) -> list[tuple[str, Node]]:
    """The sums and products that turn the variable into this value in place, if there are such."""
    if isinstance(value, Op) and value.operation in (ops.ADD, ops.MUL):
        for own, other in (value.args, value.args[::-1]):
            earlier = _updates(variable, own)
            if (earlier or own == variable) and variable not in walk(other):
                return [*earlier, ("+=" if value.operation is ops.ADD else "*=", other)]
    return []


def _tuple(items: list[str]) -> list[str]:
    return [f"{items[0]},"] if len(items) == 1 else items
