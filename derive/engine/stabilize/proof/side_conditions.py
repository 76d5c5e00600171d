"""What a branch needs in order to have a value, collected and discharged as for any claim.

An identity such as `exp(log(x)) = x` holds only where both sides are real, and SymPy forgets that
as it builds them. So the obligations are read off the tree itself, operation by operation.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Final

import sympy as sp

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.signs import signs
from derive.engine.algebra.syntax import Operator, Syntax
from derive.engine.floats import operations as ops
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Condition, Node, Op, Test, walk
from derive.engine.functions import FUNCTIONS, Function, Need
from derive.engine.prove.assertion import Callee
from derive.engine.prove.discharge import USUAL_DEPTH, is_met
from derive.engine.prove.obligations import Obligation, obligations_of, obligations_of_call
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.parts.logarithms import HeldLog
from derive.engine.stabilize.proof.special_values import by_identities
from derive.system.errors import StabilizeError

__all__ = ["SideConditions"]

_SIGNS: Final = ("positive", "nonnegative", "nonzero")

_OPERATORS: dict[ops.Operation, Operator] = {ops.DIV: "/", ops.POW: "^", ops.POW_BY_LOG: "^"}
_FAR = 64
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class SideConditions:
    """For the branches of one function, in their order. `read` gives the exact value of a tree."""

    def __init__(
        self, read: Callable[[Node], sp.Expr], domain: Domain, routines: Mapping[str, Piece]
    ) -> None:
        self._read, self._domain, self._routines = read, domain, routines
        self._passed: list[Condition] = []  # each is known to have failed

    def require(self, conditions: Sequence[Condition], tree: Node, formula: sp.Expr) -> None:
        """Wherever this branch is taken and the formula has a value, the tree has one too."""
        for each in self._obligations(tree):
            need = each.about(by_identities(each.expression, formula, is_zero))
            if not self._is_met(need, conditions, formula):
                raise StabilizeError(f"it is not ruled out that {each.fault}.")
        if len(conditions) == 1:
            self._passed += conditions

    def _value(self, node: Node) -> sp.Expr:
        value = self._read(node)
        return value.replace(HeldLog, sp.log) if value.has(HeldLog) else value

    def _obligations(self, tree: Node) -> list[Obligation]:
        found: list[Obligation] = []
        for node in (each for each in walk(tree) if isinstance(each, Op)):
            operation = node.operation
            kind = operation if isinstance(operation, Function) else _OPERATORS.get(operation)
            if isinstance(operation, ops.RoutineCall):
                found += self._of_call(node, operation.routine)
            elif kind and not self._is_on_right_half_circle(node):
                # Each operand has had its own turn, so it is handed over as a sum of nothing.
                operands = node.args[:2] if operation is ops.POW_BY_LOG else node.args
                parts = tuple(Syntax("+", (), self._value(each)) for each in operands)
                found += obligations_of(Syntax(kind, parts, self._read(node)), self._domain)
        return [*dict.fromkeys(found)]

    def _is_on_right_half_circle(self, node: Op) -> bool:
        """An `atan2` that stands for an arcsine is so, which signs alone would not show."""
        if node.operation is not FUNCTIONS["atan2"]:
            return False
        y, x = map(self._value, node.args)
        is_right = all(is_root(each) or each.is_nonnegative for each in sp.Mul.make_args(x))
        return is_right and any(is_zero(x**2 + y**2 - square) for square in (1, 2))

    def _of_call(self, call: Op, name: str) -> Iterator[Obligation]:
        """A routine is proved on its own domain alone."""
        piece = self._routines[name]
        passed = dict(zip(piece.parameters, map(self._value, call.args), strict=True))
        arguments = [passed.get(symbol, symbol) for symbol in piece.domain.symbols]
        part = Callee("a part", piece.domain, None, piece.expression)
        own = part._replace(domain=self._domain)
        given = {(x.expression, x.kind) for x in obligations_of_call(own, self._domain.symbols)}
        for each in obligations_of_call(part, arguments):
            is_passed = each.expression.free_symbols <= set(self._domain.symbols)
            if is_passed and (each.expression, each.kind) not in given:
                yield each

    def _is_met(self, need: Obligation, conditions: Sequence[Condition], formula: sp.Expr) -> bool:
        """The quickest ways come first."""
        domain = _without_far_ends(self._domain)
        granted = [each for each in obligations_of(formula, domain) if each.domain is None]
        if any((each.expression, each.kind) == (need.expression, need.kind) for each in granted):
            return True
        if need.kind == "nonnegative" and need.expression.is_nonnegative:
            return True
        if need.kind == "divisor" and need.expression.is_Mul:
            factors = (each.as_base_exp()[0] for each in need.expression.args)
            if all(self._is_met(need.about(each), conditions, formula) for each in factors):
                return True
        if need.kind == "divisor" and is_met(need, domain, 0):
            return True
        checks = [partial(_is_plain, need, domain), *(partial(_is_same, need, x) for x in granted)]
        # The signs of waves are slow to find.
        if any(each() for each in (checks[::-1] if formula.has(sp.sin, sp.cos) else checks)):
            return True
        real = (Need(x.expression, kind) for x in granted for kind in _SIGNS if kind == x.kind)
        facts = [*self._facts(conditions), *real]
        facts = [x for x in facts if not signs(x.expression, domain) <= ALLOWED_SIGNS[x.kind]]
        region = Domain.part(*domain, assumed=(*domain.assumed, *facts))
        if _is_plain(need, region):
            return True
        places = dict.fromkeys((domain, region, self._domain))
        return any(is_met(need, each, USUAL_DEPTH) for each in places)

    def _facts(self, conditions: Sequence[Condition]) -> Iterator[Need]:
        for each in conditions:
            yield from _needs(self._value(each.value), each.test, holds=True)
        for each in self._passed:
            yield from _needs(self._value(each.value), each.test, holds=False)


def _without_far_ends(domain: Domain) -> Domain:
    """At such an end, a whole exponent would have a power multiplied out."""
    for each in domain:
        if each.integer and each.upper.is_Integer and each.upper > _FAR:
            domain = domain.replacing(replace(each, upper=sp.oo, upper_closed=False))
    return domain


def _is_plain(need: Obligation, domain: Domain) -> bool:
    """By the signs alone, which the search has often found already."""
    allowed = ALLOWED_SIGNS.get("nonzero" if need.kind == "divisor" else need.kind)
    if allowed is None:
        return False
    if signs(need.expression, domain) <= allowed:
        return True
    above, below = need.expression.as_numer_denom()  # where `below` is 0, it has no value anyway
    return (
        bool(below.free_symbols)
        and signs(below, domain) <= {0, 1}
        and signs(above, domain) <= allowed
    )


def _is_same(need: Obligation, granted: Obligation) -> bool:
    if need.kind != granted.kind or need.expression.has(sp.Piecewise):
        return False
    if need.expression == granted.expression or is_zero(need.expression - granted.expression):
        return True
    if need.kind == "divisor" and need.expression == -granted.expression:
        return True
    if need.kind not in (*_SIGNS, "divisor") or not granted.expression.has(sp.exp, sp.erf, sp.erfc):
        return False
    # Without a positive factor, such as the exponential of a tail, it keeps its sign.
    ratio = reduced((need.expression / granted.expression).replace(sp.erfc, _in_erf))
    return not ratio.has(sp.erf) and bool(ratio.is_positive)


def _in_erf(z: sp.Expr) -> sp.Expr:
    return 1 - sp.erf(z)


def _needs(value: sp.Expr, test: Test, holds: bool) -> list[Need]:
    comparison, bound, is_magnitude = test.value
    if test is Test.FINITE or (is_magnitude and not holds):
        return []
    gap = value - sp.Rational(bound)
    if is_magnitude:
        return [Need(-gap, "positive"), Need(value + sp.Rational(bound), "positive")]
    comparison = comparison if holds else _OPPOSITES[comparison]
    if comparison == "==":
        return [Need(gap, "nonnegative"), Need(-gap, "nonnegative")]
    if comparison == "!=":
        return [Need(gap, "nonzero")]
    margin = gap if ">" in comparison else -gap
    return [Need(margin, "nonnegative" if "=" in comparison else "positive")]
