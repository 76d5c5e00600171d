"""Statements as a Python function `claim()` in plain SymPy, with nothing simplified away."""

import keyword
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from textwrap import indent, wrap
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.printing.precedence import PRECEDENCE, precedence

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.syntax import Syntax
from derive.engine.certificates.checker_text import WIDTH
from derive.engine.certificates.singular_cases import definition, with_singular_cases
from derive.engine.functions import Function
from derive.engine.prove.assertion import Assertion, Callee, FormulaCall, completed, is_rounding
from derive.engine.prove.induction import Induction

__all__ = ["FROM_SYMPY", "WHOLE", "Draft", "NoTextError", "claim_text", "comment"]

_FUNCTIONS = """
    Abs And Derivative Eq Integral Lambda Max Min Ne Not Or Piecewise Product Subs Sum acos acosh
    asin asinh atan atanh binomial ceiling cos cosh coth csch erf erfc exp factorial floor
    gamma log loggamma sech sin sinh sqrt tan tanh
""".split()  # noqa: SIM905
#: Every name of SymPy's that a claim may use.
FROM_SYMPY = (*_FUNCTIONS, "Function", "Integer", "Rational", "evaluate", "oo", "pi", "symbols")
#: Operations that are written as SymPy's value, and not part by part.
WHOLE = ("leaf", "call", "sum", "product", "integral")
_RESERVED = {*FROM_SYMPY, "dict", "primitive"}
_SIGNS = {"positive": ">", "nonnegative": ">=", "nonzero": "!="}
_ADD, _MUL, _POW, _ATOM = (PRECEDENCE[each] for each in ("Add", "Mul", "Pow", "Atom"))
_INFIX = {"+": _ADD, "-": _ADD, "*": _MUL, "/": _MUL, "^": _POW}
_BREAKS = re.compile(r" (?=[-+] )|(?<=[,:]) |(?<=\))(?=/|\*[^*])")
_CONDITIONS = {"==": "Eq", "!=": "Ne", "and": "And", "or": "Or", "not": "Not"}


class NoTextError(Exception):
    """The statement has a part that the checker does not know."""


@dataclass(frozen=True)
class Draft:
    """A statement, and what its script is to be told besides."""

    statement: Assertion
    #: Each expression with its relation to 0.
    provided: tuple[tuple[sp.Expr, str], ...] = ()
    #: By their key in the script: a hint for each of some sums, products and integrals.
    hints: Mapping[str, Mapping[sp.Expr, object]] = field(default_factory=dict)
    order_of_roots: int = 1
    parts_of_angles: int = 1
    by_parity: bool = False
    remark: str = ""
    #: Are the removable singularities written as pieces, and the called formulas as functions?
    is_spelt_out: bool = False
    special_values: tuple[tuple[sp.Expr, ...], ...] = ()
    #: Added to the right side, to make the statement false.
    error: int = 0


