"""Statements and their steps as a Python function `claim()`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from textwrap import indent, wrap
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.syntax import BINDERS, Syntax
from derive.engine.certificates.checker_text import WIDTH, NotShownError
from derive.engine.certificates.printer import Printer
from derive.engine.certificates.singular_cases import definition, with_singular_cases
from derive.engine.prove.assertion import Assertion, completed
from derive.engine.prove.induction import Induction

__all__ = ["ClaimText", "Draft", "comment"]

_SIGNS = {"positive": ">", "nonnegative": ">=", "nonzero": "!="}
_BREAKS = re.compile(r" (?=[-+] )|(?<=[,:]) |(?<=\))(?=/|\*[^*])")
_MARGIN = 8


@dataclass(frozen=True)
class Draft:
    """A statement as a script is to have it."""

    statement: Assertion
    #: Are the removable singularities written as pieces, and the called formulas as functions?
    is_spelt_out: bool = False
    #: What the search has found or changed, in the script's own symbols, by its key there.
    found: dict[str, Any] = field(default_factory=dict)


def comment(text: str, margin: str = "") -> str:
    """Anyone's words, as lines that Python cannot take for code."""
    plain = "".join(each if each.isprintable() else " " for each in text)
    return "\n".join(f"{margin}# {line}" for line in wrap(plain, WIDTH - len(margin) - 2))


class ClaimText:
    """One for each script, so that its statements share their names."""

    def __init__(self, statements: Sequence[Assertion]) -> None:
        self.printer = Printer()
        self.integers = {p.symbol for each in statements for p in _domain(each) if p.integer}
        self.divisors = _dividing_functions(statements)

    def text(self, drafts: Sequence[Draft]) -> str:
        self.printer.called.clear()
        statements = dict.fromkeys(self._statement(each) for each in drafts)
        lines = [*self._declarations(), *_definitions(self.printer), *statements]
        return "def claim():\n" + indent("\n".join(lines).replace("\n\n\n", "\n\n"), "    ")

    def _statement(self, draft: Draft) -> str:
        keys = self._keys(draft)
        for key, found in draft.found.items():
            keys[key] = _nested(found)
        keys = {key: each for key, each in keys.items() if each not in (["[", "]"], [""])}
        named = ""
        if re.search(r"\bleft\b", _flat(keys.get("steps", ""))):
            left = keys["left"] if len(keys["left"]) < WIDTH - 12 else f"({keys['left']})"
            named, keys["left"] = _wrapped(f"left = {left}", 4) + "\n", "left"
        remark, *others = comment(_remark(draft.statement), " " * 16).split("\n")
        remark = f"  {remark.lstrip()}" if remark else ""
        whole = f"yield dict({', '.join(f'{key}={_flat(x)}' for key, x in keys.items())}){remark}"
        if len(whole) <= WIDTH - 4 and not others:
            return named + whole
        lines = [each.lstrip() for each in others]
        for key, each in keys.items():
            text = _laid_out(f"{key}=", each, _MARGIN) + ","
            is_short = lines and len(lines[-1]) + len(text) < WIDTH - _MARGIN
            if is_short and key != "right" and not lines[-1].startswith(("#", "right")):
                lines[-1] += f" {text}"
            else:
                lines.append(text)
        return f"{named}yield dict({remark}\n" + indent("\n".join(lines)[:-1], "    ") + ")"

    def _keys(self, draft: Draft) -> dict[str, Any]:
        statement, printer = draft.statement, self.printer
        domain, approach = _domain(statement), statement.approach
        printer.keeps_calls = draft.is_spelt_out
        printer.in_use = frozenset([*domain.symbols, *([approach.variable] if approach else [])])
        if draft.is_spelt_out or statement.written:
            sides = with_singular_cases(statement) if draft.is_spelt_out else statement.as_written
            left, right = (printer.written(side).text for side in sides)
        else:
            left, right = printer.doprint(statement.left), printer.doprint(statement.right)
        keys: dict[str, Any] = {"left": left, "right": right}
        if approach:
            keys["variable"], keys["point"] = map(printer.doprint, approach[:2])
            if not approach.point.is_infinite:
                keys["sides"] = '"' + "".join("+" if x > 0 else "-" for x in approach.sides) + '"'
        return keys | {"domain": ["[", *map(printer.doprint, _conditions(domain)), "]"]}

    def _declarations(self) -> list[str]:
        names = self.printer.names
        primitives: dict[object, str] = {}
        while waiting := [f for f in names if hasattr(f, "slope") and f not in primitives]:
            name, slope = names[waiting[0]], self.printer.doprint(waiting[0].slope)
            primitives[waiting[0]] = _wrapped(f'{name} = primitive("{name}", {slope})', margin=4)
        groups: dict[str, list[str]] = {}
        for each, name in names.items():
            if isinstance(each, sp.Symbol):
                is_whole = each.is_integer or each in self.integers
                groups.setdefault("integer=True" if is_whole else "real=True", []).append(name)
            elif isinstance(each, sp.FunctionClass) and each not in primitives:
                kind = "cls=Function" + (", nonzero=True" if each in self.divisors else "")
                groups.setdefault(kind, []).append(name)
        lines = (f'{", ".join(x)} = symbols("{" ".join(x)}", {kind})' for kind, x in groups.items())
        return [*(_declaration(each) for each in lines), *primitives.values()]


