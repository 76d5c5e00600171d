"""Short NumPy functions: the last case on whole arrays, and each other on its own elements."""

import re
from collections.abc import Sequence
from typing import ClassVar

from derive.engine.emit.infix import Fragment, InfixPrinter, indented
from derive.engine.emit.python.library import KEYWORDS, global_names, helper_names
from derive.engine.emit.python.text import (
    NUMPY_USAGE,
    ON_ARRAYS,
    array_test,
    bracketed,
    defined,
    literal,
    with_docstring,
)
from derive.engine.emit.statement_writer import gives_nan
from derive.engine.emit.vector_body import VectorBody
from derive.engine.emit.vector_writer import VectorWriter
from derive.engine.emit.writer import PublicFunction, library_of
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.layout import CodeLayout
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.statements import Style
from derive.engine.formula import Formula

__all__ = ["MaskWriter"]

_VARIABLE = re.compile(r"(?<![\w.])[A-Za-z]\w*\b(?![(.])")
_PHI1 = '''
def $phi1(z: _Array) -> _Array:
    """(exp(z) - 1) / z, which is 1 at z = 0."""
    return np.where(z == 0.0, 1.0, np.expm1(z) / z)
'''


class MaskWriter(VectorWriter):
    """For formulas that have parameters, and no loop."""

    dialect = ON_ARRAYS
    style = Style(lazy=False)
    usage = NUMPY_USAGE
    comment_mark = "#"
    private_prefix = "_"
    keywords, special_functions = KEYWORDS, global_names()
    library: ClassVar = {
        **library_of("numpy", "np."),
        ops.ABS: "abs({})",
        ops.Scaling.NEAREST: "np.rint({})",
        ops.Compound.NAN: "np.nan",
        ops.Compound.IS_INTEGER: "np.floor({0}) == {0}",
        ops.Compound.SPREAD: "np.full_like({1}, {0})",
    }
    sources: ClassVar = {"phi1": _PHI1}
    is_quiet = True
    assignment = "{} = {}"
    element = "{}[{}]"
    places = "np.flatnonzero({})"
    copy = "{}.copy()"
    either = "np.where({}, {}, {})"

    def helper_words(self) -> list[str]:
        return [*super().helper_words(), *(each[1:] for each in helper_names())]

    def invocation(self, name: str, arguments: Sequence[str]) -> str:
        """A routine picks elements of its arguments, which a float does not have."""
        if not any(map(_VARIABLE.search, arguments)):
            arguments = [f"np.atleast_1d({each})" for each in arguments]
        return super().invocation(name, arguments)

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        if isinstance(operation, ops.Polynomial):
            return f"np.polyval([{self.coefficients(operation)}], {arguments[0]})"
        if operation is ops.EXPDD:
            return f"_expdd(np, {', '.join(arguments)})"
        return super().call(operation, arguments)

    def statements(
        self, definition: Definition, layout: CodeLayout, write: InfixPrinter
    ) -> list[str]:
        if not definition.guards:
            return super().statements(definition, layout, write)
        body = VectorBody(self, definition, write)
        names, value, shape = body.parameters, body.value, body.own("shape")

        def checked(parameter: str, rule: str, tests: Sequence[str], margin: int) -> list[str]:
            name = write.names[parameter]
            arguments = [f'"{name}"', name, literal(rule), write.all_of(tests)]
            return bracketed("_check(", arguments, ")", margin)

        targets = f"{shape}, {', '.join(names)}"
        lines = bracketed(f"{targets} = _flattened(", [f"{x}={x}" for x in names], ")", 4)
        for guard in definition.guards:
            tests = [*self.finite_bounds(guard, write), *self.wholeness(guard, write)]
            lines += checked(guard.name, guard.rule, tests, 4)
        quiet = []
        for (steps, each), whole in zip(layout.checks, definition.requirements, strict=True):
            quiet += body.steps(steps)
            quiet += checked(each.parameter, each.rule, [array_test(each, whole, write)], 8)
        computing, result = body.computed(layout.body)
        quiet += computing if result == value else [*computing, f"{value} = {result}"]
        lines += [
            'with np.errstate(all="ignore"):',
            *indented("\n".join(quiet).strip().split("\n")),
        ]
        if not gives_nan(definition.tree):
            lines.append(f"{value}[np.isnan({names[0]})] = np.nan")
        return [*lines, f"return {value}.reshape({shape}) if {shape} else {value}.item()"]

    def fitted(self, line: str) -> list[str]:
        return [line]  # `defined` folds it

    def ending(self, value: str, name: str) -> list[str]:
        return [f"return {value}"]

    def described(self, words: str, definition: list[str]) -> list[str]:
        return with_docstring(words, definition)

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        return defined(name, [f"{each}: _Array" for each in parameters], "_Array", body)

    def public(self, function: PublicFunction) -> list[str]:
        typed = [f"{each}: ArrayLike" for each in function.parameters]
        return defined(function.name, typed, "Any", function.body, function.comment)

    def formula(self, formula: Formula) -> list[str]:
        return self.public(self.function(formula))
