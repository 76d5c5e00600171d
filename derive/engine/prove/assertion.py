"""What a statement asserts, apart from any way of judging it."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.syntax import Operator, Syntax
from derive.engine.algebra.walks import symbols_in
from derive.engine.functions import function_of

__all__ = [
    "Approach",
    "Assertion",
    "Callee",
    "FormulaCall",
    "Relation",
    "as_syntax",
    "completed",
    "implied",
    "is_endless",
    "is_rounding",
    "with_parameters",
]

Relation = Literal["=", "<=", "<", ">=", ">"]

_ALLOWED_SIGNS = {"=": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
_OPERATORS: dict[type, Operator] = {
    sp.Add: "+",
    sp.Mul: "*",
    sp.Pow: "^",
    sp.Lt: "<",
    sp.Le: "<=",
    sp.Gt: ">",
    sp.Ge: ">=",
    sp.Eq: "==",
    sp.Ne: "!=",
    sp.And: "and",
    sp.Or: "or",
    sp.Not: "not",
}


class Approach(NamedTuple):
    """`variable` tends to `point`, from above for side 1 and from below for side -1."""

    variable: sp.Symbol
    point: sp.Expr
    sides: tuple[int, ...]


class Callee(NamedTuple):
    """A formula that is called. The catalogue's have no `body`: they are real on their domains."""

    name: str
    domain: Domain
    body: Syntax | None
    expression: sp.Expr


@dataclass(frozen=True)
class FormulaCall(Syntax):
    """A call, with what is needed to tell whether its arguments are allowed."""

    callee: Callee = field(kw_only=True)


@dataclass(frozen=True)
class Assertion:
    """`left` stands in `relation` to `right` at every point of `domain`.

    With an `approach` it is about the limit of `left`, and `right` may be infinite. `written` has
    the sides before SymPy simplified them, if they came from text.
    """

    left: sp.Expr
    right: sp.Expr
    domain: Domain
    relation: Relation = field(default="=", kw_only=True)
    approach: Approach | None = field(default=None, kw_only=True)
    written: tuple[Syntax, Syntax] | None = field(
        default=None, kw_only=True, compare=False, repr=False
    )

    @property
    def as_written(self) -> tuple[Syntax, Syntax]:
        return self.written or (as_syntax(self.left), as_syntax(self.right))

    @property
    def margin(self) -> sp.Expr:
        """Positive where an inequality holds."""
        return self.right - self.left if "<" in self.relation else self.left - self.right

    @property
    def whole_domain(self) -> Domain:
        """With the variable of a limit, which need not have been given an interval."""
        if self.approach is None or self.approach.variable in self.domain.symbols:
            return self.domain
        return with_parameters(self.domain, *self.domain, implied(self.approach.variable))

    def allows(self, sign: int) -> bool:
        """Does it hold where `left - right` has this sign?"""
        return sign in _ALLOWED_SIGNS[self.relation]


def with_parameters(domain: Domain, *parameters: Parameter) -> Domain:
    """These in place of its own, under the same assumptions. It may be empty."""
    return Domain.part(*parameters, assumed=domain.assumed)


def is_endless(value: sp.Basic) -> bool:
    """SymPy's `is_infinite` would search the whole tree."""
    return value is sp.oo or value is sp.S.NegativeInfinity


def is_rounding(node: Syntax) -> bool:
    """Is it a call of `floor` or `ceiling`? Only the left side of a limit may have one."""
    is_builtin = node.operation == "call" and not isinstance(node, FormulaCall)
    return is_builtin and node.name in ("floor", "ceiling", "ceil")


def completed(domain: Domain, *expressions: sp.Expr) -> Domain:
    """With an interval for each of their symbols that has none."""
    used = set().union(*map(symbols_in, expressions))
    used = used.union(*(each.depends_on for each in domain))
    missing = sorted(used - set(domain.symbols), key=sp.default_sort_key)
    return with_parameters(domain, *map(implied, missing), *domain) if missing else domain


@lru_cache(maxsize=4096)
def implied(symbol: sp.Symbol) -> Parameter:
    """The interval that a symbol was declared with, and that SymPy has relied on."""
    return Parameter(
        symbol,
        0 if symbol.is_nonnegative else -sp.oo,
        0 if symbol.is_nonpositive else sp.oo,
        lower_closed=bool(symbol.is_nonnegative and not symbol.is_positive),
        upper_closed=bool(symbol.is_nonpositive and not symbol.is_negative),
        integer=bool(symbol.is_integer),
    )


@lru_cache(maxsize=1 << 15)
def as_syntax(node: sp.Basic) -> Syntax:
    """A SymPy tree as it stands. An integral, a sum or an unspecified function is one leaf."""
    if isinstance(node, sp.Piecewise):
        return Syntax("pieces", tuple(as_syntax(x) for row in node.args for x in row.args), node)
    operation = _OPERATORS.get(type(node)) or function_of(node)
    if operation is None:
        return Syntax.leaf(node)
    return Syntax(operation, tuple(map(as_syntax, node.args)), node)
