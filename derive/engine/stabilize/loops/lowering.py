"""From SymPy to trees, around the variables of loops.

A part with no such variable is written as it stands if nothing in it can cancel. Any other becomes
a routine, which is stabilized as a formula of its own.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from itertools import count

import sympy as sp

from derive.engine.algebra.binders import BINDERS
from derive.engine.algebra.calls import Call, callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, symbols_in
from derive.engine.algebra.whole_numbers import is_whole
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.loops import loop_variable, word_of
from derive.engine.floats.passes.choices import choice
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, Var, rewrite
from derive.engine.functions.held import Held, held
from derive.engine.stabilize.loops.regions import narrowed_by

__all__ = ["Lowering", "Parts"]

_TESTS = {
    sp.Eq: Test.ZERO,
    sp.Ne: Test.NOT_ZERO,
    sp.Lt: Test.NEGATIVE,
    sp.Le: Test.NOT_POSITIVE,
    sp.Gt: Test.POSITIVE,
    sp.Ge: Test.NOT_NEGATIVE,
}


class Parts:
    """What all the trees of one program share."""

    def __init__(self) -> None:
        self.numbers = count(1)
        self.calls: list[Call] = []
        self._named: dict[tuple[sp.Expr, Domain], type[Call]] = {}

    def call(self, expression: sp.Expr, domain: Domain) -> Call:
        """Of a routine for it, in which the index of a loop is a parameter like any other."""
        given = domain.needed_by(expression)
        names = {each: _unlike(each, given.names) for each in given.symbols}
        if len(set(names.values())) < len(names):
            names = {x: _unlike(x, given.names, f"{k}") for k, x in enumerate(given.symbols)}
        parameters = (
            Parameter(names[x.symbol], x.lower, x.upper, x.lower_closed, x.upper_closed, x.integer)
            for x in given
        )
        own = Domain.part(*parameters, assumed=given.assumed).substituted(names)
        key = expression.xreplace(names), own
        if key not in self._named:
            self._named[key] = callee(f"part{len(self._named) + 1}", own, key[0])
        return self._named[key](*given.symbols)

    def symbol(self, word: str, **assumptions: bool) -> sp.Symbol:
        return sp.Symbol(loop_variable(word, next(self.numbers)), real=True, **assumptions)

    def is_own(self, body: sp.Expr, domain: Domain) -> bool:
        return (body, domain) in self._named


def _unlike(symbol: sp.Symbol, taken: tuple[str, ...], ending: str = "") -> sp.Symbol:
    name = word_of(symbol.name)
    if name == symbol.name:
        return symbol
    name += ending
    while name in taken:
        name += "_"
    return sp.Symbol(name, **symbol.assumptions0)


class Lowering:
    """A symbol that the domain lacks is a variable of a loop. `nested` makes a tree for a sum, a
    product or an integral that is not among those. What `is_stable` needs no routines."""

    def __init__(
        self,
        domain: Domain,
        parts: Parts,
        nested: Callable[[sp.Expr, Domain], Node],
        *,
        is_stable: bool = False,
    ) -> None:
        self._domain, self._parts, self._nested, self._is_stable = domain, parts, nested, is_stable
        self._symbols = frozenset(domain.symbols)

    def _is_fixed(self, node: sp.Expr) -> bool:
        return symbols_in(node) <= self._symbols and not has_kind(node, Held)

    def tree(self, node: sp.Expr) -> Node:
        if node.is_Atom:
            return as_written(node)
        if self._is_fixed(node) and has_kind(node, *BINDERS):
            return self._nested(node, self._domain)
        if self._is_fixed(node) and not (self._is_stable or self._is_safe(node)):
            node = self._stabilized(node)
        if isinstance(node, Call):
            self._parts.calls.append(node)
            return Op(ops.RoutineCall(node.func.__name__), *map(self.tree, node.args))
        if isinstance(node, Held) and isinstance(node.operation, ops.Operation):
            return Op(node.operation, *map(self.tree, node.args))
        if isinstance(node, sp.Piecewise):
            return choice(list(self._forms(node)))
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return self._product(node)
        marks = {x: sp.Symbol(f"mark.{k}", real=True) for k, x in enumerate(node.args)}
        marks = {x: mark for x, mark in marks.items() if not x.is_Atom}
        trees: dict[Node, Node] = {Var(mark.name): self.tree(x) for x, mark in marks.items()}
        marked = node.func(*(marks.get(each, each) for each in node.args), evaluate=False)
        return rewrite(as_written(marked), trees)

    def _stabilized(self, node: sp.Expr) -> sp.Expr:
        """Its parts are taken one by one if it calls formulas, or has corners, which multiply the
        search's cases. A difference with a corner in it is one of places, and seldom rounded."""
        if not has_kind(node, Call, sp.Min, sp.Max):
            return self._parts.call(node, self._domain)
        if isinstance(node, sp.log) and node.args[0].as_coeff_Add()[0] == 1:
            return held("log1p", ops.LOG1P)(node.args[0] - 1)
        return node

    def _forms(self, pieces: sp.Piecewise) -> Iterator[Form]:
        left = self._domain
        for value, condition in pieces.args:
            inside = narrowed_by(condition, left)
            tree = Lowering(inside, self._parts, self._nested, is_stable=self._is_stable).tree(
                value
            )
            for alternative in ordered(sp.Or.make_args(sp.to_dnf(sp.to_nnf(condition, False)))):
                tests = (x for x in ordered(sp.And.make_args(alternative)) if x is not sp.true)
                yield Form(tuple(map(self.condition, tests)), tree)
            left = narrowed_by(condition.negated, left) if condition.is_Relational else left

    def condition(self, relation: sp.Basic) -> Condition:
        left, right = map(self.tree, relation.args)
        gap = left if relation.args[1] == 0 else Op(ops.SUB, left, right)
        return Condition(gap, _TESTS[type(relation)])

    def _sum(self, node: sp.Expr) -> Node:
        """A lone variable comes first, as in an update; then whole numbers, which are exact."""
        terms = node.as_ordered_terms()
        terms.sort(key=lambda x: (self._is_fixed(x) or not x.is_Symbol, not self._is_whole(x)))
        fixed = [each for each in terms if self._is_fixed(each)]
        if 1 < len(fixed) < len(terms):
            terms = [*(each for each in terms if each not in fixed), sp.Add(*fixed)]
        return reduce(build.add, map(self.tree, terms))

    def _product(self, node: sp.Expr) -> Node:
        """What no step changes is multiplied out by itself, so that a step need not wait for it."""
        factors = node.as_ordered_factors()
        moving = [each for each in factors if not self._is_fixed(each)]
        powers = (_whole_power(each) for each in moving or factors)
        found = build.product(Fraction(1), [(self._factor(base), power) for base, power in powers])
        fixed = sp.Mul(*(each for each in factors if each not in moving))
        if not moving or fixed == 1:
            return found
        is_negative, scale = build.unsigned(self._factor(fixed))
        is_plain = not isinstance(scale, Op) or scale.operation is not ops.DIV
        if is_plain and isinstance(found, Op) and found.operation is ops.DIV:
            found = Op(ops.DIV, build.mul(scale, found.args[0]), found.args[1])
        else:
            found = build.times(found, scale) if found != build.ONE else scale
        return Op(ops.NEG, found) if is_negative else found

    def _factor(self, node: sp.Expr) -> Node:
        """A difference is written the way round that makes it positive."""
        if node.is_Add and self._is_fixed(node) and signs(node, self._domain) in ({-1}, {-1, 0}):
            return Op(ops.NEG, self.tree(-node))
        return self.tree(node)

    def _is_whole(self, node: sp.Expr) -> bool:
        return self._is_fixed(node) and bool(node.is_integer or is_whole(node, self._domain))

    def _is_safe(self, node: sp.Basic) -> bool:
        """Is its relative error a few roundings, just as it is written?"""
        if node.is_Atom:
            return True
        if isinstance(node, sp.Piecewise):
            return all(self._is_safe(value) for value, _ in node.args)
        if not all(map(self._is_safe, node.args)):
            return False
        if node.is_Add:
            return self._cannot_cancel(node)
        if node.is_Pow:
            is_exact = node.base.is_Symbol or self._is_whole(node.base)
            return bool(node.exp.is_Rational or is_exact)
        return bool(node.is_Mul or isinstance(node, sp.exp | sp.Min | sp.Max | sp.Abs))

    def _cannot_cancel(self, total: sp.Expr) -> bool:
        rest = [each for each in total.args if not self._is_whole(each)]
        whole = total - sp.Add(*rest)
        terms = rest if whole == 0 else [whole, *rest]
        if not rest or (len(terms) == 2 and all(x.is_Symbol or (-x).is_Symbol for x in rest)):
            return True  # one rounding, of exact numbers
        return not {-1, 1} <= set().union(*(signs(each, self._domain) for each in terms))


def _whole_power(factor: sp.Expr) -> tuple[sp.Expr, int]:
    base, power = factor.as_base_exp()
    return (base, int(power)) if factor.is_Pow and power.is_Integer else (factor, 1)
