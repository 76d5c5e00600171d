"""A recursive-descent parser for formulas, claims and rates. It knows only a whitelist."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TypeVar, cast

import sympy as sp

from derive.engine.algebra.syntax import Operator, Syntax
from derive.engine.functions import Need
from derive.engine.language.parse.advice import for_latex, for_unknown_name
from derive.engine.language.parse.binders import (
    BINDERS,
    Binder,
    bound,
    bound_variable,
    differentiated,
)
from derive.engine.language.parse.operations import (
    BUILTINS,
    COMPARISONS,
    CONSTANTS,
    STEPS,
    Builtin,
    as_number,
    called,
    operated,
)
from derive.engine.language.parse.size_limits import MAX_DEPTH, MAX_LENGTH, Refused, check_size
from derive.engine.language.parse.tokens import Fault, Token, tokenize
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.numerals import parse_number

__all__ = ["Formulas", "Names", "parse", "parse_condition", "parse_expression"]

_T = TypeVar("_T")
_MAX_ARGUMENTS = 50
_INFINITY = ("inf", "infinity", "oo")
_BUILTINS = BUILTINS | {"diff": Builtin(differentiated, 2, 2)}
_WITH_STEPS = _BUILTINS | STEPS
_NONE: Mapping[str, Callable[..., sp.Expr]] = MappingProxyType({})

#: What each declared name stands for: a symbol, or a named part.
Names = Mapping[str, sp.Expr | Syntax]
#: What may be called beside the built-in functions. A call may raise `InputError`.
Formulas = Mapping[str, Callable[..., sp.Expr]]


def parse(
    text: str,
    symbols: Names,
    *,
    label: str,
    functions: Formulas = _NONE,
    steps: bool = False,
    binders: bool = True,
    new_symbol: Callable[[str], sp.Expr] | None = None,
) -> Syntax:
    """The expression that `text` spells, or an `InputError` that starts with `label`.

    Declared `symbols` and `functions` win over built-in names, and decimals are exact. `steps`
    allows functions that jump, such as `floor`. `new_symbol` makes a symbol for an undeclared name.
    """
    parser = _Parser(dict(symbols), functions, steps, new_symbol, binders=binders)
    return _read(text, label, parser.expression)


def parse_expression(
    text: str,
    symbols: Names,
    *,
    label: str,
    functions: Formulas = _NONE,
    piecewise: bool = False,
    new_symbol: Callable[[str], sp.Expr] | None = None,
) -> sp.Expr:
    """As `parse`, for a caller that needs only SymPy's form."""
    return parse(
        text,
        symbols,
        label=label,
        functions=functions,
        steps=piecewise,
        binders=not piecewise,
        new_symbol=new_symbol,
    ).value


def parse_condition(
    text: str, symbols: Names, *, label: str, functions: Formulas = _NONE
) -> list[Need]:
    """What a condition such as `rho != 1` or `0 < a < b` asks for."""
    return _read(text, label, _Parser(dict(symbols), functions, False, None).condition)


def _read(text: str, label: str, rule: Callable[[list[Token]], _T]) -> _T:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"{label} is too long: it has {len(text)} characters, and the limit is {MAX_LENGTH}."
        )
    try:
        return rule(list(tokenize(text)))
    except Fault as fault:
        if advice := for_latex(text):
            raise InputError(f"{label}: {advice}") from None
        before = text[: fault.offset].split("\n")
        line = f"line {len(before)}, " if "\n" in text.strip() else ""
        raise InputError(f"{label}, {line}column {len(before[-1]) + 1}: {fault}") from None


def _needs(condition: Syntax) -> list[Need]:
    if condition.operation == "and":
        return [need for part in condition.parts for need in _needs(part)]
    if condition.operation not in ("<", "<=", ">", ">=", "!="):
        raise Refused(
            "a condition compares two expressions with <, <=, >, >= or !=, as in a < b. For an "
            "equality, put the value in the name's place."
        )
    left, right = (part.value for part in condition.parts)
    if condition.operation == "!=":
        return [Need(left - right, "nonzero")]
    gap = right - left if condition.operation in ("<", "<=") else left - right
    return [Need(gap, "positive" if condition.operation in ("<", ">") else "nonnegative")]


