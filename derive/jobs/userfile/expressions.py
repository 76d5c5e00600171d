"""Users' expressions as they were written, with the formulas that they call."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, TypeVar
from unicodedata import normalize

import sympy as sp

from derive import catalogue
from derive.engine.algebra.balls import sign_of_number
from derive.engine.algebra.calls import Call, callee
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.syntax import Syntax
from derive.engine.algebra.walks import rebuilt
from derive.engine.formula import Formula
from derive.engine.language.display.notation import Notation
from derive.engine.language.parse import (
    adopt,
    check_substitution,
    parse,
    parse_condition,
    with_named_parts,
)
from derive.engine.language.parse.grammar import Names
from derive.engine.language.parse.operations import BUILTINS, STEPS
from derive.engine.prove.assertion import Callee, FormulaCall
from derive.engine.prove.obligations import obligations_of_call
from derive.system.errors import InputError

__all__ = ["NOTATION", "Callables", "EntryReader", "OwnFormula", "Written"]

NOTATION = Notation()
_T = TypeVar("_T")

#: Text for the parser, or an expression from a Python caller.
Written: TypeAlias = str | sp.Expr | int | float
#: Formulas by name, each built when it is first called.
Callables = Mapping[str, Callable[[], Formula]]


@dataclass(frozen=True, eq=False)
class OwnFormula(Formula):
    """A claim that calls it takes on what it needs, as it was `written`, to have a value."""

    #: None if it is derived from a model.
    written: Syntax | None = field(kw_only=True, repr=False)


@dataclass
class EntryReader:
    """Reads the expressions of one entry. `where` has its named parts.

    Read `for_code`, a called formula that has its own form for code stays a call of that.
    """

    domain: Domain
    formulas: Callables
    label: str
    where: Mapping[str, str] = field(default_factory=dict)
    #: The formulas that were called. As in the parser, a micro sign finds a Greek mu.
    called: dict[str, Callee] = field(default_factory=dict)
    for_code: bool = False
    #: Has any of them its own form for code?
    calls_code: bool = False

    def assume(self, conditions: Sequence[str]) -> None:
        """Narrow the domain to where these hold."""
        found = (self._read(parse_condition, each, "assume") for each in conditions)
        assumed = [*self.domain.assumed, *(need for needs in found for need in needs)]
        try:
            self.domain = Domain(*self.domain, assumed=assumed)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def read(self, written: Written, key: str, *, steps: bool = False) -> Syntax:
        """`steps` allows functions that jump, such as `floor`."""
        rule = partial(parse, steps=steps) if isinstance(written, str) else _adopt
        syntax = self._read(rule, written, key)
        return self._with_callees(syntax, {}) if self.called else syntax

    def _read(self, rule: Callable[..., _T], written: Written, key: str) -> _T:
        texts = [each for each in (written, *self.where.values()) if isinstance(each, str)]
        models = _models_needed(" ".join(texts), self.formulas)
        listed = (each.name for name in models for each in catalogue.model(name).formulas)
        known: dict[str, Callable[[], Formula]] = {x: partial(catalogue.formula, x) for x in listed}
        known.update(self.formulas)
        functions = {name: partial(self._call, formula) for name, formula in known.items()}
        symbols = {each.name: each.symbol for each in self.domain}
        names = with_named_parts(symbols, self.where, label=self.label, functions=functions)
        return rule(written, names, label=f"{self.label}, {key}", functions=functions)

    def _call(self, find: Callable[[], Formula], *arguments: sp.Expr) -> sp.Expr:
        formula = find()
        body = formula.written if isinstance(formula, OwnFormula) else None
        called = Callee(formula.name, formula.domain, body, formula.expression)
        self.called[normalize("NFKC", formula.name)] = called
        if len(arguments) != len(formula.domain.names):
            return formula(*arguments)  # which says what is wrong
        _check_numbers(called, arguments)
        values = dict(zip(formula.domain.symbols, arguments, strict=True))
        check_substitution(formula.expression, values)
        if formula.computed is not formula.expression:
            self.calls_code = True
            if self.for_code:
                code = _own_routines(formula)
                return callee(formula.name, formula.domain, code, private=False)(*arguments)
        return formula(*arguments)

    def _with_callees(self, node: Syntax, done: dict[int, Syntax]) -> Syntax:
        if id(node) not in done:
            parts = tuple(self._with_callees(part, done) for part in node.parts)
            done[id(node)] = replace(node, parts=parts)
            called = self.called.get(normalize("NFKC", node.name))
            if node.operation == "call" and called:
                done[id(node)] = FormulaCall("call", parts, node.value, node.name, callee=called)
        return done[id(node)]


def _own_routines(formula: Formula) -> sp.Expr:
    """Its form for code, with its name on its routines, since another's may be called the same."""

    def renamed(call: Call) -> sp.Expr:
        if not set(call.domain.symbols) <= set(formula.domain.symbols):
            return call
        body = rebuilt(call.body, (Call,), renamed)
        return callee(f"{formula.identifier}_{call.title}", call.domain, body)(*call.args)

    return rebuilt(formula.computed, (Call,), renamed)


def _adopt(given: Written, symbols: Names, label: str, functions: object) -> Syntax:
    """A SymPy expression calls no formula."""
    return adopt(given, symbols, label=label)


def _models_needed(text: str, own: Callables) -> Iterable[str]:
    """Those that it calls. For an unknown function it is all of them, to suggest a name from."""
    called = set(re.findall(r"([^\W\d][\w.]*)\s*\(", text)) - {*BUILTINS, *STEPS, *own, "Piecewise"}
    named = {name.partition(".")[0] for name in called}
    return sorted(named) if named <= set(catalogue.MODEL_NAMES) else catalogue.MODEL_NAMES


def _check_numbers(called: Callee, arguments: tuple[sp.Expr, ...]) -> None:
    """An argument that is outside the domain whatever the parameters are is bad input."""
    for each in obligations_of_call(called, arguments):
        if each.kind in ("positive", "nonnegative") and each.expression.is_number:
            sign = sign_of_number(each.expression)
            if sign == -1 or (sign == 0 and each.kind == "positive"):
                raise InputError(f"{each.fault}.")