def _declaration(line: str) -> str:
    return line if len(line) <= WIDTH - 4 else line.replace("symbols(", "symbols(\n    ")


def _nested(found: Any) -> Any:
    """Text, or a list of an opening, the parts inside and a closing."""
    if isinstance(found, dict):
        rows = ((_nested(key), _nested(each)) for key, each in found.items())
        return ["{", *([f"{key}: {row[0]}", *row[1:]] for key, row in rows), "}"]
    if isinstance(found, tuple) and callable(found[0]) and not isinstance(found[0], sp.Basic):
        hints = list(found[1:])
        while isinstance(hints[-1], list) and not hints[-1] and _has_default(found[0], len(hints)):
            hints.pop()
        return [f"({found[0].__name__}, ", *map(_nested, hints), ")"]
    if isinstance(found, tuple):
        return ["(", *map(_nested, found), ")"]
    if isinstance(found, list):
        return ["[", *map(_nested, found), "]"]
    return f'"{found}"' if isinstance(found, str) else Printer(keeps_names=True).doprint(found)


def _has_default(rule: Any, place: int) -> bool:
    return bool(place >= rule.__code__.co_argcount - len(rule.__defaults__ or ()))


def _flat(item: Any) -> str:
    return item if isinstance(item, str) else item[0] + ", ".join(map(_flat, item[1:-1])) + item[-1]


def _laid_out(opening: str, item: Any, margin: int) -> str:
    """If it is too long, each step and each case starts a line. Hints share theirs."""
    flat = _flat(item)
    has_steps = opening == "steps=" or "(by_" in flat[1:]
    if margin + len(opening + flat) < WIDTH - 4 or not has_steps:
        return _wrapped(opening + flat, margin + 4)
    first, parts, last = str(item[0]), item[1:-1], str(item[-1])
    if len(parts) == 1 and not isinstance(parts[0], str):
        return _laid_out(opening + first, parts[0], margin) + last
    lines = [opening + first]
    for each in parts:
        text = _laid_out("", each, margin + 4) + ","
        is_short = margin + len(lines[-1].rpartition("\n")[2] + text) < WIDTH - 8
        if first.startswith("(") and is_short and "\n" not in lines[-1] + text:
            lines[-1] = f"{lines[-1].rstrip()} {text}"
        else:
            lines.append(indent(text, "    "))
    return "\n".join(map(str.rstrip, lines)).removesuffix(",") + last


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
    if node.operation in ("leaf", *BINDERS):
        return [node.value]
    return [leaf for part in node.parts for leaf in _leaves(part)]


def _remark(statement: Assertion) -> str:
    """What a paper calls the left side, and the case that the statement is for."""
    name, case = getattr(statement, "name", None), getattr(statement, "case", "")
    sentences = [f"The left side is {name}." if isinstance(name, sp.Symbol) else ""]
    sentences.append(f"The case {case.replace('$', '')}." if case else "")
    return " ".join(filter(None, sentences))


def _conditions(domain: Domain) -> Iterator[sp.Rel]:
    for each in domain:
        for end, sign, is_closed in (
            (each.lower, ">", each.lower_closed),
            (each.upper, "<", each.upper_closed),
        ):
            if not end.is_infinite:
                yield sp.Rel(each.symbol, end, sign + "=" * is_closed, evaluate=False)
    yield from (sp.Rel(need, 0, _SIGNS[kind], evaluate=False) for need, kind in domain.assumed)


def _definitions(printer: Printer) -> Iterator[str]:
    """A Python function for each formula that is called, with a name for each inner choice."""
    for name, callee in printer.called.items():
        inner, value = Printer(), definition(callee)
        parameters = ", ".join(map(inner.doprint, callee.domain.symbols))
        lines: list[str] = []
        for each in sp.postorder_traversal(value):
            if isinstance(each, sp.Piecewise) and each != value and each not in inner.names:
                text = inner.doprint(each)
                lines.append(f"{inner.name(each, f'part_{len(lines) + 1}')} = {text}")
        result = inner.doprint(value)
        if value.has(sp.Integral, sp.Product):
            raise NotShownError(f"{callee.name} is no closed form")
        for each in ordered(value.atoms(sp.Symbol) - value.free_symbols):
            lines.insert(0, f'{inner.names[each]} = symbols("{inner.names[each]}", integer=True)')
        needs_brackets = len(result) > WIDTH - 16 and not value.is_Piecewise
        lines.append(f"return ({result})" if needs_brackets else f"return {result}")
        body = "\n".join(_wrapped(each, margin=8) for each in lines)
        yield f"\ndef {name}({parameters}):\n{indent(body, '    ')}\n"


def _dividing_functions(statements: Sequence[Assertion]) -> set[sp.FunctionClass]:
    """Those that divide an integrand, so that no list of points can keep them from 0."""
    sides = sp.Tuple(*(sp.Tuple(each.left, each.right) for each in statements))
    slopes = [each.slope.expr for each in sides.atoms(AppliedUndef) if hasattr(each, "slope")]
    integrands = sp.Tuple(*slopes, *(each.function for each in sides.atoms(sp.Integral)))
    divisors = (each.base for each in integrands.atoms(sp.Pow) if each.exp.is_negative)
    return {each.func for each in divisors if isinstance(each, AppliedUndef)}
