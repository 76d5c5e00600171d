"""The checker as it runs, the steps found so far, and the ways to take them back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.walks import rebuilt
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search.guesses import Point, points_of

__all__ = [
    "CORNERS",
    "LEFT",
    "NONZERO",
    "TOTALS",
    "Facts",
    "ProvisoError",
    "Scope",
    "Search",
    "Signs",
    "SplitError",
    "Step",
    "compared",
    "corners_in",
]

Facts = dict[Any, Any]
Signs = set[int]
#: A function of the checker, and its hints.
Step = tuple[Any, ...]

#: In a step, the left side of the statement.
LEFT = sp.Symbol("left")
NONZERO = {-1, 1}
_RELATIONS = {(1,): ">", (0, 1): ">=", (0,): "==", (-1, 1): "!=", (-1, 0): "<=", (-1,): "<"}
CORNERS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise)
TOTALS = (sp.Integral, sp.Product, sp.Sum)


class SplitError(Exception):
    """The argument needs these cases."""

    def __init__(self, cases: list[sp.Rel]) -> None:
        self.cases = cases
        self.gap = cases[0].lhs - cases[0].rhs


class ProvisoError(Exception):
    """The statement needs this condition, and the search must start again with it."""

    def __init__(self, condition: sp.Rel) -> None:
        self.condition = condition


@dataclass
class Scope:
    """A statement that is being shown: the whole, one case of it, or one inside an integral."""

    facts: Facts
    statement: dict[str, Any]
    parent: "Scope | None"
    #: The symbol that varies here, and not in the parent.
    variable: sp.Symbol | None = None
    is_case: bool = False
    #: How to write each unknown that the checker made, and each value that the statement wrote.
    unknowns: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    as_written: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    failures: set[object] = field(default_factory=set)

    @cached_property
    def points(self) -> list[Point]:
        return points_of(self.facts)

    def and_parents(self) -> Iterator["Scope"]:
        yield self
        if self.parent:
            yield from self.parent.and_parents()


@dataclass
class Search:
    #: One whose functions the search takes over, and one that is left as it is.
    checker: Any
    plain: Any
    #: The prover's own symbols and functions, by those of the script, and their domain.
    originals: dict[Any, Any]
    domain: Domain
    #: For a limit under an integral sign, if the statement gives one.
    bound: sp.Expr | None = None
    #: What is going on: "quiet" takes no split and no proviso, and "hinting" no proviso.
    modes: frozenset[str] = frozenset()

    @contextmanager
    def mode(self, *more: str, without: str = "") -> Iterator[None]:
        before, self.modes = self.modes, self.modes.union(more) - {without}
        try:
            yield
        finally:
            self.modes = before

    @contextmanager
    def trial(self, facts: Facts, *modes: str, is_kept: bool = True) -> Iterator[None]:
        """The steps and facts that are found inside are taken back if it raises."""
        scopes = list(facts["scope"].and_parents())
        lengths = [(x.statement["steps"], len(x.statement["steps"])) for x in scopes]
        copies = [(each, dict(each)) for each in (facts, *(scope.facts for scope in scopes))]
        has_ended = False
        try:
            with self.mode(*modes):
                yield
            has_ended = True
        finally:
            if not (has_ended and is_kept):
                for steps, length in lengths:
                    del steps[length:]
                for each, copy in copies:
                    each.clear()
                    each.update(copy)

    def succeeds(self, facts: Facts, action: Callable[[], object], *modes: str) -> bool:
        try:
            with self.trial(facts, *modes):
                action()
        except NotShownError:
            return False
        return True

    def take(self, facts: Facts, rule: str, *hints: Any) -> None:
        """Run a step, which fills any list of inner steps that it is given, and record it."""
        scope, function = facts["scope"], getattr(self.checker, rule)
        given = [self._with_left(each, scope) for each in hints]
        function(scope.facts, *given)
        if facts is not scope.facts:
            facts.update(scope.facts)
        scope.statement["steps"].append((function, *hints))

    def _with_left(self, hint: Any, scope: Scope) -> Any:
        if hint is LEFT:
            return scope.statement["left"]
        is_reciprocal = isinstance(hint, sp.Expr) and hint == 1 / LEFT
        return sp.Pow(scope.statement["left"], -1, evaluate=False) if is_reciprocal else hint

    def signs(self, facts: Facts, node: sp.Expr) -> Signs:
        """As the checker finds them now."""
        return set(self.plain.signs(facts, self.plain.factor_terms(node)))

    def formula(self, facts: Facts, value: sp.Expr) -> sp.Expr:
        """A value of the checker's, in the symbols of the statement."""
        value, unknowns = sp.S(value), facts["scope"].unknowns
        form = rebuilt(value.xreplace(unknowns), (sp.exp, AppliedUndef), _as_power)
        if form.atoms(sp.Dummy, sp.Lambda):
            raise NotShownError(f"no step can name {value}")
        return form

    def written(self, facts: Facts, value: sp.Expr) -> sp.Expr:
        """The same, as the statement has it if it does."""
        if (node := facts["scope"].as_written.get(value)) is not None:
            return self.plain.evaluated(node)
        return self.formula(facts, value)

    def relation(self, facts: Facts, gap: sp.Expr, allowed: Signs) -> sp.Rel:
        """With the terms that are subtracted on the right."""
        terms = sp.Add.make_args(self.written(facts, gap))
        right = -sp.Add(*(each for each in terms if each.could_extract_minus_sign()))
        return compared(sp.Add(*terms, right), right, allowed)

    def for_prover(self, node: sp.Expr) -> sp.Expr:
        return _renamed(node, self.originals)

    def from_prover(self, node: sp.Expr) -> sp.Expr:
        return _renamed(node, {theirs: ours for ours, theirs in self.originals.items()})


def compared(left: sp.Expr, right: sp.Expr, allowed: Signs) -> sp.Rel:
    """That `left - right` has one of these signs, with a lone number on the right if it can be."""
    if left.is_Rational and right.is_polynomial():
        left, right, allowed = right, left, {-each for each in allowed}
    return sp.Rel(left, right, _RELATIONS[tuple(sorted(allowed))], evaluate=False)


def corners_in(value: sp.Expr) -> list[sp.Expr]:
    """The arguments of the absolute values that are still unknowns, the innermost first."""
    found = (each.args[0] for each in value.atoms(AppliedUndef) if each.name == "size")
    return sorted(found, key=lambda each: (each.count(AppliedUndef), sp.default_sort_key(each)))


def _as_power(node: sp.Expr) -> sp.Expr:
    if isinstance(node, AppliedUndef):
        return {"power": sp.Pow, "size": sp.Abs}.get(node.name, node.func)(*node.args)
    logs = [each for each in sp.Mul.make_args(node.exp) if isinstance(each, sp.log)]
    if len(logs) == 1 and logs[0].args[0].is_Symbol:
        return logs[0].args[0] ** (node.exp / logs[0])
    return node


def _renamed(node: sp.Expr, names: dict[Any, Any]) -> sp.Expr:
    moved = sp.S(node).xreplace({a: b for a, b in names.items() if isinstance(a, sp.Symbol)})
    return rebuilt(moved, (AppliedUndef,), lambda call: names.get(call.func, call.func)(*call.args))
