"""A side of a limit with its removable singularities spelt out, as `lossq show` displays them.

Sides that agree off a locus agree on it too. A limit need not, so its script must cover the locus.
"""

from collections.abc import Iterator

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from derive.engine.algebra.calls import Call
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import singularities
from derive.engine.algebra.syntax import Syntax
from derive.engine.algebra.walks import has_kind, is_exact, rebuilt, substituted
from derive.engine.prove.assertion import Assertion, Callee, FormulaCall

__all__ = ["definition", "with_singular_cases"]


def with_singular_cases(claim: Assertion) -> tuple[Syntax, Syntax]:
    """A side that calls a formula stays as it is, since its `definition` has the cases."""
    domain, variable = _near(claim)

    def spelt_out(side: Syntax) -> Syntax:
        if any(isinstance(each, FormulaCall) for each in side.walk()):
            return side
        rows = [Syntax.leaf(x) for row in _cases(side.value, domain, variable) for x in row]
        return Syntax("pieces", (*rows, side, Syntax.leaf(sp.true)), side.value) if rows else side

    left, right = claim.as_written
    return spelt_out(left), spelt_out(right)


def _near(claim: Assertion) -> tuple[Domain, sp.Symbol]:
    assert claim.approach is not None
    variable, domain = claim.approach.variable, claim.whole_domain
    is_large = claim.approach.point == sp.oo
    return domain.replacing(Parameter(variable, 1)) if is_large else domain, variable


def definition(callee: Callee) -> sp.Expr:
    """In its own parameters, and free of calls."""
    return _in_pieces(callee.expression, callee.domain)


def _in_pieces(expression: sp.Expr, domain: Domain, moving: sp.Symbol | None = None) -> sp.Expr:
    if has_kind(expression, Call):
        return rebuilt(expression, (Call,), _called)
    rows = list(_cases(expression, domain, moving))
    return sp.Piecewise(*rows, (expression, True), evaluate=False) if rows else expression


def _called(call: Call) -> sp.Expr:
    arguments = dict(zip(call.domain.symbols, call.args, strict=True))
    return substituted(_in_pieces(call.body, call.domain), arguments)


def _cases(
    expression: sp.Expr, domain: Domain, moving: sp.Symbol | None
) -> Iterator[tuple[sp.Expr, sp.Basic]]:
    if has_kind(expression, ExprWithLimits, AppliedUndef) or not is_exact(expression):
        return
    for each in singularities(expression, domain):
        symbol, value = each.locus.symbol, each.locus.value
        if moving not in each.locus.gap.free_symbols:
            rest = domain.without(symbol, value)
            yield _in_pieces(each.value, rest, moving), sp.Eq(symbol, value, evaluate=False)
