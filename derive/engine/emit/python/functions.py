"""Python functions that are quick on scalars and on NumPy arrays alike."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from derive.engine.emit.comments import formula_comment
from derive.engine.emit.infix import Fragment, InfixPrinter
from derive.engine.emit.python.cases import CaseFunctions
from derive.engine.emit.python.entry_points import EntryPoints
from derive.engine.emit.python.library import KEYWORDS, global_names, helper_names
from derive.engine.emit.python.text import (
    NUMPY_USAGE,
    ON_ARRAYS,
    ON_SCALARS,
    bracketed,
    defined,
    with_docstring,
)
from derive.engine.emit.writer import PublicFunction, Writer, library_of
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.layout import CodeLayout
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.statements import Style
from derive.engine.formula import Formula
from derive.engine.functions import Function

__all__ = ["NumPyWriter"]

_ON_EITHER = ON_ARRAYS._replace(finite="xp.isfinite({})")
_DIALECTS = {"math": ON_SCALARS, "np": ON_ARRAYS, "xp": _ON_EITHER}
# These are in `support`.
_WRITTEN_BY_HAND = (ops.PHI1, ops.MIN, ops.MAX, ops.EXPDD, ops.POW_BY_LOG)


class NumPyWriter(Writer):
    dialect = _ON_EITHER
    style = Style(lazy=False, reuses_checks=False)
    usage = NUMPY_USAGE
    comment_mark = "#"
    private_prefix = "_"
    keywords, special_functions = KEYWORDS, global_names()
    library: ClassVar = library_of("numpy")
    sources: ClassVar = {}
    closure = "lambda {t}, {rest}: {}"
    #: The helper that takes arrays to a kernel. A snippet does without labels and masks.
    runs_kernel = "_blockwise"
    #: What the call that is being printed works on: `math`, `np` or `xp`.
    works_on = "xp"

    @cached_property
    def loops(self) -> dict[tuple[str, ...], str]:
        return {}

    def helper_words(self) -> list[str]:
        return [*super().helper_words(), *(each[1:] for each in helper_names())]

    def helper_name(self, word: str) -> str:
        """Snippets that are pasted together define a helper alike."""
        return f"_{word}"

    def invocation(self, name: str, arguments: Sequence[str]) -> str:
        return f"{name}({', '.join([self.works_on, *arguments])})"

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        listed = ", ".join(arguments)
        match operation:
            case ops.Compound.NAN:
                return "np.nan"
            case ops.Polynomial(coefficients):
                return f"_horner({coefficients!r}, {listed})"
            case ops.Compound.IS_INTEGER:
                return f"np.floor({listed}) == {listed}"
            case ops.ABS:
                return f"abs({listed})"
            case ops.MIN | ops.MAX if self.works_on == "np":
                return f"np.{operation.spelling('numpy')}({listed})"
            case _ if operation in _WRITTEN_BY_HAND:
                return self.invocation(f"_{ops.word(operation)}", arguments)
            case Function() if operation in self.library:
                names = {"math": operation.spelling("math"), "np": operation.spelling("numpy")}
                if self.works_on in names or names["math"] == names["np"]:
                    return f"{self.works_on}.{names.get(self.works_on, names['np'])}({listed})"
                return f"(np.{names['np']} if xp is np else math.{names['math']})({listed})"
        return super().call(operation, arguments)

    def _printers(
        self, definition: Definition, identifiers: Mapping[str, str]
    ) -> tuple[CodeLayout, dict[str, InfixPrinter]]:
        layout, write = self.prepared(definition, identifiers)

        def printer(module: str) -> InfixPrinter:
            def call(operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
                before, self.works_on = self.works_on, module
                text = write.call(operation, arguments)
                self.works_on = before
                return text

            return InfixPrinter(_DIALECTS[module], write.names, call)

        return layout, {module: printer(module) for module in _DIALECTS}

    def described(self, words: str, definition: list[str]) -> list[str]:
        return with_docstring(words, definition)

    def routine(
        self, name: str, definition: Definition, identifiers: Mapping[str, str]
    ) -> list[str]:
        printers = self._printers(definition, identifiers)
        parts = CaseFunctions(self, name, definition, *printers, self.loops)
        return _in_a_row([parts.routine(), *parts.cases])

    def public(self, function: PublicFunction) -> list[str]:
        name, parameters = function.name, function.parameters
        like = [f"{each}: ArrayLike" for each in parameters]
        return [
            "@overload",
            *bracketed(
                f"def {name}(", [f"{each}: float" for each in parameters], ") -> float: ..."
            ),
            "@overload",
            *bracketed(f"def {name}(", like, ") -> float | _Array: ..."),
            *defined(name, like, "float | _Array", function.body, function.comment),
        ]

    def formula(self, formula: Formula) -> list[str]:
        """The public function, its kernel for arrays, and a function for each case."""
        definition, name = self.definitions[formula], self.names[formula]
        printers = self._printers(definition, self.identifiers)
        parts = EntryPoints(self, f"_{name}", definition, *printers, self.loops)
        text = formula_comment(formula, parts.names, self.usage, self.codes[formula].remark)
        if not parts.parameters:
            return _in_a_row([defined(name, [], "float", parts.constant(), text), *parts.cases])
        shared, body = parts.shared_body(), parts.on_scalars()
        kernel = self.fresh(f"_{name}__block")
        inputs = [f"{each}={each}" for each in parts.parameters]
        body += bracketed(f"return {self.runs_kernel}(", [kernel, *inputs], ")", 4)
        arrays = [f"{each}: _Array" for each in parts.parameters]
        public = self.public(PublicFunction(name, parts.parameters, text, body))
        on_arrays = defined(kernel, arrays, "_Real", parts.on_arrays())
        return _in_a_row([public, on_arrays, shared, *parts.cases])


def _in_a_row(functions: Sequence[list[str]]) -> list[str]:
    return "\n\n\n".join("\n".join(each) for each in functions if each).split("\n")
