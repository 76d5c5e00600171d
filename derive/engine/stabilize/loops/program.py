"""From a formula with sums, products or integrals to a proved program."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from derive.engine.algebra.binders import BINDERS, with_calls_opened
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.evaluator import MAX_TERMS
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, symbols_in
from derive.engine.floats import operations as ops
from derive.engine.floats.assembly import guards
from derive.engine.floats.domain_tests import with_exact_guards
from derive.engine.floats.loops import LoopParts, Stage, open_variables
from derive.engine.floats.tree import (
    Assignment,
    Condition,
    Const,
    Form,
    Node,
    Op,
    Program,
    Requirement,
    Test,
    Var,
    rewrite,
)
from derive.engine.functions.record import Need
from derive.engine.stabilize.loops.bodies import in_last_terms, scaled_body
from derive.engine.stabilize.loops.equal_forms import (
    with_large_powers_out,
    with_last_terms_apart,
    with_sums_cut,
    without_cancellation,
    zero_ends,
)
from derive.engine.stabilize.loops.integrals import Integrals
from derive.engine.stabilize.loops.lowering import Lowering, Parts
from derive.engine.stabilize.loops.marks import LARGER, Body, Updates
from derive.engine.stabilize.loops.planner import Planner
from derive.engine.stabilize.loops.regions import Region
from derive.engine.stabilize.loops.runs import Run
from derive.engine.stabilize.loops.series import Tail, tail_of, with_series_closed
from derive.engine.stabilize.loops.wide import WideArithmetic
from derive.engine.stabilize.parts.called_formulas import routines_of
from derive.system.errors import StabilizeError

__all__ = ["looped_program"]

# A weight is kept within these, which leaves room for any one ratio and for a product of totals.
_SMALL, _LARGE = Const(Fraction(1e-30)), Const(Fraction(1e30))
_RESCALING = "Move powers of 2 into the exponents, so that nothing overflows or underflows."
_IN_LAST_TERMS = (
    "The sum is measured in its last term. Should that overflow, the result is still right."
)
_TAIL = "Stop once a geometric bound on all the later terms is negligible."
_TERM_BY_TERM = "Each weight comes from the one before. Powers of 2 are kept apart, as bits."
_LOOPED = sp.Symbol("looped.", real=True)

_Stabilize = Callable[[sp.Expr, Domain], Program]


def looped_program(
    expression: sp.Expr, domain: Domain, of_part: _Stabilize, of_callee: _Stabilize
) -> Program:
    """The two functions stabilize what has no loop: a part of it, and a formula that it calls."""
    builder, expression = _Builder(), with_sums_cut(with_calls_opened(expression), domain)
    expression = with_series_closed(expression, domain)
    branches, rest = [], domain
    for end in zero_ends(expression, domain):
        test = builder.lowering(domain).condition(end.condition)
        tree = builder.tree(end.expression, end.domain)
        branches.append(Form((test,), tree, "All terms but one are 0 here."))
        rest = end.rest
    branches.append(Form((), builder.tree(expression, rest)))

    def program_of(body: sp.Expr, inside: Domain) -> Program:
        return (of_part if builder.parts.is_own(body, inside) else of_callee)(body, inside)

    limits = [builder.limit(each, domain) for each in ordered(set(builder.steps))]
    limits += [builder.convergence(each, domain) for each in builder.tails]
    routines = routines_of(sp.Tuple(*builder.parts.calls), program_of)
    routines += tuple(builder.integrals.routines)
    program = with_exact_guards(Program(guards(domain), tuple(branches), routines), domain)
    return replace(
        program, requirements=(*program.requirements, *dict.fromkeys(filter(None, limits)))
    )


class _Builder:
    def __init__(self) -> None:
        self.parts = Parts()
        self.integrals = Integrals(self.parts, self.tree)
        #: How many steps each loop so far takes, those of the loops inside it included.
        self.steps: list[sp.Expr] = []
        self.tails: list[Tail] = []

    def lowering(self, domain: Domain) -> Lowering:
        return Lowering(domain, self.parts, self.tree)

    def tree(self, expression: sp.Expr, domain: Domain) -> Node:
        if (rest := _with_all_the_loops(expression, domain)) is not None:
            cases = sp.Piecewise(expression.args[0], (_LOOPED, True))
            looped = self.tree(expression.args[1].expr, rest)
            return rewrite(self.lowering(domain).tree(cases), {Var(_LOOPED.name): looped})
        if has_kind(expression, sp.Integral):
            expression = self.integrals.as_calls(expression, Region.of(domain))
        planner, planned = self._planned(expression, domain)
        bodies = {}
        if len(planner.runs) == 1 and (found := in_last_terms(planned, planner.runs[0])):
            value, bodies[planner.runs[0]] = found
        else:
            scaled = {symbol for symbol, bits in planner.bits.items() if bits != 0}
            planned = with_large_powers_out(planned, scaled, domain)
            value = WideArithmetic(planner.bits, domain).double(planned)
        tree = self.lowering(domain).tree(value)
        finals: dict[Node, Node] = {}
        for run in planner.runs:
            body = bodies.get(run) or scaled_body(run)
            if wanted := open_variables(tree) & {symbol.name for symbol, _ in body.starts}:
                comment = _IN_LAST_TERMS if run in bodies else _TERM_BY_TERM if run.weights else ""
                loop = self._loop(run, body, comment).computing(set(wanted))
                finals |= {Var(name): loop.final(name) for name in wanted}
        return rewrite(tree, finals)

    def _planned(self, expression: sp.Expr, domain: Domain) -> tuple[Planner, sp.Expr]:
        """As it is written, unless it subtracts and some equal form does not."""
        attempts = []
        for form in (expression, with_last_terms_apart(expression, domain)):
            planner = Planner(domain, self.parts.numbers)
            planned = planner.planned(form)
            attempts.append((planner, planned))
            if (better := without_cancellation(planned, set(planner.bits), domain)) is not None:
                return planner, better
        return attempts[0]

    def _loop(self, run: Run, body: Body, comment: str) -> LoopParts:
        outside, inside = self.lowering(run.domain), self.lowering(run.inside)

        def assignments(updates: Updates, lowering: Lowering = inside) -> tuple[Assignment, ...]:
            return tuple(Assignment(x.name, lowering.tree(value)) for x, value in updates)

        starts, known = assignments(body.starts, outside), len(self.steps)
        stages = (
            Stage(assignments(body.before)),
            Stage(assignments(body.rescaling), _out_of_range(run), _RESCALING),
            Stage(assignments(body.after)),
        )
        if run.end == sp.oo:
            if self.steps[known:]:
                raise StabilizeError("a sum to inf cannot hold another loop.")
            tails = {each.symbol: tail_of(each, run) for each in run.totals}
            self.tails += tails.values()
            tests = (
                x for total, tail in tails.items() for x in tail.matters(body.terms[total], total)
            )
            stop = Stage((), tuple(map(inside.condition, tests)), _TAIL, is_exit=True)
            return LoopParts(
                run.index.name, Const(Fraction(MAX_TERMS)), starts, (*stages, stop), comment
            )
        ends = ({run.index: sp.S.One}, {run.index: run.steps})
        inner = [each.xreplace(at) for each in self.steps[known:] for at in ends]
        self.steps[known:] = [run.steps, *(run.steps * each for each in inner)]
        return LoopParts(run.index.name, outside.tree(run.steps), starts, stages, comment)

    def convergence(self, tail: Tail, domain: Domain) -> Requirement | None:
        """That a series ends within the limit on steps."""
        test = tail.ends_in_time
        if not symbols_in(test.lhs) <= set(domain.symbols):
            raise StabilizeError(
                "a sum to inf cannot depend on the variable of a sum or an integral."
            )
        used = [each for each in domain if each.symbol in symbols_in(test.lhs)]
        if not used and test.lhs.replace(LARGER, sp.Max) > test.rhs:
            raise StabilizeError(f"a sum to inf needs more terms than the limit, {MAX_TERMS:,}.")
        rule = f"such that the series converges within {MAX_TERMS:,} terms, the limit on steps"
        return (
            Requirement(used[0].name, self.lowering(domain).condition(test), rule) if used else None
        )

    def limit(self, steps: sp.Expr, domain: Domain) -> Requirement | None:
        """None if the domain allows no more steps than the limit."""
        if signs(MAX_TERMS - steps, domain) <= {0, 1}:
            return None
        if steps.is_number:
            raise StabilizeError(f"it takes {steps} steps, and the limit is {MAX_TERMS:,}.")
        last = [each for each in domain if each.symbol in symbols_in(steps)][-1]
        test = self.lowering(domain).condition(sp.Le(steps, MAX_TERMS, evaluate=False))
        subject = "" if steps == last.symbol else f"such that {steps} is "
        return Requirement(last.name, test, f"{subject}at most {MAX_TERMS:,}, the limit on steps")


def _with_all_the_loops(expression: sp.Expr, domain: Domain) -> Domain | None:
    """Where the second of two cases is taken, if the first has no loop and is one comparison."""
    if not (isinstance(expression, sp.Piecewise) and len(expression.args) == 2):
        return None
    first, test = expression.args[0], expression.args[0].cond
    if has_kind(first, *BINDERS) or not isinstance(test, sp.Lt | sp.Gt):
        return None
    if has_kind(expression, sp.Integral) or 1 not in signs(test.lts - test.gts, domain):
        return None  # an integral's region is narrowed in its own way
    return Domain.part(*domain, assumed=(*domain.assumed, Need(test.lts - test.gts, "nonnegative")))


def _out_of_range(run: Run) -> tuple[Condition, ...]:
    tests = []
    for symbol, ratio in run.weights:
        size: Node = Var(symbol.name)
        size = Op(ops.ABS, size) if -1 in run.signs(ratio) else size
        tests.append(Condition(Op(ops.SUB, size, _SMALL), Test.NEGATIVE))
        tests.append(Condition(Op(ops.SUB, size, _LARGE), Test.POSITIVE))
    return tuple(tests)
