"""An integral as a call of the quadrature routine, with a routine for its integrand."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.walks import has_kind, outermost, symbols_in, totals_in
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.dependencies import variables
from derive.engine.floats.loops import word_of
from derive.engine.floats.passes.naming import counted, spelled
from derive.engine.floats.quadrature import ENDLESS
from derive.engine.floats.tree import Form, Node, Routine, Var, rewrite
from derive.engine.functions.held import Held, held
from derive.engine.stabilize.loops.integrands import IntegrandForms
from derive.engine.stabilize.loops.lowering import Lowering, Parts
from derive.engine.stabilize.loops.peaks import anchored, rise
from derive.engine.stabilize.loops.regions import Region
from derive.system.errors import StabilizeError

__all__ = ["Integrals"]

#: By the way that `peaks` has the variable run.
_INTEGRANDS = {way: f"{way}_integrand" for way in ("left", "right", "pole")}
_WORDS = {
    "integrand": "The integrand at t.",
    "left_integrand": "The integrand at the distance t to the left of its peak, rescaled.",
    "right_integrand": "The integrand at the distance t to the right of its peak, rescaled.",
    "pole_integrand": "The integrand beside a pole, which a change of variable moves to t = inf.",
    "height": "The exponential part of the integrand, over its value at the peak.",
}


class Integrals:
    """`nested` makes the tree of a sum or a product on a domain."""

    def __init__(self, parts: Parts, nested: Callable[[sp.Expr, Domain], Node]) -> None:
        self._parts, self._nested = parts, nested
        self._calls: dict[tuple[sp.Integral, Domain], sp.Expr] = {}
        #: Each after those that it calls.
        self.routines: list[Routine] = []

    def as_calls(self, node: sp.Expr, region: Region) -> sp.Expr:
        """With a call in the place of each integral that no sum or product holds."""
        if not any(isinstance(each, sp.Integral) for each in totals_in(node)):
            return node
        if isinstance(node, sp.Piecewise):
            rows = []
            for value, condition in node.args:
                calls = {x: self.as_calls(x, region) for x in ordered(totals_in(condition))}
                rows.append(
                    (self.as_calls(value, region.where(condition)), condition.xreplace(calls))
                )
                region = region.where(~condition) if condition.is_Relational else region
            return sp.Piecewise(*rows, evaluate=False)
        pieces = (x for x in ordered(node.atoms(sp.Piecewise)) if _is_outside(x, node))
        return anchored(node.xreplace({x: self.as_calls(x, region) for x in pieces}), region, self)

    def integral(self, integral: sp.Integral, region: Region) -> sp.Expr:
        """The same call each time, so that it can cancel."""
        if (integral, region.domain) not in self._calls:
            self._calls[integral, region.domain] = self._call(integral, region)
        return self._calls[integral, region.domain]

    def _call(self, integral: sp.Integral, region: Region) -> sp.Expr:
        body, variable, _, length = outermost(integral)
        t, rest = (self._parts.symbol(word, positive=True) for word in ("t", "rest"))
        inside = region.along(t, rest, length)
        body = self.as_calls(body.xreplace({variable: t}), inside)
        word = _INTEGRANDS.get(variable.name.rpartition(".")[2], "integrand")
        name, inputs = self._routine(word, body, inside, (t, rest), length)
        ends = tuple(word for word, each in (("t", t), ("rest", rest)) if each in inputs)
        function = held(name, ops.Integral(name, ends))
        call = function(ENDLESS if length == sp.oo else length, *inputs[len(ends) :])
        if length == sp.oo or region.is_positive(length):
            return call
        return sp.Piecewise((0, sp.Eq(length, 0, evaluate=False)), (call, True), evaluate=False)

    def power(self, exponent: sp.Expr, x: sp.Symbol, start: sp.Expr, region: Region) -> sp.Expr:
        """As an integrand at one node, in a range that ends where `x` is 0."""
        t, rest = self._parts.symbol("t"), self._parts.symbol("rest")
        body = sp.exp(rise(exponent, x, start, t), evaluate=False)
        inside = region.towards(t, rest, start, x)
        name, inputs = self._routine("height", body, inside, (t, rest), -start)
        arguments = (each.xreplace({t: x - start, rest: -x}) for each in inputs)
        return held(name, ops.RoutineCall(name))(*arguments)

    def _routine(
        self,
        word: str,
        body: sp.Expr,
        inside: Region,
        distances: tuple[sp.Symbol, sp.Symbol],
        length: sp.Expr,
    ) -> tuple[str, list[sp.Expr]]:
        """Its name, and what it takes: first those of the distances that it needs."""
        forms = IntegrandForms(inside, *distances, length, self._constant)
        chosen = forms.integrand(body).xreplace(self._stabilized(forms, inside))
        tree = Lowering(inside.domain, self._parts, self._nested, is_stable=True).tree(chosen)
        values = {symbol: value for value, symbol in forms.constants.items()}
        known = dict.fromkeys((*distances, *inside.domain.symbols, *values))
        used = [each for each in known if each.name in variables(tree)]
        return self._defined(word, tree, used), [values.get(each, each) for each in used]

    def _constant(self, value: sp.Expr) -> sp.Symbol:
        """A parameter for what does not vary along the range."""
        word = None
        with suppress(StabilizeError):  # as for an integral in it
            plain = {x: sp.Symbol(word_of(x.name), real=True) for x in symbols_in(value)}
            word = spelled(as_written(value.xreplace(plain)))
        return self._parts.symbol(word or "coefficient")

    def _stabilized(self, forms: IntegrandForms, inside: Region) -> dict[sp.Expr, sp.Expr]:
        """A routine for each sum that cancels in a way that only the full search knows."""
        plain = (sp.Min, sp.Max, sp.Piecewise, sp.Sum, sp.Product, Held)
        return {
            form: self._parts.call(total, inside.domain)
            for form, total in forms.cancelling.items()
            if not has_kind(total, *plain)
        }

    def _defined(self, kind: str, tree: Node, parameters: list[sp.Symbol]) -> str:
        names: dict[Node, Node] = {}
        for each in parameters:
            word = word_of(each.name)
            candidates = counted(word)
            names[Var(each.name)] = next(x for x in map(Var, candidates) if x not in names.values())
        branch = Form((), rewrite(tree, names))
        own = tuple(each.name for each in names.values() if isinstance(each, Var))
        for each in self.routines:
            if (each.parameters, each.branches) == (own, (branch,)):
                return each.name
        self.routines.append(
            Routine(f"{kind}{len(self.routines) + 1}", own, (branch,), words=_WORDS[kind])
        )
        return self.routines[-1].name


def _is_outside(choice: sp.Piecewise, node: sp.Expr) -> bool:
    """Has it an integral inside, and none around it?"""
    return has_kind(choice, sp.Integral) and not any(x.has(choice) for x in totals_in(node))
