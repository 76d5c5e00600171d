"""What an expression needs in order to have a value, read off it as it was written.

Nothing is proved here: `discharge` does that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from derive.engine.algebra.calls import Call
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.normal_form import irreducible_factors
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.syntax import BINDERS, Syntax
from derive.engine.algebra.walks import (
    has_kind,
    is_exact,
    outermost,
    substituted,
    symbols_in,
    totals_in,
)
from derive.engine.algebra.whole_numbers import is_whole
from derive.engine.functions import FUNCTIONS, Function
from derive.engine.prove.assertion import (
    Callee,
    FormulaCall,
    as_syntax,
    implied,
    is_endless,
    is_rounding,
    with_parameters,
)
from derive.system.errors import quoted

__all__ = [
    "Kind",
    "Obligation",
    "angles_in",
    "declarations",
    "obligations_of",
    "obligations_of_call",
    "ranges_of",
    "with_ends",
    "with_fresh_variable",
]

#: A `divisor` may be zero on a thin set, where a limit is taken or the sides share a pole. There,
#: a `finite` expression has a limit, and an `unbroken` one does not jump. What is
#: differentiated must be `smooth`, and a series or an integral must allow that `termwise`.
Kind = Literal[
    "positive",
    "nonnegative",
    "nonzero",
    "integer",
    "divisor",
    "convergent",
    "finite",
    "unbroken",
    "smooth",
    "termwise",
]

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_WAVES = [FUNCTIONS[name] for name in ("sin", "cos", "tan")]


@dataclass(frozen=True)
class Obligation:
    """`expression` must be of this `kind`. `wording` says what is wrong if not, about `{subject}`.

    Inside an integral or a called formula, it has a `domain` of its own.
    """

    expression: sp.Expr
    kind: Kind
    wording: str
    subject: sp.Basic | None = None
    domain: Domain | None = None
    #: Is it about the ends of a sum or a product, or the domain of a called formula?
    is_of_range: bool = False

    @property
    def fault(self) -> str:
        if "{subject}" not in self.wording:
            return self.wording
        subject = self.expression if self.subject is None else self.subject
        return self.wording.replace("{subject}", quoted(str(subject)))

    @property
    def is_pointwise(self) -> bool:
        """Does its value at a point of the statement's domain tell whether it holds there?"""
        return self.domain is None and self.kind in (*ALLOWED_SIGNS, "integer")

    def about(self, expression: sp.Expr) -> "Obligation":
        """The same demand, and the same words, for a changed expression."""
        subject = self.expression if self.subject is None else self.subject
        return replace(self, expression=expression, subject=subject)

    def only_if(self, condition: sp.Basic) -> "Obligation":
        if condition is sp.true:
            return self
        return self.about(sp.Piecewise((self.expression, condition), (1, True)))


def obligations_of(written: Syntax | sp.Expr, domain: Domain) -> list[Obligation]:
    """Those of each part, the innermost first."""
    syntax = written if isinstance(written, Syntax) else as_syntax(written)
    return list(_Collector(domain).found_in(syntax))


def obligations_of_call(callee: Callee, arguments: Sequence[sp.Expr]) -> Iterator[Obligation]:
    """The arguments must be in the formula's domain, and its body must have a value."""
    name, domain, body, _ = callee
    values = dict(zip(domain.symbols, arguments, strict=True))
    outside = f"{name} is called outside its domain"
    for each in domain:
        wording = f"{outside} ({each.name} must be {each.rule})"
        for need in _within(each, each.symbol, wording):
            yield replace(need, expression=substituted(need.expression, values), is_of_range=True)
    for expression, kind in domain.assumed:
        wording = f"{outside} (one of its assumptions fails)"
        yield Obligation(substituted(expression, values), kind, wording, is_of_range=True)
    if body is None:
        return
    angles = (substituted(each, values) for each in angles_in(body))
    fixed = {x for each in angles if each.has(sp.pi) for x in symbols_in(each) if x.is_integer}
    for inner in obligations_of(body, domain):
        if fixed and inner.kind == "divisor" and inner.domain is None:
            # SymPy makes 0 of `sin(pi*n)/n`, which then has no limit left to take.
            factors = irreducible_factors(substituted(inner.expression, values))
            for each in (x for x in factors if symbols_in(x) <= fixed):
                yield Obligation(each, "nonzero", "{subject} is 0, where no limit can be taken")
        if inner.is_pointwise:
            yield replace(inner, expression=substituted(inner.expression, values))
        else:  # a limit is taken within the formula's own domain
            yield replace(inner, domain=inner.domain or domain)


def angles_in(written: Syntax) -> Iterator[sp.Expr]:
    """The arguments of its sines, cosines and tangents, and of those in the formulas it calls."""
    for node in written.walk():
        if node.operation in _WAVES:
            yield node.parts[0].value
        elif isinstance(node, FormulaCall) and node.callee.body is not None:
            values = (part.value for part in node.parts)
            given = dict(zip(node.callee.domain.symbols, values, strict=True))
            yield from (substituted(each, given) for each in angles_in(node.callee.body))