class _Text(NamedTuple):
    text: str
    level: int = _ATOM
    #: Would Python compute it, rather than SymPy?
    is_int: bool = False

    def at_least(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def comment(text: str, margin: str = "") -> str:
    """Anyone's words, as lines that Python cannot take for code."""
    plain = "".join(each if each.isprintable() else " " for each in text)
    return "\n".join(f"{margin}# {line}" for line in wrap(plain, WIDTH - len(margin) - 2))


def claim_text(drafts: Sequence[Draft]) -> str:
    printer = _Printer()
    hinted = dict.fromkeys(each for x in drafts for hints in x.hints.values() for each in hints)
    named = [printer.named_total(each) for each in hinted]
    statements = [indent(_statement(each, printer), "    ") for each in drafts]
    lines = [*named, "return [", *statements, "]"]
    written = "with evaluate(False):  # so that SymPy simplifies nothing\n"
    body = [
        *printer.declarations(drafts),
        *printer.definitions(),
        written + indent("\n".join(lines), "    "),
    ]
    return "def claim():\n" + indent("\n".join(body).replace("\n\n\n", "\n\n"), "    ")


def _statement(draft: Draft, printer: "_Printer") -> str:
    statement = draft.statement
    printer.keeps_calls = draft.is_spelt_out
    if draft.is_spelt_out:
        left, right = (printer.written(side).text for side in with_singular_cases(statement))
    elif statement.written:
        left, right = (printer.written(side).text for side in statement.written)
    else:
        left, right = printer.doprint(statement.left), printer.doprint(statement.right)
    if draft.error:
        right = "0" if statement.right.is_infinite else f"{right} + {draft.error}"
    keys = {"left": left, "right": right}
    if approach := statement.approach:
        keys |= {"variable": printer.doprint(approach.variable)}
        keys |= {"point": printer.doprint(approach.point)}
        if not approach.point.is_infinite:
            keys["sides"] = '"' + "".join("+" if side > 0 else "-" for side in approach.sides) + '"'
    keys["domain"] = f"[{', '.join(printer.conditions(_domain(statement)))}]"
    if provided := [printer.condition(*each) for each in draft.provided]:
        keys["provided"] = f"[{', '.join(dict.fromkeys(provided))}]"
    for key, hints in draft.hints.items():
        if pairs := [": ".join(map(printer.doprint, each)) for each in hints.items()]:
            keys[key] = "{" + ", ".join(pairs) + "}"
    if draft.special_values:
        keys["special_values"] = printer.doprint([*draft.special_values])
    if draft.by_parity:
        keys["by_parity"] = "True"
    counts = {"order_of_roots": draft.order_of_roots, "parts_of_angles": draft.parts_of_angles}
    keys |= {key: str(count) for key, count in counts.items() if count > 1}
    lines = [_wrapped(f"{key}={value},", margin=16) for key, value in keys.items()]
    remark = [comment(draft.remark)] if draft.remark else []
    return "\n".join([*remark, "dict(", indent("\n".join(lines), "    "), "),"])


def _wrapped(code: str, margin: int) -> str:
    """For code in brackets, which may break anywhere: at the shallowest sign or comma in reach."""
    lines, room = [], WIDTH - margin
    while len(code) > room:
        places = [each.start() for each in _BREAKS.finditer(code) if each.start() > room // 3]
        if not places:
            break
        in_reach = [place for place in places if place <= room] or places[:1]
        depths = list(accumulate((each in "([{") - (each in ")]}") for each in code))
        place = min(reversed(in_reach), key=lambda place: depths[place - 1])
        lines.append(code[:place])
        code = "    " + code[place:].lstrip()
    return "\n".join([*lines, code])


def _domain(statement: Assertion) -> Domain:
    """The parameters that the statement needs, without the variable of a limit."""
    sides = sp.Tuple(*(leaf for side in statement.as_written for leaf in _leaves(side)))
    used = sp.Tuple(*sides.free_symbols, *(need.expression for need in statement.domain.assumed))
    if statement.approach:
        variable, point, _ = statement.approach
        used = sp.Tuple(point, *(used.free_symbols - {variable}))
    domain = completed(statement.domain, used)
    if isinstance(statement, Induction):
        domain = domain.replacing(Parameter(statement.length, 0, lower_closed=True, integer=True))
    domain = domain.needed_by(used)
    return _fixed(domain, statement.approach.variable) if statement.approach else domain


def _fixed(domain: Domain, variable: sp.Symbol) -> Domain:
    """Without the conditions that move with the variable, so that the script shows more."""
    others = []
    for each in (x for x in domain if x.symbol != variable):
        lower = -sp.oo if each.lower.has(variable) else each.lower
        others.append(
            replace(each, lower=lower, upper=sp.oo if each.upper.has(variable) else each.upper)
        )
    fixed = (each for each in domain.assumed if not each.expression.has(variable))
    return Domain.part(*others, assumed=fixed)


def _leaves(node: Syntax) -> list[sp.Basic]:
    if node.operation in WHOLE and node.operation != "call":
        return [node.value]
    return [leaf for part in node.parts for leaf in _leaves(part)]


class _Printer(sp.StrPrinter):
    """It gives each symbol and unspecified function a safe name of its own."""

    printmethod = "_no_method_of_a_node"

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[object, str] = {}
        self.keeps_calls = False
        self.called: dict[str, Callee] = {}

    def name(self, thing: object, wanted: str) -> str:
        if thing not in self.names:
            letters = unicodedata.normalize("NFKC", wanted.replace("*", "star"))
            name = "".join(c if f"_{c}".isidentifier() else "_" for c in letters).strip("_")
            name = name if name.isidentifier() else f"x{name}"
            while keyword.iskeyword(name) or name in _RESERVED or name in self.names.values():
                name += "_"
            self.names[thing] = name
        return self.names[thing]

    def named_total(self, total: sp.Expr) -> str:
        text, kind = self.doprint(total), type(total)
        count = sum(isinstance(each, kind) for each in self.names)
        name = self.name(total, f"{kind.__name__.lower()}_{count + 1}")
        return _wrapped(f"{name} = {text}", margin=8)

    def declarations(self, drafts: Sequence[Draft]) -> list[str]:
        """Call this last, when every name is known."""
        primitives: dict[object, str] = {}
        while waiting := [f for f in self.names if hasattr(f, "slope") and f not in primitives]:
            name, slope = self.names[waiting[0]], self.doprint(waiting[0].slope)
            primitives[waiting[0]] = _wrapped(f'{name} = primitive("{name}", {slope})', margin=4)
        integers = {p.symbol for each in drafts for p in _domain(each.statement) if p.integer}
        by_kind: dict[str, list[str]] = {"real": [], "integer": []}
        for each, name in self.names.items():
            if isinstance(each, sp.Symbol):
                by_kind["integer" if each.is_integer or each in integers else "real"].append(name)
        lines = [
            f'{", ".join(names)} = symbols("{" ".join(names)}", {kind}=True)'
            for kind, names in by_kind.items()
            if names
        ]
        divisors = _dividing_functions(drafts)
        for each, name in self.names.items():
            if isinstance(each, sp.FunctionClass) and each not in primitives:
                assumption = ", nonzero=True" if each in divisors else ""
                lines.append(f'{name} = Function("{name}"{assumption})')
        return [*lines, *primitives.values()]

    def definitions(self) -> Iterator[str]:
        """A Python function for each formula that is called, with a name for each inner choice."""
        for name, callee in self.called.items():
            inner, value = _Printer(), definition(callee)
            parameters = ", ".join(map(inner.doprint, callee.domain.symbols))
            lines: list[str] = []
            for each in sp.postorder_traversal(value):
                if isinstance(each, sp.Piecewise) and each != value and each not in inner.names:
                    text = inner.doprint(each)
                    lines.append(f"{inner.name(each, f'part_{len(lines) + 1}')} = {text}")
            result = inner.doprint(value)
            if value.has(sp.Integral, sp.Product):
                raise NoTextError(f"{callee.name} is no closed form")
            for each in ordered(value.atoms(sp.Symbol) - value.free_symbols):
                lines.insert(
                    0, f'{inner.names[each]} = symbols("{inner.names[each]}", integer=True)'
                )
            needs_brackets = len(result) > WIDTH - 16 and not value.is_Piecewise
            lines.append(f"return ({result})" if needs_brackets else f"return {result}")
            body = "\n".join(_wrapped(each, margin=8) for each in lines)
            yield f"\ndef {name}({parameters}):\n{indent(body, '    ')}\n"

    def conditions(self, domain: Domain) -> list[str]:
        found = []
        for each in domain:
            for end, sign, is_closed in (
                (each.lower, ">", each.lower_closed),
                (each.upper, "<", each.upper_closed),
            ):
                if not end.is_infinite:
                    relation = f"{sign}=" if is_closed else sign
                    found.append(f"{self._print(each.symbol)} {relation} {self._print(end)}")
        return found + [self.condition(need, _SIGNS[kind]) for need, kind in domain.assumed]

    def condition(self, gap: sp.Expr, relation: str) -> str:
        """`x - 1 != 0` as `Ne(x, 1)`, which the checker splits into two intervals."""
        if relation != "!=":
            return f"{self._print(gap)} {relation} 0"
        for symbol in sorted(gap.free_symbols, key=sp.default_sort_key, reverse=True):
            for value in (symbol - gap, symbol + gap):
                if not value.has(symbol) and value.is_rational_function():
                    return f"Ne({self._print(symbol)}, {self._print(value)})"
        return f"Ne({self._print(gap)}, 0)"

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
        if operation in WHOLE or not self._is_as_typed(node):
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
        raise NoTextError(f"the checker does not know {type(node).__name__}")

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
        if node.rel_op in _CONDITIONS:
            return f"{_CONDITIONS[node.rel_op]}({left}, {right})"
        return f"{left} {node.rel_op} {right}"

    def _print_Symbol(self, node: sp.Symbol) -> str:
        return self.name(node, node.name)

    _print_Dummy = _print_Symbol

    def _print_int(self, number: int) -> str:
        return str(number)

    def _print_Rational(self, node: sp.Rational) -> str:
        return str(node.p) if node.q == 1 else f"Rational({node.p}, {node.q})"

    def _print_Exp1(self, node: sp.Expr) -> str:
        return "exp(1)"

    def _print_Integral(self, node: sp.Integral) -> str:
        if node in self.names:
            return self.names[node]
        *inner, last = node.limits
        body = node.func(node.function, *inner) if inner else node.function
        return f"{type(node).__name__}({self._print(body)}, {self._print(last)})"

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


def _dividing_functions(drafts: Sequence[Draft]) -> set[sp.FunctionClass]:
    """Those that divide an integrand, so that no list of points can keep them from 0."""
    sides = sp.Tuple(*(sp.Tuple(each.statement.left, each.statement.right) for each in drafts))
    slopes = [each.slope.expr for each in sides.atoms(AppliedUndef) if hasattr(each, "slope")]
    integrands = sp.Tuple(*slopes, *(each.function for each in sides.atoms(sp.Integral)))
    divisors = (each.base for each in integrands.atoms(sp.Pow) if each.exp.is_negative)
    return {each.func for each in divisors if isinstance(each, AppliedUndef)}
