"""What C, JavaScript and Rust share: guards, branches, and the helpers that a file needs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from string import Template
from typing import ClassVar, NamedTuple, Self

from derive.engine.emit.comments import formula_comment, model_comment, visible
from derive.engine.emit.descriptions import NOTICE, wrap
from derive.engine.emit.infix import WIDTH, InfixPrinter, indented
from derive.engine.emit.names import function_names, legal_names
from derive.engine.emit.record import Codes
from derive.engine.emit.shared_routines import SharedRoutines
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import integrates, needed, variables
from derive.engine.floats.helper_routines import helper_routine
from derive.engine.floats.sign_tests import with_early_tests
from derive.engine.floats.tree import Assignment, Program, Routine
from derive.engine.formula import Formula, Model
from derive.engine.functions import FUNCTIONS
from derive.system.errors import InputError

__all__ = ["Function", "Writer", "block_comment", "library_of", "paragraphs", "python_only"]

_USAGE = "Input outside the domain, or NaN, gives NaN."


def python_only(program: Program) -> str | None:
    """Why only Python can evaluate the formula, if that is so."""
    if integrates(program):
        return "it needs numerical integration, which only the python target has"
    return None


def library_of(library: str, prefix: str = "") -> dict[ops.Operation, str]:
    """A template for each function of the table that the library has."""
    return {
        each: f"{prefix}{spelling}({', '.join(['{}'] * each.arity)})"
        for each in FUNCTIONS.values()
        if (spelling := each.spelling(library))
    }


def block_comment(lines: Sequence[str], opening: str = "/*") -> list[str]:
    """No line can close the comment, open another, or end in the trigraph for a backslash."""
    safe = [line.replace("*/", "* /").replace("/*", "/ *").replace("??/", "?? /") for line in lines]
    if len(safe) == 1:
        return [f"{opening} {safe[0]} */"]
    return [opening, *(f" * {line}".rstrip() for line in safe), " */"]


def paragraphs(*parts: Sequence[str]) -> str:
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


class Function(NamedTuple):
    """A public function. `routines` are the private ones that it is the first to call."""

    name: str
    parameters: list[str]
    comment: list[str]
    body: list[str]
    routines: list[list[str]]


class _Printer(InfixPrinter):
    def __init__(self, names: Mapping[str, str], infinity: str, call: Callable[..., str]) -> None:
        super().__init__(names)
        self.infinity, self._call = infinity, call

    def call(self, operation: ops.Operation, *arguments: str) -> str:
        return self._call(operation, *arguments)


class Writer(ABC):
    """Writes the functions of one file, and notes the helpers that they call."""

    language: ClassVar[str]
    infinity: ClassVar[str]
    nan: ClassVar[str]
    equals: ClassVar[str] = "=="
    #: Templates for a constant, an `if`, a function's last statement, and an unused parameter.
    assignment: ClassVar[str]
    test: ClassVar[str] = "if ({}) {{"
    last: ClassVar[str] = "return {};"
    unused: ClassVar[str | None] = None
    #: Templates for the operations that the language has.
    library: ClassVar[Mapping[ops.Operation, str]]
    #: The source of the helpers that are not trees, with `$name` for a helper's identifier.
    sources: ClassVar[Mapping[str, str]]
    #: What nothing can be called, and what only a function cannot.
    keywords: ClassVar[frozenset[str]]
    special_functions: ClassVar[frozenset[str]]

    def __init__(self, formulas: Sequence[Formula], codes: Codes, stem: str = "") -> None:
        self.names = function_names(formulas, self.reserved_for_function)
        self.codes = codes
        #: Sets this file's helpers apart from those of any other that is pasted beside it.
        self.stem = stem or next(iter(self.names.values()), "lossq")
        self.shared = SharedRoutines(self.stem, self.routine_name)
        #: The helpers so far, each after those that it calls.
        self.helpers: dict[str, list[str]] = {}

    @classmethod
    def for_models(cls, models: Sequence[Model], codes: Codes, stem: str) -> Self:
        return cls([formula for model in models for formula in model.formulas], codes, stem)

    @classmethod
    def reserved(cls, name: str) -> bool:
        return name in cls.keywords

    @classmethod
    def reserved_for_function(cls, name: str) -> bool:
        return cls.reserved(name) or name in cls.special_functions

    @abstractmethod
    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        """The definition of a function that only this file calls."""

    @abstractmethod
    def public(self, function: Function) -> list[str]:
        """The definition of an exported function, under its comment."""

    def comment(self, lines: Sequence[str]) -> list[str]:
        return [f"// {line}".rstrip() for line in lines]

    def helper_name(self, name: str) -> str:
        return f"_{self.stem}_{name}"

    def routine_name(self, function: str, name: str) -> str:
        return f"_{function}_in_{name}"

    def tuned(self, program: Program) -> Program:
        """The same roundings, arranged as suits this language."""
        return program

    def expdd(self, nodes: Sequence[str]) -> str:
        return f"{self.helper('expdd')}([{', '.join(nodes)}])"

    def functions(self) -> list[Function]:
        """For a snippet, which must have every formula that was asked for."""
        for formula in self.names:
            if reason := python_only(self.codes[formula].program):
                raise InputError(
                    f"{formula.name} cannot be written in {self.language}: {reason}. "
                    "Use python as the target."
                )
        return [self.function(formula) for formula in self.names]

    def sections(
        self, models: Sequence[Model], define: Callable[[Function], list[str]] | None = None
    ) -> list[list[str]]:
        """For a whole file, where a comment stands in for a formula that only Python has."""
        parts = []
        for model in models:
            parts.append(self.comment(model_comment(model)))
            for formula in model.formulas:
                if reason := python_only(self.codes[formula].program):
                    text = wrap(f"{formula.name} is left out: {reason}.", hanging="")
                    parts.append(self.comment(visible(text)))
                elif define:
                    parts.append(define(self.function(formula)))
                else:
                    function = self.function(formula)
                    parts += [*function.routines, self.public(function)]
        return parts

    def snippet(self) -> str:
        """For a language that lets a function be called above its definition."""
        functions = self.functions()
        return paragraphs(
            self.comment(["Generated by lossq."]),
            *map(self.public, functions),
            *(routine for function in functions for routine in function.routines),
            *self.helpers.values(),
        )

    def module(self, models: Sequence[Model]) -> str:
        """Likewise."""
        return paragraphs(self.comment([NOTICE]), *self.sections(models), *self.helpers.values())

    def function(self, formula: Formula) -> Function:
        name = self.names[formula]
        program = self.tuned(with_early_tests(self.codes[formula].program))
        routines, new = self.shared.claim(formula, name, program)
        write = self._printer(program, routines)
        return Function(
            name,
            [write.names[each] for each in program.parameters],
            formula_comment(formula, write.names, _USAGE, self.codes[formula].remark),
            [*self._guards(program, write), *self._branches(program, write)],
            [self._routine(routines[each.name], each, routines) for each in new],
        )

    def helper(self, name: str) -> str:
        """The identifier of a helper, which the file will now carry."""
        if name not in self.helpers:
            self.helpers[name] = self.carried(name, self.define_helper(name))
        return self.helper_name(name)

    def define_helper(self, name: str) -> list[str]:
        if name in self.sources:
            source = Template(self.sources[name].strip())
            others = {each: self.helper(each) for each in source.get_identifiers() if each != name}
            return source.substitute(others | {name: self.helper_name(name)}).splitlines()
        raise NotImplementedError(f"{type(self).__name__} cannot print {name}")

    def _tree_helper(self, name: str, words: str, routine: Routine) -> str:
        if name not in self.helpers:
            lines = self._routine(self.helper_name(name), routine, {})
            self.helpers[name] = self.carried(name, [*self.comment([words]), *lines])
        return self.helper_name(name)

    def carried(self, name: str, lines: list[str]) -> list[str]:
        """A helper's definition, as a file holds it."""
        return lines

    def _printer(self, program: Program | Routine, routines: Mapping[str, str]) -> _Printer:
        def call(operation: ops.Operation, *arguments: str) -> str:
            name = ops.word(operation)
            if isinstance(operation, ops.RoutineCall):
                callee = routines[operation.routine]
            elif operation is ops.EXPDD:
                return self.expdd(arguments)
            elif name in self.sources:
                callee = self.helper(name)
            elif found := helper_routine(operation):
                callee = self._tree_helper(name, *found)
            elif operation in self.library:
                return self.library[operation].format(*arguments)
            else:
                raise NotImplementedError(f"{type(self).__name__} cannot print {name}")
            return f"{callee}({', '.join(arguments)})"

        return _Printer(legal_names(program, self.reserved), self.infinity, call)

    def _routine(self, name: str, routine: Routine, routines: Mapping[str, str]) -> list[str]:
        write = self._printer(routine, routines)
        used = set()
        for branch in routine.branches:
            tests = () if branch is routine.branches[-1] else branch.conditions
            roots = [branch.result, *(each.value for each in tests)]
            steps = needed([*routine.prelude, *branch.assignments], roots)
            used |= variables(*roots, *(each.value for each in steps))
        idle = [write.names[each] for each in routine.parameters if each not in used]
        body = [*map(self.unused.format, idle)] if self.unused else []
        parameters = [write.names[each] for each in routine.parameters]
        return self.private(name, parameters, [*body, *self._branches(routine, write)])

    def _guards(self, program: Program, write: _Printer) -> list[str]:
        tests = [" && ".join(write.guard(guard)) for guard in program.guards]
        if not tests:
            return []
        head = self.test.format(f"!({' && '.join(tests)})")
        if len(head) + 4 > WIDTH:
            head = self.test.format("!({})".format("\n    && ".join(tests)))
        return [*head.splitlines(), f"    return {self.nan};", "}"]

    def _branches(self, program: Program | Routine, write: _Printer) -> list[str]:
        """A shared value is computed only when a test or the chosen branch needs it."""

        def assign(steps: Sequence[Assignment]) -> list[str]:
            return [self.assignment.format(write.names[s.name], write(s.value)) for s in steps]

        lines: list[str] = []
        waiting = list(program.prelude)
        for branch in program.branches:
            is_last = branch is program.branches[-1] or not branch.conditions
            tests = () if is_last else branch.conditions
            shared = needed(waiting, (each.value for each in tests))
            waiting = [each for each in waiting if each not in shared]
            body = self.comment(visible([branch.comment])) if branch.comment else []
            body += assign(needed([*waiting, *branch.assignments], [branch.result]))
            if is_last:
                return [*lines, *body, self.last.format(write(branch.result))]
            test = " && ".join(map(write.condition, tests)).replace("==", self.equals)
            lines += [*assign(shared), self.test.format(test)]
            lines += [*indented([*body, f"return {write(branch.result)};"]), "}"]
        raise AssertionError("a program has at least one branch")