def declarations(symbols: set[sp.Symbol]) -> Iterator[Obligation]:
    """SymPy simplifies by what symbols were declared to be, so the domain must bear that out."""
    wording = "{subject} is not what its symbol was declared to be"
    for symbol in ordered(symbols):
        yield from _within(implied(symbol), symbol, wording)


def _within(parameter: Parameter, value: sp.Expr, wording: str) -> Iterator[Obligation]:
    for end, closed, gap in (
        (parameter.lower, parameter.lower_closed, value - parameter.lower),
        (parameter.upper, parameter.upper_closed, parameter.upper - value),
    ):
        if not end.is_infinite:
            yield Obligation(gap, "nonnegative" if closed else "positive", wording)
    if parameter.integer:
        yield Obligation(value, "integer", wording)


def _divisor(expression: sp.Expr) -> Obligation:
    return Obligation(expression, "divisor", "{subject} is 0 on a whole region, so no limit exists")


class _Collector:
    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        # By `id`, since a shared part is costly to hash. Each node is kept, to keep its `id`.
        self.known: dict[int, tuple[Syntax, dict[Obligation, None]]] = {}

    def found_in(self, node: Syntax) -> dict[Obligation, None]:
        if id(node) not in self.known:
            found: dict[Obligation, None] = {}
            if node.operation not in ("pieces", "and", "or", *BINDERS):
                for part in node.parts:
                    found |= self.found_in(part)
            found |= dict.fromkeys(each for each in self._own(node) if not _is_plain(each))
            self.known[id(node)] = node, found
        return self.known[id(node)][1]

    def _own(self, node: Syntax) -> Iterator[Obligation]:
        values = [part.value for part in node.parts]
        if isinstance(node.operation, Function):
            yield from _of_function(node.operation, *values)
        elif isinstance(node, FormulaCall):
            yield from self._of_call(node)
        elif node.operation == "/":
            yield _divisor(values[1])
        elif node.operation == "^":
            yield from self._of_power(*values)
        elif node.operation == "pieces":
            yield from self._of_pieces(node.parts)
        elif node.operation in ("and", "or"):
            yield from self._of_junction(node)
        elif node.operation in _COMPARISONS:
            for side in values:
                yield Obligation(side, "finite", "{subject} is compared, but has no finite value")
        elif node.operation in (*BINDERS, "leaf") and isinstance(node.value, ExprWithLimits):
            yield from self._of_binder(node)
        elif node.operation == "diff":
            yield from self.found_in(as_syntax(node.value))
            yield from _of_derivative(*values)
        elif node.operation == "leaf":
            for argument in node.value.args:
                yield from self.found_in(as_syntax(argument))
            if isinstance(call := node.value, Call) and not call.is_private:
                called = Callee(call.title, call.domain, None, call.body)
                yield from obligations_of_call(called, call.args)
        elif node.operation not in ("+", "-", "*", "neg", "not") and not is_rounding(node):
            yield Obligation(sp.S.Zero, "positive", "{subject} is beyond the prover", node.value)

    def _of_power(self, base: sp.Expr, exponent: sp.Expr) -> Iterator[Obligation]:
        if not (exponent.is_Integer or is_whole(exponent, self.domain)):
            wording = "{subject} is negative, so its fractional power is not real"
            yield Obligation(base, "nonnegative", wording)
        if exponent.is_Rational:
            if exponent.p < 0:
                yield _divisor(base)
        elif (base == 0 or not base.is_Rational) and -1 in signs(exponent, self.domain):
            is_tied = symbols_in(base) & symbols_in(exponent)  # as in x^x, which is 1 at 0
            yield _divisor(base).only_if(sp.Lt(exponent, 0) if is_tied else sp.true)

    def _of_call(self, call: FormulaCall) -> Iterator[Obligation]:
        yield from obligations_of_call(call.callee, [part.value for part in call.parts])
        yield from (each for each in self.found_in(as_syntax(call.value)) if each.kind == "divisor")

    def _of_pieces(self, parts: tuple[Syntax, ...]) -> Iterator[Obligation]:
        """Each piece counts only where it is reached."""
        reached = sp.true
        for value, condition in zip(parts[::2], parts[1::2], strict=True):
            yield from (each.only_if(reached) for each in self.found_in(condition))
            yield from (each.only_if(reached & condition.value) for each in self.found_in(value))
            reached &= ~condition.value
        yield Obligation(sp.S.NegativeOne, "positive", "no piece applies").only_if(reached)

    def _of_junction(self, node: Syntax) -> Iterator[Obligation]:
        """Conditions are read from the left, until the answer is known."""
        reached = sp.true
        for part in node.parts:
            yield from (each.only_if(reached) for each in self.found_in(part))
            reached &= part.value if node.operation == "and" else ~part.value

    def _of_binder(self, node: Syntax) -> Iterator[Obligation]:
        binder = node.value
        _, first, last = binder.limits[-1]
        if node.parts:
            body, named, *ends = node.parts
            variable = named.value
        else:
            variable, renamed = with_fresh_variable(binder, self.domain)
            body, *ends = map(as_syntax, (renamed, first, last))
        for end in ends:
            yield from self.found_in(end)
        if not isinstance(binder, sp.Integral):
            for end in (each for each in (first, last) if not is_endless(each)):
                wording = "{subject} ends a sum or a product, but is not a whole number"
                yield Obligation(end, "integer", wording, domain=self.domain, is_of_range=True)
            if not (is_endless(first) or is_endless(last)):
                length, wording = last + 1 - first, "{subject} runs backwards"
                yield Obligation(length, "nonnegative", wording, binder, is_of_range=True)
        for inside in ranges_of(variable, binder, self.domain):
            found = obligations_of(body, inside)
            if _may_rely_on_sign(body.value, variable):
                found += declarations({variable})
            for each in found:
                yield _in_a_term(replace(each, domain=each.domain or inside), variable)
        yield Obligation(binder, "convergent", "{subject} diverges")


