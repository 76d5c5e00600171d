"""Python functions for scalars and NumPy arrays.

A case is a function of its own, which takes the module `xp`: `math` for floats, or NumPy for the
elements that are the case's. So each expression is written once.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from derive.engine.emit.comments import formula_comment
from derive.engine.emit.infix import Dialect, Fragment, InfixPrinter, indented
from derive.engine.emit.python import library
from derive.engine.emit.python.text import (
    ON_SCALARS,
    bracketed,
    docstring,
    folded,
    literal,
    scalar_guard,
    with_docstring,
)
from derive.engine.emit.writer import PublicFunction, Writer, library_of
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.choices import cases_of
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.statements import (
    Cases,
    CodeBlock,
    CodeCase,
    CodeLayout,
    CodeLoop,
    CodeStage,
    CodeStep,
    Style,
    reads,
)
from derive.engine.floats.quadrature import INTEGRAND
from derive.engine.floats.tree import Condition, Guard, Node, Op, Test, Var, walk
from derive.engine.formula import Formula
from derive.engine.functions import Function

__all__ = ["NumPyWriter"]

_ON_ARRAYS = Dialect("np.inf", "np.isfinite({})", both="&", either="|", power=" ** ", pi="np.pi")
_ON_EITHER = _ON_ARRAYS._replace(finite="xp.isfinite({})")
_DIALECTS = {"math": ON_SCALARS, "np": _ON_ARRAYS, "xp": _ON_EITHER}
# These are in `support`.
_WRITTEN_BY_HAND = (ops.PHI1, ops.MIN, ops.MAX, ops.EXPDD, ops.POW_BY_LOG)
_FEW_STEPS = 3  # which may as well be written for scalars and again for arrays


class NumPyWriter(Writer):
    language = "Python"
    dialect = _ON_EITHER
    style = Style(lazy=False, reuses_checks=False)
    usage = (
        "Scalars give a float, and arrays are broadcast. Input outside the domain raises "
        "ValueError, and NaN gives NaN."
    )
    comment_mark = "#"
    private_prefix = "_"
    library: ClassVar = library_of("numpy")
    sources: ClassVar = {}
    closure = "lambda {t}, {rest}: {}"
    #: Is the code pasted by itself, so that a one-line formula should carry as little as it can?
    stands_alone = True
    #: What the call that is being printed works on: `math`, `np` or `xp`.
    works_on = "xp"

    @classmethod
    def reserved(cls, name: str) -> bool:
        return library.reserved(name)

    @classmethod
    def reserved_for_function(cls, name: str) -> bool:
        return library.reserved_for_function(name)

    def helper_words(self) -> list[str]:
        return [*super().helper_words(), *(each[1:] for each in library.helper_names())]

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

    def printer(self, write: InfixPrinter, module: str) -> InfixPrinter:
        def call(operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
            before, self.works_on = self.works_on, module
            text = write.call(operation, arguments)
            self.works_on = before
            return text

        return InfixPrinter(_DIALECTS[module], write.names, call)

    def described(self, words: str, definition: list[str]) -> list[str]:
        return with_docstring(words, definition)

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        typed = ["xp: Any", *(f"{each}: _Real" for each in parameters)]
        return _defined(name, typed, "_Real", body)

    def routine(
        self, name: str, definition: Definition, identifiers: Mapping[str, str]
    ) -> list[str]:
        parts = _Parts(self, name, definition, *self.prepared(definition, identifiers))
        return _in_a_row([parts.whole(name), *parts.cases])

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
            *_defined(name, like, "float | _Array", function.body, function.comment),
        ]

    def formula(self, formula: Formula) -> list[str]:
        """The public function, its kernel for arrays, and a function for each case."""
        definition, name = self.definitions[formula], self.names[formula]
        parts = _Parts(self, f"_{name}", definition, *self.prepared(definition, self.identifiers))
        text = formula_comment(formula, parts.write.names, self.usage, self.codes[formula].remark)
        if not parts.parameters or (self.stands_alone and parts.is_straight):
            like = [f"{each}: ArrayLike" for each in parts.parameters]
            body = parts.in_one_piece()
            return _in_a_row(
                [_defined(name, like, "Any" if like else "float", body, text), *parts.cases]
            )
        shared, body = parts.shared_body(), parts.on_scalars()
        kernel = self.fresh(f"_{name}__block")
        inputs = [f"{each}={each}" for each in parts.parameters]
        body += bracketed("return _blockwise(", [kernel, *inputs], ")", 4)
        arrays = [f"{each}: _Array" for each in parts.parameters]
        public = self.public(PublicFunction(name, parts.parameters, text, body))
        on_arrays = _defined(kernel, arrays, "_Real", parts.on_arrays())
        return _in_a_row([public, on_arrays, shared, *parts.cases])


def _defined(
    name: str, typed: Sequence[str], returns: str, body: Sequence[str], text: Sequence[str] = ()
) -> list[str]:
    rows = [*(docstring(text) if text else []), *(row for line in body for row in folded(line))]
    return [*bracketed(f"def {name}(", typed, f") -> {returns}:"), *indented(rows)]


def _in_a_row(functions: Sequence[list[str]]) -> list[str]:
    return "\n\n\n".join("\n".join(each) for each in functions if each).split("\n")


def _array_test(alternatives: Sequence[Sequence[Condition]], write: InfixPrinter) -> str:
    """`&` and `|` bind more tightly than a comparison."""
    texts = [[write.condition(each) for each in conditions] for conditions in alternatives]
    if len(texts) == len(texts[0]) == 1:
        return texts[0][0]
    return " | ".join(" & ".join(f"({each})" for each in tests) for tests in texts)


class _Parts:
    """The functions that make up one definition. Their names start with `stem`."""

    def __init__(
        self,
        writer: NumPyWriter,
        stem: str,
        definition: Definition,
        layout: CodeLayout,
        write: InfixPrinter,
    ) -> None:
        self.writer, self.stem, self.definition, self.layout = writer, stem, definition, layout
        self.write = write
        self.printers = {module: writer.printer(write, module) for module in _DIALECTS}
        self.parameters = [write.names[each] for each in definition.parameters]
        #: The definitions of the cases' functions so far.
        self.cases: list[list[str]] = []
        self._entries: dict[int, list[str]] = {}
        self._body: str | None = None

    @property
    def is_straight(self) -> bool:
        """Has it no choice to make, and no routine to call?"""
        trees = [each.tree for tree in self.definition.trees for each in cases_of(tree)]
        kinds = {type(node.operation) for tree in trees for node in _operations(tree)}
        is_one_case = not isinstance(self.layout.body.result, tuple)
        return is_one_case and not kinds & {ops.Choice, ops.RoutineCall, ops.Integral, ops.Loop}

    def function(self, name: str, parameters: Sequence[str], block: CodeBlock) -> list[str]:
        lines = self.writer.private(name, parameters, self._block(block, "xp", name))
        return self.writer.described(block.comment, lines) if block.comment else lines

    def whole(self, name: str) -> list[str]:
        """A formula's own body is worth the lines that make scalars quick."""
        body = self.layout.body
        if not (self.definition.is_body and isinstance(body.result, tuple)):
            return self.function(name, self.parameters, body)
        lines = [
            *self._steps(body.steps, "xp"),
            "if xp is np:",
            *indented(self._table("return", body.result, "np", name)),
            *self._tests_in_turn(body.result, "{}", 8),
        ]
        return self.writer.private(name, self.parameters, lines)

    def _block(self, block: CodeBlock, module: str, stem: str) -> list[str]:
        lines = self._steps(block.steps, module)
        if isinstance(block.result, tuple):
            return [*lines, *self._table("return", block.result, module, stem)]
        return [*lines, f"return {self.printers[module](block.result)}"]

    def _steps(self, steps: Sequence[CodeStep], module: str, in_place: bool = False) -> list[str]:
        lines = []
        for step in steps:
            name = self.write.names[step.name]
            if isinstance(step.value, CodeLoop):
                lines += self._loop(step.name, step.value, module)
            elif isinstance(step.value, tuple):
                lines += self._table(f"{name} =", step.value, module, f"{self.stem}__{name}")
            elif in_place and step.is_update and (updates := _updates(Var(step.name), step.value)):
                lines += [f"{name} {sign} {self.printers[module](each)}" for sign, each in updates]
            else:
                lines.append(f"{name} = {self.printers[module](step.value)}")
        return lines

    def _loop(self, index: str, loop: CodeLoop, module: str) -> list[str]:
        """It is a function of its own, so that elements can drop out of it."""
        write, names = self.printers[module], self.write.names
        own = [name for name, _ in loop.starts]
        fixed = [names[each] for each in names if each in loop.inputs - {index, *own}]
        variables = [names[each] for each in own]
        if id(loop) not in self._entries:
            self._entries[id(loop)] = [self.writer.fresh(f"{self.stem}__loop")]
            (indices,) = library.free_names(["indices"], names.values()).values()
            place = len(self.cases)
            in_place = _owns_its_variables(loop)
            stages = [line for stage in loop.stages for line in self._stage(stage, in_place)]
            counter = names[index] if index in loop.inputs else "_"
            body = [f"for {counter} in {indices}:", *indented(stages)]
            body += bracketed("return (", _tuple(variables), ")", 4)
            self.cases.insert(
                place,
                self.writer.private(
                    self._entries[id(loop)][0], [indices, *variables, *fixed], body
                ),
            )
            if loop.comment:
                self.cases[place] = self.writer.described(loop.comment, self.cases[place])
        starts = f"({', '.join(_tuple([write(value) for _, value in loop.starts]))})"
        arguments = [module, *self._entries[id(loop)], write(loop.steps), starts, *fixed]
        results = [names[each] if each in loop.results else "_" for each in own]
        *earlier, last = bracketed("(", _tuple(results), ") = _repeat(", 4)
        return [*earlier, *bracketed(last, arguments, ")", 4)]

    def _stage(self, stage: CodeStage, in_place: bool) -> list[str]:
        before, remark = self._steps(stage.before, "xp"), self.writer.remark(stage.comment)
        steps = self._steps(stage.steps, "xp", in_place)
        if not stage.alternatives:
            return [*remark, *steps]
        test = f"_any(xp, {_array_test(stage.alternatives, self.printers['xp'])})"
        if stage.is_exit:
            return [*remark, *before, f"if not {test}:", "    break"]
        return [*before, f"if {test}:", *indented([*remark, *steps])]

    def _table(self, start: str, cases: Cases, module: str, stem: str) -> list[str]:
        rows = [f"{module},"]
        for case in cases:
            is_last = case is cases[-1]
            test = "True" if is_last else _array_test(case.alternatives, self.printers[module])
            rows += self._note(case)
            rows += bracketed("(", [test, *self._entry(case, stem)], "),", 8)
        return [f"{start} _choose(", *indented(rows), ")"]

    def _note(self, case: CodeCase) -> list[str]:
        """The comment of a case that has no function to hold it."""
        return self.writer.remark(case.block.comment) if self._as_it_is(case.block) else []

    def _as_it_is(self, block: CodeBlock) -> list[str] | None:
        """A constant or a variable; or a routine and its arguments, if they need no computing."""
        write, result = self.printers["xp"], block.result
        if block.steps or isinstance(result, tuple):
            return None
        if not isinstance(result, Op):
            return [write(result)]
        if isinstance(result.operation, ops.RoutineCall) and len(_operations(result)) == 1:
            return [write(result).partition("(")[0], *map(write, result.args)]
        return None

    def _entry(self, case: CodeCase, stem: str) -> list[str]:
        """A function and its arguments, or a value."""
        if id(case) not in self._entries:
            entry = self._as_it_is(case.block)
            if entry is None:
                name = self.writer.fresh(f"{stem}{'_' if '__' in stem else '__'}{case.name}")
                used = reads(case.block)
                entry = [name, *(text for each, text in self.write.names.items() if each in used)]
                place = len(self.cases)
                self.cases.insert(place, self.function(name, entry[1:], case.block))
            self._entries[id(case)] = entry
        return self._entries[id(case)]

    def shared_body(self) -> list[str]:
        """One function for scalars and arrays, unless they would have little in common."""
        _, steps, result = self.layout.body
        most = _FEW_STEPS if isinstance(result, tuple) else 1
        if len(steps) <= most and all(isinstance(each.value, Node) for each in steps):
            return []
        self._body = self.writer.fresh(self.stem)
        return self.function(self._body, self.parameters, self.layout.body)

    def _called_body(self, module: str) -> str:
        return f"{self._body}({', '.join([module, *self.parameters])})"

    def on_scalars(self) -> list[str]:
        write, names = self.printers["math"], self.parameters
        lines = self._returned_float()
        tests: list[str] = []  # those with no step between them share a statement
        for steps, requirement in reversed(self.layout.checks):
            tests.insert(0, write.condition(requirement.condition))
            if steps:
                head = f"if {' and '.join(tests)}:"
                lines, tests = [*self._steps(steps, "math"), head, *indented(lines)], []
        tests[:0] = (scalar_guard(each, write) for each in self.definition.guards)
        guards = " and ".join(tests)
        conversions = [f"{each} = float({each})" for each in names]
        return [
            f"if {' and '.join(f'isinstance({each}, _SCALAR)' for each in names)}:",
            "    try:",
            *indented([*conversions, f"if {guards}:", *indented(lines)], 8),
            "    except (ArithmeticError, TypeError, ValueError):",
            "        pass  # floats raise or turn complex where NumPy gives infinity or NaN",
        ]

    def _returned_float(self) -> list[str]:
        write, (_, steps, result) = self.printers["math"], self.layout.body
        if self._body:
            return [f"return float({self._called_body('math')})"]
        lines = self._steps(steps, "math")
        if not isinstance(result, tuple):
            return [*lines, f"return float({write(result)})"]
        return [*lines, *self._tests_in_turn(result, "float({})", 20)]

    def _tests_in_turn(self, cases: Cases, conversion: str, margin: int) -> list[str]:
        """For scalars. `conversion` is a template for what is done to a function's result."""
        before, after = conversion.split("{}")
        lines = []
        for case in cases:
            first, *arguments = self._entry(case, self.stem)
            returned = bracketed(
                f"return {before}{first}(", ["math", *arguments], f"){after}", margin
            )
            if not (isinstance(case.block.result, Op | tuple) or case.block.steps):
                returned = [f"return {first}"]
            if case is cases[-1]:
                lines += returned
            else:
                lines += [
                    f"if {self.printers['math'].test(case.alternatives)}:",
                    *indented(returned),
                ]
        return lines

    def on_arrays(self) -> list[str]:
        lines = self._requirements("", 4)
        if self._body:
            return [*lines, f"return {self._called_body('np')}"]
        body = self.layout.body
        return [*lines, *self.writer.remark(body.comment), *self._block(body, "np", self.stem)]

    def _requirements(self, excused: str, margin: int) -> list[str]:
        """Elements where `excused` holds, if it is given, may fail the tests."""
        write, lines = self.printers["np"], []

        def required(parameter: str, rule: str, tests: Sequence[str]) -> list[str]:
            name = write.names[parameter]
            if excused:
                tests = [f"{excused} | {' & '.join(f'({each})' for each in tests)}"]
            return bracketed("_require(", [f'"{name}"', name, literal(rule), *tests], ")", margin)

        for guard in self.definition.guards:
            lines += required(guard.name, guard.rule, self._array_guard(guard))
        for steps, each in self.layout.checks:
            lines += self._steps(steps, "np")
            lines += required(each.parameter, each.rule, [write.condition(each.condition)])
        return lines

    def _array_guard(self, guard: Guard) -> list[str]:
        write = self.printers["np"]
        name, tests = write.names[guard.name], self.writer.bounds(guard, write)
        if not tests:
            tests = [write.condition(Condition(Var(guard.name), Test.FINITE))]
        elif not guard.upper:
            tests.append(f"{name} < np.inf")
        elif not guard.lower:
            tests.append(f"{name} > -np.inf")
        return [*tests, *self.writer.wholeness(guard, write)]

    def in_one_piece(self) -> list[str]:
        """With no path for scalars and no blocks, which would be longer than the formula."""
        names, (comment, steps, result) = self.parameters, self.layout.body
        quietly = 'with np.errstate(all="ignore"):'
        lines = [*self.writer.remark(comment), *self._steps(steps, "np")]
        if not names:
            if isinstance(result, tuple):
                lines += [*self._table("value =", result, "np", self.stem), "return float(value)"]
            else:
                lines.append(f"return float({self.printers['np'](result)})")
            return [quietly, *indented(lines)]
        assert not isinstance(result, tuple)
        own = library.free_names(["missing", "value"], self.write.names.values())
        missing, value = own.values()
        inputs = [f'{each} = _doubles("{each}", {each}).astype(float)' for each in names]
        if len(names) > 1:
            inputs.append(f"{', '.join(names)} = np.broadcast_arrays({', '.join(names)})")
        inputs.append(f"{missing} = {' | '.join(f'np.isnan({each})' for each in names)}")
        lines.append(f"{value} = np.where({missing}, np.nan, {self.printers['np'](result)})")
        return [
            quietly,
            *indented([*inputs, *self._requirements(missing, 8), *lines]),
            f"return {value} if {value}.ndim else float({value})",
        ]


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


def _operations(tree: Node) -> list[Op]:
    return [each for each in walk(tree) if isinstance(each, Op)]
