"""What every language's writer does: name a file's functions, and collect the helpers they call."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import count
from string import Template
from typing import ClassVar, NamedTuple, Self

from derive.engine.emit.comments import visible
from derive.engine.emit.descriptions import wrap
from derive.engine.emit.infix import Dialect, Fragment, InfixPrinter
from derive.engine.emit.names import distinct, function_names, in_ascii
from derive.engine.emit.record import Codes
from derive.engine.floats import operations as ops
from derive.engine.floats.helper_routines import helper_routine
from derive.engine.floats.passes.layout import CodeLayout
from derive.engine.floats.passes.linking import Definition, link, link_helper
from derive.engine.floats.passes.naming import counted
from derive.engine.floats.passes.statements import Style, laid_out
from derive.engine.floats.quadrature import quadrature
from derive.engine.floats.special.drafts import Draft
from derive.engine.floats.tree import Guard, Op, Var
from derive.engine.formula import Formula, Model
from derive.engine.functions import FUNCTIONS

__all__ = ["PublicFunction", "Writer", "library_of", "paragraphs"]

_HIGHEST_REMAINDER = 32
_COMMENT_WIDTH = 86

_laid_out = lru_cache(maxsize=1024)(laid_out)  # languages of one kind share the work


def library_of(library: str, prefix: str = "") -> dict[ops.Operation, str]:
    """A template for each function of the table that the library has."""
    return {
        each: f"{prefix}{spelling}({', '.join(['{}'] * each.arity)})"
        for each in FUNCTIONS.values()
        if (spelling := each.spelling(library))
    }


def paragraphs(*parts: Sequence[str]) -> str:
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


class PublicFunction(NamedTuple):
    name: str
    parameters: list[str]
    comment: list[str]
    body: list[str]


class Writer(ABC):
    """Writes the functions of one file."""

    dialect: ClassVar[Dialect]
    style: ClassVar[Style]
    #: What a function's comment says of its inputs.
    usage: ClassVar[str] = "Input outside the domain, or NaN, gives NaN."
    comment_mark: ClassVar[str]
    #: What the names of routines and helpers start with. No name of a user's does.
    private_prefix: ClassVar[str]
    #: Templates for the operations that the language has.
    library: ClassVar[Mapping[ops.Operation, str]]
    #: Helpers in the language itself, with `$name` for a helper's identifier. One that is named
    #: after an operation serves for it.
    sources: ClassVar[Mapping[str, str]]
    #: What nothing can be called, and what only a function cannot.
    keywords: ClassVar[frozenset[str]]
    special_functions: ClassVar[frozenset[str]]
    #: A template for a function of the two distances, and how a parameter is declared as one.
    closure: ClassVar[str]
    function_parameter: ClassVar[tuple[str, str]] = ("", "")

    def __init__(self, formulas: Sequence[Formula], codes: Codes, stem: str = "") -> None:
        self.codes, self.names = codes, self.public_names(formulas)
        self.formulas = list(formulas)
        functions, self.routines = link(tuple(codes[each].program for each in self.formulas))
        self.definitions = dict(zip(self.formulas, functions, strict=True))
        #: The helpers so far, each after those that it calls.
        self.helpers: dict[str, list[str]] = {}
        #: Sets a private name apart from those of any other file that is pasted beside this one.
        #: In a snippet it is that of the first formula to need the routine or the helper.
        self.stem = stem
        self._stems = {x: stem or self.names[each] for each, x in self.definitions.items()}
        self._stems |= {x: self._stems[functions[x.owner]] for x in self.routines.values()}
        self._stems_of_helpers: dict[str, str] = {}
        self.taken: set[str] = set()
        for own in dict.fromkeys(self._stems.values()):
            self.stem = own
            self.taken.update(map(self.helper_name, self.helper_words()))
        self._is_catalogue = stem == "lossq"
        self.identifiers = self.routine_identifiers()

    @classmethod
    def for_models(cls, models: Sequence[Model], codes: Codes, stem: str) -> Self:
        return cls([formula for model in models for formula in model.formulas], codes, stem)

    # Names

    @classmethod
    def reserved(cls, name: str) -> bool:
        return name in cls.keywords

    @classmethod
    def reserved_for_function(cls, name: str) -> bool:
        is_ours = name.startswith(cls.private_prefix) and not name.endswith("_")
        return is_ours or cls.reserved(name) or name in cls.special_functions

    def public_names(self, formulas: Sequence[Formula]) -> dict[Formula, str]:
        return function_names(formulas, self.reserved_for_function)

    @staticmethod
    def model_of(formula: Formula) -> str:
        return formula.name.rpartition(".")[0]

    def helper_words(self) -> list[str]:
        remainders = map(ops.Remainder, range(_HIGHEST_REMAINDER))
        others = (*ops.Compound, *ops.Special, *ops.Scaling, *remainders)
        return [*self.sources, *FUNCTIONS, "integral", *map(ops.word, others)]

    def helper_name(self, word: str) -> str:
        return self.private_name(word)

    def private_name(self, word: str) -> str:
        stem = self._stems_of_helpers.get(word, self.stem)
        has_stem = f"{word}_".startswith(f"{stem}_")
        name = self.private_prefix + (word if has_stem else f"{stem}_{word}")
        return name.replace("lossq_lossq_", "lossq_", 1)

    def fresh(self, name: str) -> str:
        """The name, or it with a number, so that nothing else in the file has it."""
        numbered = (name if number == 1 else f"{name}_{number}" for number in count(1))
        found = next(each for each in numbered if each not in self.taken)
        self.taken.add(found)
        return found

    def routine_words(self) -> dict[str, str]:
        """A formula's body has its name, and a routine whose own is not unique says whose it is."""
        owners = {key: self.formulas[each.owner] for key, each in self.routines.items()}
        counts = Counter((self.model_of(owners[key]), r.name) for key, r in self.routines.items())
        by_owner = Counter((each.owner, each.name) for each in self.routines.values())
        models = tuple(f"{self.model_of(each)}_" for each in self.formulas)
        words: dict[str, str] = {}
        for key, routine in self.routines.items():
            model, _, owner = owners[key].name.rpartition(".")
            word = routine.name
            if counts[model, word] > by_owner[routine.owner, word]:
                word = f"{word}_for_{owner}"
            prefix = f"{model}_" if self._is_catalogue and not word.startswith(models) else ""
            free = (prefix + each for each in counted(word) if prefix + each not in words.values())
            words[key] = owners[key].identifier if routine.is_body else next(free)
        return {key: in_ascii(word) for key, word in words.items()}

    def routine_identifiers(self) -> dict[str, str]:
        identifiers = {}
        for key, word in self.routine_words().items():
            self.stem = self._stems[self.routines[key]]
            identifiers[key] = self.fresh(self.private_name(word))
        return identifiers

    def variables(self, definition: Definition, layout: CodeLayout) -> dict[str, str]:
        """Parameters choose first."""

        def reserved(name: str) -> bool:
            return self.reserved(name) or name in self.taken

        parameters = distinct(definition.parameters, reserved)
        return parameters | distinct(layout.names, reserved, parameters.values())

    # What each language defines

    @abstractmethod
    def routine(
        self, name: str, definition: Definition, identifiers: Mapping[str, str]
    ) -> list[str]:
        """Its definition. `identifiers` are those of the routines that it may call."""

    def comment(self, lines: Sequence[str]) -> list[str]:
        return [f"{self.comment_mark} {line}".rstrip() for line in lines]

    def described(self, words: str, definition: list[str]) -> list[str]:
        return [*self.remark(words), *definition]

    def arranged(self, definition: Definition) -> Definition:
        """The same roundings, arranged as suits this language."""
        return definition

    def tree_for(self, operation: ops.Operation) -> Draft | None:
        """The routine that serves for an operation, if the library does not."""
        return None if operation in self.library else helper_routine(operation)

    def carried(self, word: str, lines: list[str]) -> list[str]:
        """A helper's definition, as a file holds it."""
        return lines

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        word = ops.word(operation)
        if operation is ops.Compound.APPLY:
            return f"{arguments[0]}({', '.join(arguments[1:])})"
        if isinstance(operation, ops.Integral):
            return self.integral(operation, arguments)
        if word in self.sources:
            return self.invocation(self.helper(word), arguments)
        if found := self.tree_for(operation):
            return self.invocation(self._tree_helper(word, found), arguments)
        if operation in self.library:
            return self.library[operation].format(*arguments)
        raise NotImplementedError(f"{type(self).__name__} cannot print {word}")

    def integral(self, operation: ops.Integral, arguments: Sequence[str]) -> str:
        length, *others = arguments
        taken = set(re.findall(r"\w+", " ".join(others)))
        names = distinct(["t", "rest"], self.reserved, taken)
        passed = [*(names[each] for each in operation.distances), *others]
        value = self.invocation(self.identifiers[operation.routine], passed)
        names = {
            x: name if x in operation.distances else self.unused(name) for x, name in names.items()
        }
        return self.invocation(self.quadrature(), [self.closure.format(value, **names), length])

    def unused(self, name: str) -> str:
        """A parameter that must be declared, although it is not read."""
        return name

    def quadrature(self) -> str:
        """The identifier of that helper, which the file will now carry."""
        name = self._tree_helper("integral", quadrature())
        self.helpers["integral"] = [
            x.replace(*self.function_parameter) for x in self.helpers["integral"]
        ]
        return name

    def coefficients(self, polynomial: ops.Polynomial) -> str:
        return ", ".join(map(self.dialect.number, polynomial.coefficients))

    def invocation(self, name: str, arguments: Sequence[str]) -> str:
        return f"{name}({', '.join(arguments)})"

    # Functions

    def remark(self, words: str) -> list[str]:
        return self.comment(visible(wrap(words, hanging="", width=_COMMENT_WIDTH))) if words else []

    def prepared(
        self, definition: Definition, identifiers: Mapping[str, str]
    ) -> tuple[CodeLayout, InfixPrinter]:
        """`identifiers` are those of the routines that it may call."""

        def call(operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
            if isinstance(operation, ops.RoutineCall):
                return self.invocation(identifiers[operation.routine], arguments)
            return self.call(operation, arguments)

        self.stem = self._stems.get(definition, self.stem)
        layout = _laid_out(self.arranged(definition), self.style)
        return layout, InfixPrinter(self.dialect, self.variables(definition, layout), call)

    def shared_routine(self, key: str) -> list[str]:
        routine = self.routines[key]
        lines = self.routine(self.identifiers[key], routine, self.identifiers)
        if not routine.is_body:
            return self.described(routine.words, lines) if routine.words else lines
        owner = self.names[self.formulas[routine.owner]]
        return self.described(f"{owner}, for inputs that are known to be in its domain.", lines)

    def bounds(self, guard: Guard, write: InfixPrinter) -> list[str]:
        """The comparisons of a parameter with those of its bounds that are finite."""
        name, tests = Var(guard.name), []
        if guard.lower:
            tests.append(write.comparison(name, ">=" if guard.lower_closed else ">", guard.lower))
        if guard.upper:
            tests.append(write.comparison(name, "<=" if guard.upper_closed else "<", guard.upper))
        return tests

    def finite_bounds(self, guard: Guard, write: InfixPrinter) -> list[str]:
        """Its comparisons, which also refuse infinity and NaN."""
        name, tests = write.names[guard.name], self.bounds(guard, write)
        if not tests:
            return [write.dialect.finite.format(name)]
        if not guard.lower:
            return [f"{name} > -{write.dialect.infinity}", *tests]
        return tests if guard.upper else [*tests, f"{name} < {write.dialect.infinity}"]

    def wholeness(self, guard: Guard, write: InfixPrinter) -> list[str]:
        return [write(Op(ops.Compound.IS_INTEGER, Var(guard.name)))] if guard.integer else []

    # Helpers

    def helper(self, word: str, define: Callable[[], list[str]] | None = None) -> str:
        """The identifier of a helper, which the file will now carry."""
        if word not in self.helpers:
            self._stems_of_helpers[word] = self.stem
            self.helpers[word] = self.carried(word, define() if define else self._source(word))
        return self.helper_name(word)

    def _source(self, word: str) -> list[str]:
        source = Template(self.sources[word].strip())
        others = {each: self.helper(each) for each in source.get_identifiers() if each != word}
        return source.substitute(others | {word: self.helper_name(word)}).splitlines()

    def _tree_helper(self, word: str, helper: Draft) -> str:
        def define() -> list[str]:
            definition = link_helper(helper.routine, helper.unsigned)
            return self.described(
                helper.words, self.routine(self.helper_name(word), definition, {})
            )

        return self.helper(word, define)

    # Files

    def privates(self) -> list[list[str]]:
        """The helpers and then the routines, each after those that it calls. Ask for them last."""
        routines = [*map(self.shared_routine, self.routines)]
        return [*self.helpers.values(), *routines]
