"""Formulas built from other formulas.

Written out in full, such a formula is too long to read and too slow to stabilize. So a use of
another formula stays in the expression as a `Call`, and `Piecewise` chooses between sides.
"""

from collections.abc import Mapping
from functools import cache
from typing import ClassVar

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus, limit, singularities
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import as_fraction, coefficients, ordered
from derive.engine.algebra.walks import has_kind, rebuilt, substituted, symbols_in
from derive.system.workers import travels_by_name

__all__ = ["Call", "callee", "is_composed", "shown_parts", "value_at"]

_Point = Mapping[sp.Symbol, sp.Expr]


class Call(sp.Function):
    """Each subclass stands for `body` as a function on `domain`, its singularities removed."""

    title: ClassVar[str]
    domain: ClassVar[Domain]
    body: ClassVar[sp.Expr]
    #: Has a reader nowhere else to look it up?
    is_private: ClassVar[bool]
    #: What it computes, for the comment above its code.
    words: ClassVar[str]

    @property
    def definition(self) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
        """The parameters, and the value with each singular case spelt out."""
        kind = type(self)
        if "_spelt_out" not in vars(kind):
            kind._spelt_out = _with_cases(self.body, self.domain)
        return self.domain.symbols, kind._spelt_out

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"{self.title}({', '.join(map(printer._print, self.args))})"

    def _sympyrepr(self, printer: sp.StrPrinter) -> str:
        """With the body, since two private functions may share a title."""
        parts = (sp.Tuple(*self.domain.symbols), self.body, *self.args)
        return f"Call({self.title!r}, {', '.join(map(printer._print, parts))})"

    def _latex(self, printer: sp.StrPrinter) -> str:
        name = self.title.replace("_", r"\_")
        arguments = ", ".join(map(printer._print, self.args))
        return rf"\operatorname{{\text{{{name}}}}}\mathopen{{}}\left({arguments}\right)"


def callee(
    title: str, domain: Domain, body: sp.Expr, *, private: bool = True, words: str = ""
) -> type[Call]:
    """A function that expressions can call. The caller must keep to its domain."""
    return _class_of_calls(title, domain, body, private, words)


@cache
def _class_of_calls(
    title: str, domain: Domain, body: sp.Expr, private: bool, words: str
) -> type[Call]:
    """One class for each definition, so that calls are equal whichever process made them."""
    members = {
        "title": title,
        "domain": domain,
        "body": body,
        "is_private": private,
        "words": words,
    }
    kind = type(title.replace(".", "_"), (Call,), {**members, "nargs": len(domain.symbols)})
    travels_by_name(kind, _class_of_calls, title, domain, body, private, words)
    return kind


def is_composed(expression: sp.Expr) -> bool:
    return has_kind(expression, Call)


def shown_parts(expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The definition of each private function that the expression rests on."""
    found: dict[sp.Expr, sp.Expr] = {}
    for call in ordered(expression.atoms(Call)):
        if call.is_private:
            parameters, value = call.definition
            found |= {call.func(*parameters): value, **shown_parts(call.body)}
    return found


def _with_cases(expression: sp.Expr, domain: Domain) -> sp.Expr:
    cases = [
        (_with_cases(each.value, domain), sp.Eq(each.locus.gap, 0, evaluate=False))
        for each in singularities(expression, domain)
    ]
    return sp.Piecewise(*cases, (expression, True), evaluate=False) if cases else expression


def value_at(expression: sp.Expr, domain: Domain, point: _Point) -> sp.Expr:
    """The exact value, free of calls, with the limit at a singular point.

    At symbols, a case that may or may not apply stays a choice, unless it only fills in a limit.
    """
    return _value_at(expression, domain, point, is_composed(expression))


def _value_at(expression: sp.Expr, domain: Domain, point: _Point, derived: bool) -> sp.Expr:
    if has_kind(expression, Call, sp.Piecewise):
        return _unfolded(expression, domain, point, derived)
    for each in singularities(expression, domain):
        if is_zero(each.locus.gap.xreplace(point)):
            return _value_at(each.value, domain, point, derived)
    return substituted(expression, point)


def _unfolded(node: sp.Expr, domain: Domain, point: _Point, derived: bool = False) -> sp.Expr:
    if not has_kind(node, Call, sp.Piecewise):
        return substituted(node, point)
    if isinstance(node, ExprWithLimits):  # its variable must not capture a symbol of the point
        moved = substituted(node, point)
        return rebuilt(moved, (Call,), lambda call: _unfolded(call, domain, {}, True))
    if isinstance(node, sp.Piecewise):
        rows = []
        for place, (value, condition) in enumerate(node.args):
            holds = substituted(condition, point)
            if isinstance(condition, sp.Eq):
                if is_zero(gap := substituted(condition.lhs - condition.rhs, point)):
                    holds = sp.true
                elif holds is not sp.false and _keeps_limits(node, gap):
                    holds = (
                        sp.false if _fills_in_limit(node.args[place:], domain, derived) else holds
                    )
            if holds is not sp.false:
                rows.append((_unfolded(value, domain, point, derived), holds))
            if holds is sp.true:
                break
        return sp.Piecewise(*rows)
    arguments = [_unfolded(each, domain, point, derived) for each in node.args]
    if isinstance(node, Call):
        inputs = dict(zip(node.domain.symbols, arguments, strict=True))
        return _value_at(node.body, node.domain, inputs, derived)
    return node.func(*arguments)


def _keeps_limits(pieces: sp.Piecewise, gap: sp.Expr) -> bool:
    """Not if SymPy may make 0 of `sin(pi*n)`, where no real parameter leads away from `gap = 0`."""
    if not has_kind(pieces, sp.sin, sp.cos, sp.tan):
        return True
    return not any(each.is_integer for each in symbols_in(gap))


@cache
def _fills_in_limit(rows: tuple[sp.Tuple, ...], domain: Domain, derived: bool) -> bool:
    """Is the first row, which is for an equation, just what the others tend to there?

    That must hold for all values of the other symbols: `x/(x + y)` tends to 0 unless `y` is 0.
    In a formula that is `derived` from others it was found as that limit, unless they part there.
    """
    (value, equation), *others = rows
    if derived and not any(test.args == equation.args for _, test in others):
        return True
    gap = as_fraction(equation.lhs - equation.rhs)[0]
    if not others or has_kind(gap, Call):
        return False
    special, general = (_unfolded(each, domain, {}) for each in (value, sp.Piecewise(*others)))
    for symbol in ordered(gap.free_symbols):
        match coefficients(gap, symbol):
            case [slope, offset] if slope.is_nonzero and not offset.has(symbol):
                locus = Locus(symbol, -offset / slope)
                rest = domain.without(symbol, locus.value)
                ends = (limit(general, symbol, locus.value, rest, side) for side in (-1, 1))
                return all(x is not None and is_zero(x - locus.put_into(special)) for x in ends)
    return False
