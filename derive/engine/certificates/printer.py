"""Expressions as Python text in plain SymPy, with nothing simplified away."""

import keyword
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.printing.precedence import PRECEDENCE, precedence

from derive.engine.algebra.syntax import BINDERS, Syntax
from derive.engine.algebra.walks import outermost
from derive.engine.certificates.checker_text import NotShownError, defined_names
from derive.engine.functions import Function
from derive.engine.prove.assertion import Callee, FormulaCall, is_rounding

__all__ = ["FROM_SYMPY", "Printer"]

_FUNCTIONS = """
    Abs And Derivative Eq Integral Lambda Max Min Ne Not Or Piecewise Product Subs Sum acos acosh
    asin asinh atan atan2 atanh binomial ceiling cos cosh coth csch erf erfc exp factorial floor
    gamma log loggamma sech sin sinh sqrt tan tanh
""".split()  # noqa: SIM905
#: Every name of SymPy's that a claim may use.
FROM_SYMPY = (*_FUNCTIONS, "Function", "Integer", "Rational", "evaluate", "oo", "pi", "symbols")
_RESERVED = {*FROM_SYMPY, "dict", "integral", "left", "locals", "product", "size", "sum"}
_ADD, _MUL, _POW, _ATOM = (PRECEDENCE[each] for each in ("Add", "Mul", "Pow", "Atom"))
_INFIX = {"+": _ADD, "-": _ADD, "*": _MUL, "/": _MUL, "^": _POW}
_CONDITIONS = {"==": "Eq", "!=": "Ne", "and": "And", "or": "Or", "not": "Not"}


