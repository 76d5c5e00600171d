"""A recursive-descent parser that builds SymPy expressions from a whitelist."""

import operator
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TypeVar

import sympy as sp

from derive.engine.language.parse.builtins import CONDITIONS, CONSTANTS, PIECEWISE, SMOOTH, power
from derive.engine.language.parse.size_limits import MAX_DEPTH, MAX_LENGTH, Refused, check_size
from derive.engine.language.parse.tokens import Fault, Token, tokenize
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.numerals import parse_number

__all__ = ["parse_expression"]

_T = TypeVar("_T")
_MAX_PIECES = 50
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_TRUTH = {"True": sp.true, "true": sp.true, "False": sp.false, "false": sp.false}


def parse_expression(
    text: str,
    symbols: Mapping[str, sp.Expr],
    *,
    label: str,
    functions: Mapping[str, Callable[..., sp.Expr]] = MappingProxyType({}),
    piecewise: bool = False,
    new_symbol: Callable[[str], sp.Expr] | None = None,
    on_power: Callable[[sp.Expr, sp.Expr], None] | None = None,
) -> sp.Expr:
    """The expression that `text` spells, or an `InputError` that starts with `label`.

    Declared `symbols` win over built-in names, and decimals are exact. `functions` adds callables,
    which may raise `InputError`. `piecewise` allows `Piecewise`, its conditions, and functions
    with corners or periods. `new_symbol` makes a symbol for an undeclared name. `on_power` hears
    of each base and exponent as written, before SymPy can simplify `sqrt(x)^2` to `x`; a divisor
    has the exponent -1, and the argument of a logarithm has NaN.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"{label} is too long: it has {len(text)} characters, and the limit is {MAX_LENGTH}."
        )
    try:
        tokens = list(tokenize(text))
        return _Parser(tokens, dict(symbols), functions, piecewise, new_symbol, on_power).whole()
    except Fault as fault:
        before = text[: fault.offset].split("\n")
        line = f"line {len(before)}, " if "\n" in text.strip() else ""
        raise InputError(f"{label}, {line}column {len(before[-1]) + 1}: {fault}") from None


@dataclass
class _Parser:
    """One method for each level of precedence, from the loosest."""

    tokens: list[Token]
    symbols: dict[str, sp.Expr]
    functions: Mapping[str, Callable[..., sp.Expr]]
    piecewise: bool
    new_symbol: Callable[[str], sp.Expr] | None
    on_power: Callable[[sp.Expr, sp.Expr], None] | None
    position: int = 0
    depth: int = 0

    def whole(self) -> sp.Expr:
        first = self.next
        if first.kind == "end":
            raise Fault(0, "it is empty: give an expression such as 2/(1 + x).")
        value = self.either()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return _number(value, first)

    def either(self) -> sp.Basic:
        return self.joined(("|", "or"), sp.Or, self.both)

    def both(self) -> sp.Basic:
        return self.joined(("&", "and"), sp.And, self.comparison)

    def joined(
        self, words: tuple[str, ...], join: type[sp.Basic], part: Callable[[], sp.Basic]
    ) -> sp.Basic:
        value = part()
        while self.piecewise and (token := self.take(*words)):
            value = self.build(token, join, _condition(value, token), _condition(part(), token))
        return value

    def comparison(self) -> sp.Basic:
        left, links = self.sum(), []
        while self.piecewise and (token := self.take(*_COMPARISONS)):
            right = _number(self.sum(), token)
            links.append(self.build(token, _COMPARISONS[token.text], _number(left, token), right))
            left = right
        return sp.And(*links) if links else left

    def sum(self) -> sp.Basic:
        value = self.product()
        while token := self.take("+", "-"):
            combine = operator.add if token.text == "+" else operator.sub
            value = self.arithmetic(token, combine, value, self.product())
        return value

    def product(self) -> sp.Basic:
        value = self.signed()
        while token := self.take("*", "/"):
            combine = operator.mul if token.text == "*" else operator.truediv
            value = self.arithmetic(token, combine, value, factor := self.signed())
            if token.text == "/":
                self.announce(factor, sp.S.NegativeOne)
        return value

    def signed(self) -> sp.Basic:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Fault(self.next.offset, f"it is nested more than {MAX_DEPTH} deep: flatten it.")
        if token := self.take("+", "-"):
            sign = operator.pos if token.text == "+" else operator.neg
            value = self.arithmetic(token, sign, self.signed())
        else:
            value = self.raised()
        self.depth -= 1
        return value

    def raised(self) -> sp.Basic:
        base = self.atom()
        if token := self.take("!"):
            base = self.arithmetic(token, SMOOTH["factorial"].build, base)
        if not (token := self.take("^")):
            return base
        value = self.arithmetic(token, power, base, exponent := self.signed())
        self.announce(base, exponent)
        return value

    def atom(self) -> sp.Basic:
        token = self.next
        if self.take("("):
            value = self.either()
            self.close(token)
            return value
        if token.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token.kind == "number":
            return self.build(token, lambda: sp.Rational(parse_number("number", token.text)))
        return self.call(token) if self.next.text == "(" else self.named(token)

    def named(self, token: Token) -> sp.Basic:
        name = token.text
        for known in (self.symbols, CONSTANTS, _TRUTH if self.piecewise else {}):
            if (value := _look_up(name, known)) is not None:
                return value
        if name in SMOOTH or name in self.functions:
            raise Fault(token.offset, f"{name} is a function: write {name}(...).")
        if self.new_symbol is not None and "." not in name:
            self.symbols[name] = self.build(token, self.new_symbol, name)
            return self.symbols[name]
        way_out = f"The names here are {', '.join(self.symbols)}."
        way_out = way_out if self.symbols else "Only numbers may appear here."
        raise Fault(token.offset, str(unknown_name("name", name, self.symbols, way_out)))

    def call(self, token: Token) -> sp.Basic:
        name = token.text
        if _look_up(name, self.symbols) is not None:
            raise Fault(token.offset, f"{name} is not a function: to multiply, write {name}*(...).")
        if self.piecewise and name == "Piecewise":
            return self.build(token, sp.Piecewise, *self.arguments(self.piece))
        if (function := _look_up(name, self.functions)) is not None:
            return self.arithmetic(token, function, *self.arguments(self.either))
        builtins = SMOOTH | PIECEWISE | CONDITIONS if self.piecewise else SMOOTH
        if name not in builtins:
            way_out = f"The built-in ones are {', '.join(builtins)}."
            error = unknown_name("function", name, [*builtins, *self.functions], way_out)
            raise Fault(token.offset, str(error))
        build, least, most = builtins[name]
        arguments = self.arguments(self.either)
        if not least <= len(arguments) <= most:
            count = f"{least} to {most} arguments" if least < most else f"{least} argument"
            plural = "s" * (least == most > 1)
            raise Fault(token.offset, f"{name} takes {count}{plural}, not {len(arguments)}.")
        if name in CONDITIONS:
            return self.build(token, build, *(_condition(each, token) for each in arguments))
        value = self.arithmetic(token, build, *arguments)
        if name in ("sqrt", "pow"):
            self.announce(arguments[0], sp.S.Half if name == "sqrt" else arguments[1])
        elif name.startswith(("log", "ln")):
            for argument in arguments:
                self.announce(argument + int(name == "log1p"), sp.nan)
        return value

    def arguments(self, one: Callable[[], _T]) -> list[_T]:
        opening = self.next
        self.position += 1
        found = [] if self.next.text == ")" else [one()]
        while self.take(","):
            if len(found) == _MAX_PIECES:
                raise Fault(self.next.offset, f"there may be at most {_MAX_PIECES} arguments.")
            found.append(one())
        self.close(opening)
        return found

    def piece(self) -> tuple[sp.Expr, sp.Basic]:
        first = self.next
        pair = self.arguments(self.either) if first.text == "(" else []
        if len(pair) != 2:
            raise Fault(first.offset, "write each piece as (value, condition), like (1, x <= 2).")
        return _number(pair[0], first), _condition(pair[1], first)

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

    def announce(self, base: sp.Expr, exponent: sp.Expr) -> None:
        if self.on_power is not None:
            self.on_power(base, exponent)

    def arithmetic(
        self, token: Token, operation: Callable[..., sp.Expr], *operands: sp.Basic
    ) -> sp.Expr:
        value = self.build(token, operation, *(_number(each, token) for each in operands))
        if value.has(sp.zoo, sp.nan):
            raise Fault(token.offset, "this is undefined, like 1/0 or log(0).")
        if value.has(sp.I) or (value.is_number and value.is_extended_real is False):
            raise Fault(token.offset, "this is not a real number.")
        return value

    def build(self, token: Token, make: Callable[..., sp.Basic], *parts: object) -> sp.Basic:
        try:
            value = make(*parts)
            check_size(value)
        except (Refused, InputError) as error:
            raise Fault(token.offset, str(error)) from None
        except (ArithmeticError, TypeError, ValueError):  # SymPy's ways of refusing an argument
            raise Fault(token.offset, f"{token.text} is not defined for these values.") from None
        return value


def _look_up(name: str, known: Mapping[str, _T]) -> _T | None:
    """The micro sign finds a Greek mu, unless both are declared."""
    if name in known:
        return known[name]
    alike = {unicodedata.normalize("NFKC", key): value for key, value in known.items()}
    return alike.get(unicodedata.normalize("NFKC", name))


def _number(value: sp.Basic, token: Token) -> sp.Expr:
    if not isinstance(value, sp.Expr):
        raise Fault(
            token.offset,
            "a condition is not a number: write Piecewise((1, x <= 2), (0, True)), and put "
            "brackets around the parts of a condition.",
        )
    return value


def _condition(value: sp.Basic, token: Token) -> sp.Basic:
    if isinstance(value, sp.Expr):
        raise Fault(token.offset, "a condition is needed here, such as x <= 2 or True.")
    return value
