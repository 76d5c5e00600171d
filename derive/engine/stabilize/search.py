"""Try the methods in turn, and keep the first that is accurate or else the best."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Singularity
from derive.engine.algebra.normal_form import exponentials, no_hyperbolics
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.crossings import Columns
from derive.engine.floats.piece import Piece, Role
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Form, Node, Op, Var
from derive.engine.stabilize.candidates import Candidate, chosen
from derive.engine.stabilize.differences.three_bases import power_difference_forms
from derive.engine.stabilize.direct.angles import has_several_waves
from derive.engine.stabilize.direct.beats import meeting_peaks
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.direct.short_forms import direct
from derive.engine.stabilize.judge import Judge
from derive.engine.stabilize.methods import CONCLUSIVE, LAST_RESORTS, METHODS
from derive.engine.stabilize.parts.corners import corner_forms, corners, without_settled_corners
from derive.engine.stabilize.parts.logarithms import logarithm_forms
from derive.engine.stabilize.parts.nested_parts import is_nested
from derive.engine.stabilize.problem import Method, Problem
from derive.engine.stabilize.regimes import joined, pruned
from derive.engine.stabilize.singular_places import (
    delicate_places,
    form_at,
    gap_tree,
    special_values,
    vanishing_bases,
)
from derive.engine.stabilize.special.regions import special_forms
from derive.engine.stabilize.work import budget, is_late, spend, spent
from derive.system.errors import StabilizeError

__all__ = ["WORK", "Search"]

#: After so much work, the best form so far is kept.
WORK = 24_000
_WORK_TO_FINISH = 3000
_MAX_DEPTH = 8


class _Part(NamedTuple):
    call: Node
    #: How many levels of parts were searched below it.
    height: int
    #: What it took, and each part below it, by the name of its routine.
    work: dict[str, int]


@dataclass
class _Solved:
    """Parts by their expression, domain and role, and by their depth if that cut them short."""

    parts: dict[tuple[sp.Expr, Domain, Role, int | None], _Part] = field(default_factory=dict)
    routines: dict[str, Piece] = field(default_factory=dict)
    numbers: Iterator[int] = field(default_factory=count)


# The formulas of one model have many parts in common.
_SOLVED_BY_ALL_METHODS = _Solved()


class Search:
    """Finds the forms of one formula, and collects the routines that they call.

    `vet` rules out a method's forms by raising `StabilizeError`. `hints` are further samples.
    """

    def __init__(
        self,
        methods: Sequence[Method] = METHODS,
        vet: Callable[[Piece, dict[str, Piece]], None] | None = None,
        hints: Columns | None = None,
    ) -> None:
        is_usual = methods is METHODS and vet is None and hints is None
        self._solved = _SOLVED_BY_ALL_METHODS if is_usual else _Solved()
        self._methods, self._vet, self._hints = methods, vet or (lambda *_: None), hints
        self.routines = self._solved.routines
        self._depth = self._deepest = 0
        #: The parts that this search has paid for, and those below the one that it is solving.
        self._paid: dict[str, int] = {}
        self._below: dict[str, int] = {}
        #: The expressions for which no method was good enough everywhere.
        self.broken: set[sp.Expr] = set()

    def piece(self, expression: sp.Expr, domain: Domain, work: int = WORK) -> Piece:
        with budget(work):
            return self._piece(expression, domain, Role.FORMULA)

    def _piece(self, expression: sp.Expr, domain: Domain, role: Role) -> Piece:
        self._deepest = max(self._deepest, self._depth)
        if self._depth > _MAX_DEPTH:
            raise StabilizeError("the formula is nested too deeply.")
        self._depth += 1
        try:
            forms = self._forms(without_settled_corners(expression, domain), domain, role)
        finally:
            self._depth -= 1
        return Piece(expression, domain, tuple(forms))

    def call(self, expression: sp.Expr, domain: Domain, role: Role) -> Node:
        """The same tree, for the same work, whatever other searches have solved before."""
        key, parts = (expression, domain.needed_by(expression), role), self._solved.parts
        part = parts.get((*key, None))
        if part is None or self._depth + part.height > _MAX_DEPTH:
            part = parts.get((*key, self._depth))
        if part is None or not self._pay_for(part):
            part = self._new_part(*key)
            is_cut_short = self._depth + part.height > _MAX_DEPTH
            if not is_late():  # a hurried part must not serve a later search
                parts[*key, self._depth if is_cut_short else None] = part
        self._deepest = max(self._deepest, self._depth + part.height)
        self._below |= part.work
        return part.call

    def _pay_for(self, part: _Part) -> bool:
        """Unless it would have been hurried, had it been solved now."""
        owed = sum(work for name, work in part.work.items() if name not in self._paid)
        if owed and is_late(owed):
            return False
        spend(owed)
        self._paid |= part.work
        return True

    def _new_part(self, expression: sp.Expr, domain: Domain, role: Role) -> _Part:
        deepest, below, unpaid = self._deepest, self._below, self._unpaid()
        self._deepest, self._below = self._depth, {}
        try:
            piece = self._piece(expression, domain, role)
            height, work = self._deepest - self._depth, self._below
        finally:
            self._deepest, self._below = max(deepest, self._deepest), below | self._below
        word = f"plain_{role.value}" if piece.is_one_tree else role.value
        name = f"{word}{next(self._solved.numbers)}"
        self.routines[name] = piece
        work[name] = self._paid[name] = self._unpaid() - unpaid
        call = Op(ops.RoutineCall(name), *(Var(s.name) for s in piece.parameters))
        is_constant = piece.is_one_tree and not call.args
        return _Part(piece.forms[0].tree if is_constant else call, height, work)

    def _unpaid(self) -> int:
        """The work that is not yet put down to any part."""
        return spent() - sum(self._paid.values())

    def _forms(self, expression: sp.Expr, domain: Domain, role: Role) -> list[Form]:
        if role is Role.POWER_DIFFERENCE:
            return power_difference_forms()
        if role is Role.LOGARITHM:
            return self._logarithm(expression, domain)
        if corners(expression, domain):
            return self._with_corners(expression, domain, role)
        return self._best(expression, domain, role)

    def _logarithm(self, logarithm: sp.Expr, domain: Domain) -> list[Form]:
        """In one form if that will do, and otherwise in one near 1 and one elsewhere."""
        judge = self._judge(logarithm, domain, Role.INNER, ())
        with suppress(StabilizeError):
            one = judge.candidate([short_form(judge.problem, logarithm, Effort.THRIFTY)])
            if one.is_tight and not one.lost.any() and not judge.singular:
                self._vet(Piece(logarithm, domain, one.forms), self.routines)
                return [*one.forms]
        return [*logarithm_forms(logarithm, domain, self.call)]

    def _with_corners(self, expression: sp.Expr, domain: Domain, role: Role) -> list[Form]:
        """abs, min, max and pow need no branch, unless terms cancel across them."""
        if expression.has(sp.Piecewise):
            return [*corner_forms(expression, domain, self.call)]
        judge = self._judge(expression, domain, role, ())
        found: list[Candidate] = []
        is_settled = False
        with suppress(StabilizeError):
            found, is_settled = self._candidates(judge, (direct,))
        found = [each for each in found if not each.limits]
        if not (found and is_settled):
            forms = [*corner_forms(expression, domain, self.call)]
            if not found:
                return forms
            found.append(judge.candidate(forms))
        best = chosen(found)
        if best.broken.any():
            self.broken.add(expression)
        return [*best.forms]

    def _best(self, expression: sp.Expr, domain: Domain, role: Role) -> list[Form]:
        ends, inside = vanishing_bases(expression, domain)
        judge = self._judge(expression, inside, role, special_values(expression, inside))
        resorts = [each for each in self._methods if each in LAST_RESORTS]
        found, is_settled = self._candidates(judge, [m for m in self._methods if m not in resorts])
        # The places that need a branch of their own are worth some more work.
        with budget(_WORK_TO_FINISH) if role is Role.FORMULA and is_late() else nullcontext():
            best = _combined(found, is_settled, judge)
        if resorts and best.broken.any() and not is_late():
            best = _combined(*self._candidates(judge, resorts, [*found, best]), judge)
        if best.broken.any():
            self.broken.add(expression)
        limits = (form_at(each, expression, domain, self.call) for each in (*ends, *best.limits))
        return [*limits, *best.forms]

    def _judge(
        self, expression: sp.Expr, domain: Domain, role: Role, singular: Sequence[Singularity]
    ) -> Judge:
        marks = [each.locus for each in singular] + delicate_places(expression, domain)
        hints = self._hints or meeting_peaks(expression, domain)
        samples = sample(domain, marks, self.routines, written_trees(expression), hints=hints)
        # A limit this simple is worth a branch in any case: whole answers then come out whole.
        plain = [s for s in singular if _is_plain(s.value) and not special_values(s.value, domain)]
        if expression.is_rational_function():  # what vanishes then cancels exactly
            plain = []
        # Parts that each take their own limit need not give the limit of the whole.
        always = singular if is_nested(expression) else plain
        for each in always:
            samples = samples.only(samples.values(gap_tree(each.locus)) != 0)
        limits, is_second_try = tuple(s.locus for s in plain), self._hints is not None
        problem = Problem(expression, domain, role, samples, limits, self.call, is_second_try)
        return Judge(problem, singular, always)

    def _candidates(
        self, judge: Judge, methods: Sequence[Method], earlier: Sequence[Candidate] = ()
    ) -> tuple[list[Candidate], bool]:
        """Those up to the first that leaves nothing to wish for, and whether there was one."""
        problem, found = judge.problem, [*earlier]
        failure: StabilizeError | None = None
        for method in methods:
            tried = len(found)
            for forms in self._attempts(method, problem):
                if isinstance(forms, StabilizeError):
                    failure = failure or forms
                elif not any(each.forms == forms for each in found):
                    found.append(last := judge.candidate(forms))
                    if not last.lost.any() and (method is not direct or last.is_tight):
                        return found, True
                    if method is not direct and judge.needs_allowance(last):
                        return found, True
                    if method in CONCLUSIVE and not last.broken.any():
                        return found, True
                elif method is special_forms and not chosen(found).lost.any():
                    return found, True  # it has nothing to add to an accurate form
                if found and is_late():
                    return found, False
            if method is direct and found and _will_do(chosen(found), judge):
                return found, True
            if method is not direct and (mended := _mended(found[tried:], found, judge)):
                return [*found, mended], True
        if not found:
            raise failure or StabilizeError(f"{problem.expression} has no floating-point form.")
        return found, False

    def _attempts(
        self, method: Method, problem: Problem
    ) -> Iterator[tuple[Form, ...] | StabilizeError]:
        """The forms of each, or why it has none."""
        with suppress(TooLargeError):  # one method's algebra gave up, and another's may not
            for attempt in method(problem):
                try:
                    forms = tuple(attempt())
                    self._vet(Piece(problem.expression, problem.domain, forms), self.routines)
                except StabilizeError as error:
                    yield error
                else:
                    yield forms


def _will_do(candidate: Candidate, judge: Judge) -> bool:
    """On several waves the later methods are slow, so they must be needed."""
    is_enough = has_several_waves(judge.problem.expression) and not candidate.broken.any()
    return is_enough or judge.needs_allowance(candidate)


def _mended(new: list[Candidate], found: list[Candidate], judge: Judge) -> Candidate | None:
    """One that fails only on simple places, if branches for those leave nothing to wish for.
    An earlier one that is shorter and no worse takes its place."""
    if judge.problem.role is Role.OUTER:
        return None
    for each in new:
        if each.broken.any() and not (each.lost & judge.off_places).any():
            alike = (x for x in found if (x.lost == each.lost).all())
            rivals = [x for x in alike if (x.errors / 2 <= each.errors + 1).all()]
            mended = judge.rescued(min([each, *rivals], key=lambda x: x.size))
            return None if mended.lost.any() else mended
    return None


def _combined(found: list[Candidate], is_settled: bool, judge: Judge) -> Candidate:
    """The best, with branches added where it is broken and dropped where they are idle."""
    # The parameters of an outer formula are not independent, so a locus means little there.
    has_loci = judge.problem.role is not Role.OUTER
    if has_loci and not is_settled and all(each.broken.any() for each in found):
        most_hopeful = min(found, key=lambda each: (each.broken & judge.off_places).sum())
        found = [*found, judge.rescued(most_hopeful)]
    best = chosen(found)
    if best.broken.any() and (written := written_trees(judge.problem.expression)):
        both = joined(best, found, written[0], judge)
        return judge.rescued(both) if has_loci and both is not best else both
    plain = [each for each in found[: len(Effort)] if len(each.forms) == 1]
    plainest = min(plain, key=lambda each: each.lost.sum()).forms[0] if plain else None
    return pruned(best, plainest, judge)


def _is_plain(expression: sp.Expr) -> bool:
    return not exponentials(no_hyperbolics(expression)) and not expression.has(sp.log)