def _of_derivative(body: sp.Expr, variable: sp.Symbol) -> Iterator[Obligation]:
    if variable not in symbols_in(body):
        return
    wording = "{subject} has a jump or a corner, and no derivative there"
    yield Obligation(sp.Derivative(body, variable), "smooth", wording, body)
    for total in ordered(totals_in(body)):
        is_limit = has_kind(total, sp.Integral) or not is_exact(total)
        if is_limit and variable in symbols_in(outermost(total)[0]):
            rate = sp.Derivative(total, variable)
            yield Obligation(rate, "termwise", "{subject} is not taken term by term")


def _in_a_term(obligation: Obligation, variable: sp.Symbol) -> Obligation:
    """An index cannot move to give a limit, so a divisor of integers alone must not be 0."""
    used, domain = symbols_in(obligation.expression), obligation.domain or Domain()
    is_fixed = variable in used and all(each.integer for each in domain if each.symbol in used)
    if obligation.kind == "divisor" and is_fixed:
        return replace(obligation, kind="nonzero", wording="{subject} is 0 in one of the terms")
    return obligation


def with_fresh_variable(binder: ExprWithLimits, domain: Domain) -> tuple[sp.Symbol, sp.Expr]:
    """Its outermost variable and its body, under a name that the domain does not have."""
    body, variable, _, _ = outermost(binder)
    fresh = sp.Symbol(f"{variable.name}.{len(domain.symbols)}", **variable.assumptions0)
    return fresh, substituted(body, {variable: fresh})


def _may_rely_on_sign(body: sp.Expr, variable: sp.Symbol) -> bool:
    """Sums, products, whole powers and unspecified functions are handled alike for any sign."""
    roots = (each for each in body.atoms(sp.Pow) if not each.exp.is_Integer)
    known = (
        each for each in body.atoms(sp.Function) if not isinstance(each, AppliedUndef | sp.exp)
    )
    return any(each.has(variable) for each in (*(root.base for root in roots), *known))


def ranges_of(variable: sp.Symbol, binder: ExprWithLimits, domain: Domain) -> list[Domain]:
    """The domain with this variable in the outermost range: two, if an integral's ends may swap."""
    _, first, last = binder.limits[-1]
    if not isinstance(binder, sp.Integral):
        closed = not is_endless(first), not is_endless(last)
        ranges = [Parameter(variable, first, last, *closed, integer=True)]
    elif is_endless(first) or is_endless(last):
        order = -1 if first == sp.oo or last == -sp.oo else 1
        ranges = [Parameter(variable, *(first, last)[::order])]
    else:
        orders = sorted(signs(last - first, domain) - {0})
        ranges = [Parameter(variable, *(first, last)[::order]) for order in orders]
    return [with_parameters(domain, *domain, each) for each in ranges]


def with_ends(variable: sp.Symbol, inside: Domain) -> Domain:
    """One of those ranges, closed at each end that is finite."""
    each = inside[variable]
    lower, upper = (not is_endless(end) for end in (each.lower, each.upper))
    return inside.replacing(replace(each, lower_closed=lower, upper_closed=upper))


def _of_function(function: Function, *arguments: sp.Expr) -> Iterator[Obligation]:
    """An open end of its domain is a singular point, where a limit may still exist."""
    if len(arguments) != function.arity:  # a minimum or a maximum of many
        return
    for expression, kind in function.domain(*arguments):
        if kind != "nonzero":
            wording = f"{{subject}} is negative, so {function.name} is not real"
            yield Obligation(expression, "nonnegative", wording)
        if kind != "nonnegative":
            yield _divisor(expression)


def _is_plain(obligation: Obligation) -> bool:
    number = obligation.expression
    if obligation.kind == "integer":
        return bool(number.is_Integer)
    return bool(number.is_Rational and (number.p > 0 or obligation.kind == "finite"))
