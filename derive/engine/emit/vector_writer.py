"""For the languages that work on whole vectors: each case is computed on its own elements."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

from derive.engine.emit.infix import WIDTH, Fragment, InfixPrinter, broken, indented
from derive.engine.emit.names import distinct
from derive.engine.emit.statement_writer import StatementWriter
from derive.engine.emit.vector_body import VectorBody
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.passes.choices import transformed
from derive.engine.floats.passes.layout import CodeLayout
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.ranges import Hazard
from derive.engine.floats.passes.statements import Style
from derive.engine.floats.tree import Node, Op, Var, walk
from derive.engine.functions import Function

__all__ = ["VectorWriter"]


class VectorWriter(StatementWriter):
    style = Style(lazy=False, hazards=Hazard.NOT_REAL)
    #: Can every operation take any doubles, with no warning and no complex result?
    is_quiet: ClassVar[bool] = False
    indent: ClassVar[int]
    #: Templates. The two `_like` give a vector of the shape of another.
    assignment: ClassVar[str]
    element: ClassVar[str]
    places: ClassVar[str]
    blank: ClassVar[str]
    copy: ClassVar[str] = "{}"
    either: ClassVar[str] = ""
    nan_like: ClassVar[str]
    true_like: ClassVar[str]
    false: ClassVar[str]
    negation: ClassVar[str]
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

    def as_doubles(self, parameters: Sequence[str]) -> list[str]:
        """Statements for a language in which other numbers would keep their type."""
        return []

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

    def statements(
        self, definition: Definition, layout: CodeLayout, write: InfixPrinter
    ) -> list[str]:
        return VectorBody(self, definition, write).lines(layout)

    def body(self, definition: Definition, layout: CodeLayout, write: InfixPrinter) -> list[str]:
        lines = self.statements(definition, layout, write)
        single = (line for line, before in zip(lines, ["", *lines], strict=False) if line or before)
        return [row for line in single for row in self.fitted(line)]

    def heading(self, line: str) -> list[str]:
        """The line that opens a function, as rows that fit the page."""
        first, *rest = [line] if len(line) <= WIDTH else self.fitted(line)
        return [first, *indented(rest, self.indent)]

    def fitted(self, line: str) -> list[str]:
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