class _Text(NamedTuple):
    text: str
    level: int = _ATOM
    #: Would Python compute it, rather than SymPy?
    is_int: bool = False

    def at_least(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


class Printer(sp.StrPrinter):
    """It gives each symbol and unspecified function a safe name, unless it `keeps_names`."""

    printmethod = "_no_method_of_a_node"

    def __init__(self, keeps_names: bool = False) -> None:
        super().__init__()
        self.keeps_names, self.keeps_calls = keeps_names, False
        self.names: dict[object, str] = {}
        self.called: dict[str, Callee] = {}
        #: The symbols that mean something already, which no sum or integral may take for its own.
        self.in_use: frozenset[sp.Symbol] = frozenset()
        self.renamed: dict[sp.Symbol, sp.Symbol] = {}

    def name(self, thing: object, wanted: str) -> str:
        if self.keeps_names:
            return wanted
        if thing not in self.names:
            letters = unicodedata.normalize("NFKC", wanted.replace("*", "star"))
            name = "".join(c if f"_{c}".isidentifier() else "_" for c in letters).strip("_")
            name = name if name.isidentifier() else f"x{name}"
            taken = {*_RESERVED, *defined_names(), *self.names.values()}
            while keyword.iskeyword(name) or name in taken:
                name += "_"
            self.names[thing] = name
        return self.names[thing]

    def written(self, node: Syntax) -> _Text:
        operation = node.operation
        if is_rounding(node):
            kind = "floor" if node.name == "floor" else "ceiling"
            return _Text(f"{kind}({self.written(node.parts[0]).text})")
        if isinstance(node, FormulaCall) and self.keeps_calls:
            self.called[name := self.name(node.callee.name, node.callee.name)] = node.callee
            given = (
                f"Integer({x.text})" if x.is_int else x.text for x in map(self.written, node.parts)
            )
            return _Text(f"{name}({', '.join(given)})")
        if operation in BINDERS:
            body, variable, *ends = node.parts
            texts = [self.written(each).text for each in ends]
            kind = str(operation).title()
            return _Text(self._total(kind, variable.value, lambda: self.written(body).text, texts))
        if operation in ("leaf", "call") or not self._is_as_typed(node):
            text = self._print(node.value)
            level = _ADD if text.startswith("-") else precedence(node.value)
            is_call = node.value.is_Rational and not node.value.is_Integer
            return _Text(text, _ATOM if is_call else level, bool(node.value.is_Integer))
        parts = [self.written(part) for part in node.parts]
        texts = [part.text for part in parts]
        if isinstance(operation, Function):
            return _Text(f"{operation.symbolic.__name__}({', '.join(texts)})")
        if operation == "diff":
            return _Text(f"Derivative({', '.join(texts)})")
        if operation == "neg":
            return _Text(f"-{parts[0].at_least(_POW)}", _ADD, parts[0].is_int)
        if operation in _INFIX:
            return _infix(operation, parts)
        if operation == "pieces":
            rows = (f"({a}, {b})" for a, b in zip(texts[::2], texts[1::2], strict=True))
            return _Text(f"Piecewise({', '.join(rows)})")
        if operation in _CONDITIONS:
            return _Text(f"{_CONDITIONS[operation]}({', '.join(texts)})")
        return _Text(f" {operation} ".join(texts), PRECEDENCE["Relational"])

    def _is_as_typed(self, node: Syntax) -> bool:
        """A function that SymPy has no name for is given by what it means."""
        operation = node.operation
        return not isinstance(operation, Function) or operation.symbolic.__name__ in _FUNCTIONS

    def emptyPrinter(self, node: object) -> str:
        raise NotShownError(f"the checker does not know {type(node).__name__}")

    def _print_Basic(self, node: sp.Basic) -> str:
        return self._print_Function(node)

    def _print_Function(self, node: sp.Basic) -> str:
        name = type(node).__name__
        if isinstance(node, AppliedUndef):
            name = self.name(node.func, name)
        elif name == "cbrt":
            (x,) = node.args
            root = sp.Pow(sp.Abs(x), sp.Rational(1, 3))
            return str(self._print(sp.Piecewise((root, x >= 0), (-root, True), evaluate=False)))
        elif name not in _FUNCTIONS:
            return self.emptyPrinter(node)
        return f"{name}({self.stringify(node.args, ', ')})"

    _print_And = _print_Or = _print_Not = _print_Subs = _print_Lambda = _print_Function

    def _print_Relational(self, node: Relational) -> str:
        left, right = self._print(node.lhs), self._print(node.rhs)
        left = (
            f"Integer({left})"
            if node.lhs.is_Integer and "<" in node.rel_op.replace(">", "<")
            else left
        )
        if node.rel_op in _CONDITIONS:
            return f"{_CONDITIONS[node.rel_op]}({left}, {right})"
        return f"{left} {node.rel_op} {right}"

    def _print_Symbol(self, node: sp.Symbol) -> str:
        node = self.renamed.get(node, node)
        return self.name(node, node.name)

    _print_Dummy = _print_Symbol

    def _print_int(self, number: int) -> str:
        return str(number)

    def _print_Rational(self, node: sp.Rational) -> str:
        return str(node.p) if node.q == 1 else f"Rational({node.p}, {node.q})"

    def _print_Exp1(self, node: sp.Expr) -> str:
        return "exp(1)"

    def _print_Integral(self, node: sp.Integral) -> str:
        body, variable, *ends = outermost(node)
        ends = [self._print(each) for each in ends]
        return self._total(type(node).__name__, variable, partial(self._print, body), ends)

    def _total(self, kind: str, old: sp.Symbol, body: Callable[[], str], ends: list[str]) -> str:
        """Its variable is named apart from those in use, and is whole but for an integral's."""
        new, is_whole, before = old, kind != "Integral", (self.in_use, self.renamed)
        while not self.keeps_names and (new in self.in_use or is_whole != bool(new.is_integer)):
            new = sp.Symbol(f"{new.name}_", **{"integer" if is_whole else "real": True})
        self.in_use, self.renamed = self.in_use | {old, new}, self.renamed | {old: new}
        text = f"{kind}({body()}, ({', '.join([self._print(old), *ends])}))"
        self.in_use, self.renamed = before
        return text

    _print_Sum = _print_Product = _print_Integral

    def _print_Piecewise(self, node: sp.Piecewise) -> str:
        return self.names.get(node) or f"Piecewise({self.stringify(node.args, ', ')})"


def _infix(operation: str, parts: Sequence[_Text]) -> _Text:
    level = _INFIX[operation]
    first, *others = parts
    is_int = all(part.is_int for part in parts)
    if is_int and operation in "/^":  # Python would make a float of it
        first, is_int = _Text(f"Integer({first.text})"), False
    sign = {"^": "**", "+": " + ", "-": " - "}.get(operation, operation)
    texts = [first.at_least(level + 1 if operation == "^" else level)]
    return _Text(sign.join(texts + [part.at_least(level + 1) for part in others]), level, is_int)