@dataclass
class _Parser:
    """One method for each level of precedence, from the loosest."""

    symbols: dict[str, sp.Expr | Syntax]
    functions: Formulas
    steps: bool
    binders: bool = field(default=True, kw_only=True)
    new_symbol: Callable[[str], sp.Expr] | None
    position: int = 0
    depth: int = 0

    def expression(self, tokens: list[Token]) -> Syntax:
        whole = self.whole(tokens, "an expression such as 2/(1 + x)")
        _placed(self.first_comparison(), as_number, whole)
        return whole

    def condition(self, tokens: list[Token]) -> list[Need]:
        return _placed(tokens[0], _needs, self.whole(tokens, "a condition such as a < b"))

    def whole(self, tokens: list[Token], example: str) -> Syntax:
        self.tokens = tokens
        if tokens[0].kind == "end":
            raise Fault(0, f"it is empty: give {example}.")
        value = self.either()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return value

    def first_comparison(self) -> Token:
        return next((each for each in self.tokens if each.text in COMPARISONS), self.tokens[0])

    def either(self) -> Syntax:
        value = self.both()
        while token := self.take("|", "or"):
            value = _placed(token, operated, "or", value, self.both())
        return value

    def both(self) -> Syntax:
        value = self.comparison()
        while token := self.take("&", "and"):
            value = _placed(token, operated, "and", value, self.comparison())
        return value

    def comparison(self) -> Syntax:
        left, links = self.sum(), []
        while token := self.take(*COMPARISONS):
            right = self.sum()
            links.append(_operated(token, left, right))
            left = right
        if len(links) > 1:
            return _placed(self.next, operated, "and", *links)
        return links[0] if links else left

    def sum(self) -> Syntax:
        value = self.product()
        while token := self.take("+", "-"):
            value = _operated(token, value, self.product())
        return value

    def product(self) -> Syntax:
        value = self.signed()
        while token := self.take("*", "/"):
            value = _operated(token, value, self.signed())
        return value

    def signed(self) -> Syntax:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Fault(self.next.offset, f"it is nested more than {MAX_DEPTH} deep: flatten it.")
        if token := self.take("-"):
            value = _placed(token, operated, "neg", self.signed())
        else:
            value = self.signed() if self.take("+") else self.raised()
        self.depth -= 1
        return value

    def raised(self) -> Syntax:
        base = self.atom()
        if token := self.take("!"):
            base = _placed(token, BUILTINS["factorial"].build, base)
        token = self.take("^")
        return _operated(token, base, self.signed()) if token else base

    def atom(self) -> Syntax:
        token = self.next
        if self.take("("):
            value = self.either()
            self.close(token)
            return value
        if token.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token.kind == "number":
            return _placed(token, _number, token.text)
        return self.call(token) if self.next.text == "(" else self.named(token)

    def named(self, token: Token) -> Syntax:
        name = token.text
        for known in (self.symbols, CONSTANTS):
            if (value := _look_up(name, known)) is not None:
                return value if isinstance(value, Syntax) else Syntax.leaf(value)
        if self.new_symbol is not None and "." not in name and name not in _NEVER_SYMBOLS:
            self.symbols[name] = _placed(token, self.new_symbol, name)
            return self.named(token)
        is_function = name in BUILTINS or name in self.functions
        raise Fault(token.offset, for_unknown_name(name, self.symbols, is_function))

    def call(self, token: Token) -> Syntax:
        name = token.text
        if _look_up(name, self.symbols) is not None:
            raise Fault(token.offset, f"{name} is not a function: to multiply, write {name}*(...).")
        if (formula := _look_up(name, self.functions)) is not None:
            return _placed(token, called, name, formula, *self.arguments(self.either))
        if name == "Piecewise":
            parts = (part for pair in self.arguments(self.piece) for part in pair)
            return _placed(token, operated, "pieces", *parts)
        if name in BINDERS and self.binders:  # a solver cannot find the features of such a rate
            return self.binder(token)
        builtins = _WITH_STEPS if self.steps else _BUILTINS
        if name not in builtins:
            known = [*builtins, *BINDERS] if self.binders else [*builtins]
            listed = ", ".join(each for each in known if each.islower())
            way_out = f"The built-in ones are {listed} and Piecewise."
            error = unknown_name("function", name, [*known, *self.functions], way_out)
            raise Fault(token.offset, str(error))
        build, least, most = builtins[name]
        arguments = self.arguments(self.either)
        if not least <= len(arguments) <= most:
            count = f"{least} to {most}" if least < most else str(least)
            noun = "argument" if most == 1 else "arguments"
            raise Fault(token.offset, f"{name} takes {count} {noun}, not {len(arguments)}.")
        return _placed(token, build, *arguments)

    def binder(self, token: Token) -> Syntax:
        """The range comes last but is read first, since the body needs its variable."""
        binder, opening = cast(Binder, token.text), self.next
        start, commas = self.position + 1, self.commas()
        name = self.tokens[commas[0] + 1] if len(commas) == 3 else None
        if name is None or name.kind != "name" or commas[1] != commas[0] + 2 or "." in name.text:
            raise Fault(token.offset, f"write {binder}(f, k, low, high), where k is a name.")
        low, high = self.end(commas[1]), self.end(commas[2])
        self.close(opening)
        after, outside = self.position, self.symbols.get(name.text)
        symbols = (each for each in self.symbols.values() if isinstance(each, sp.Symbol))
        taken = {*self.symbols, *(each.name for each in symbols)}
        ends = (_placed(token, as_number, end) for end in (low, high))
        variable = _placed(token, bound_variable, binder, name.text, *ends, taken)
        self.position, self.symbols[name.text] = start, variable
        body = self.either()
        if self.position != commas[0]:
            raise self.unexpected("an operator")
        self.position = after
        del self.symbols[name.text]
        if outside is not None:
            self.symbols[name.text] = outside
        return _placed(token, bound, binder, body, variable, low, high)

    def commas(self) -> list[int]:
        """The places of those between the arguments that start here."""
        found, depth = [], 0
        for place, token in enumerate(self.tokens[self.position :], self.position):
            depth += {"(": 1, ")": -1}.get(token.text, 0)
            if depth == 0:
                break
            if token.text == "," and depth == 1:
                found.append(place)
        return found

    def end(self, comma: int) -> Syntax:
        """One end of a range, after this comma. Only here may a value be infinite."""
        self.position = comma + 1
        sign = -1 if self.take("-") else 1
        if self.next.text in _INFINITY and self.next.text not in self.symbols:
            self.position += 1
            value = Syntax.leaf(sign * sp.oo)
        else:
            self.position = comma + 1
            value = self.sum()
        if self.next.text not in (",", ")", ""):
            raise self.unexpected("an operator")
        return value

    def arguments(self, one: Callable[[], _T]) -> list[_T]:
        opening = self.next
        self.position += 1
        found = [] if self.next.text == ")" else [one()]
        while self.take(","):
            if len(found) == _MAX_ARGUMENTS:
                raise Fault(self.next.offset, f"there may be at most {_MAX_ARGUMENTS} arguments.")
            found.append(one())
        self.close(opening)
        return found

    def piece(self) -> list[Syntax]:
        first = self.next
        pair = self.arguments(self.either) if first.text == "(" else []
        if len(pair) != 2:
            raise Fault(first.offset, "write each piece as (value, condition), like (1, x <= 2).")
        return pair

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> Token | None:
        if self.next.text not in texts:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise Fault(opening.offset, "this bracket is never closed: add ')'.")
        if not self.take(")"):
            raise self.unexpected("an operator or ')'")

    def unexpected(self, wanted: str) -> Fault:
        token = self.next
        found = "the end" if token.kind == "end" else quoted(token.text)
        advice = ""
        if "operator" in wanted and (token.kind in ("name", "number") or token.text == "("):
            advice = ": to multiply, write *"
        elif "operator" in wanted and token.text == ",":
            advice = ": write a decimal with a point, like 0.5"
        return Fault(token.offset, f"expected {wanted} but found {found}{advice}.")


# Without its brackets, one of these is a slip. A rate's parameter may well be called `gamma`.
_NEVER_SYMBOLS = BUILTINS.keys() - {"gamma", "min", "max", "Min", "Max"}


def _placed(token: Token, build: Callable[..., _T], *parts: object) -> _T:
    """A refusal is told with the place of this token."""
    try:
        return build(*parts)
    except (Refused, InputError) as error:
        raise Fault(token.offset, str(error)) from None


def _operated(token: Token, left: Syntax, right: Syntax) -> Syntax:
    return _placed(token, operated, cast(Operator, token.text), left, right)


def _number(text: str) -> Syntax:
    value = sp.Rational(parse_number("number", text))
    check_size(value)
    return Syntax.leaf(value)


def _look_up(name: str, known: Mapping[str, _T]) -> _T | None:
    """The micro sign finds a Greek mu, unless both are declared."""
    if name in known:
        return known[name]
    alike = {unicodedata.normalize("NFKC", key): key for key in known}
    key = alike.get(unicodedata.normalize("NFKC", name))
    return None if key is None else known[key]
