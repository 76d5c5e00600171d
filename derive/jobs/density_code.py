"""A user's workload density as code: stabilized and measured, or else with a warning."""

from dataclasses import replace
from functools import partial

import sympy as sp

from derive.derivation.volterra.dam import Dam
from derive.derivation.volterra.kernels import x
from derive.engine.accuracy.properties import Report, check_implementations
from derive.engine.accuracy.workloads import workload_of
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.floats.as_written import as_written
from derive.engine.floats.promise import PROMISE
from derive.engine.floats.tree import Condition, Program, Test
from derive.engine.formula import Formula
from derive.engine.functions import Need, function_of
from derive.engine.stabilize import plain_program, stabilize
from derive.jobs.density import NOTATION, Density
from derive.jobs.measuring import implementations, scratch_home
from derive.system.errors import InputError, LossqError, StabilizeError
from derive.system.workers import Notes, run_limited

__all__ = ["density_code"]

_NAME = "workload_density"
_DERIVE_SECONDS, _STABILIZE_SECONDS, _MEASURE_SECONDS = 90, 10, 20
_EXAMPLES = 200
_NO_TREE = "no floating-point form was found. Write a rate in steps with Piecewise, not floor"
_GUARD = partial(run_limited, seconds=_STABILIZE_SECONDS, step="an integral")
_AS_WRITTEN = (
    "It is evaluated as written, outside lossq's accuracy promise: it may cancel where a "
    "denominator nearly vanishes, and overflow at a large capacity."
)


def density_code(found: Density, to: str, notes: Notes) -> str:
    """A function of the parameters in alphabetical order, a symbolic capacity, and `x`."""
    language = target(to)
    if to == "latex":
        return "".join(f"% {each}\n" for each in found.notes) + found.latex() + "\n"
    formula = _formula(found)
    code = _measured(formula) or _plain(found, formula)
    if code is None:
        raise InputError(f"this density has no code: {_NO_TREE}.")
    if code.remark != PROMISE:
        notes(code.remark)
    return language.snippet([formula], {formula: code})


def _formula(found: Density) -> Formula:
    """That of a workload model whose parameters are positive, and give a steady state."""
    queue, first = found.law.queue, found.law.pieces[0]
    needs = [Need(each, "positive") for each in found.law.needs]
    domain = Domain(*(Parameter(each, 0) for each in queue.parameters), assumed=needs)
    end = sp.oo if found.law.pieces[-1].end == sp.oo else queue.capacity
    has_value_at_zero = not first.shape.subs(x, 0).has(sp.nan, sp.zoo, sp.oo)
    level = Parameter(x, 0, end, has_value_at_zero, end != sp.oo, meaning="an amount of work")
    title = (
        f"Density of the work under the rule {queue.rule}, with arrival rate "
        f"{NOTATION.code(queue.arrivals)}, speed {NOTATION.code(queue.speed)} and mean service "
        f"{NOTATION.code(1 / queue.service_rate)}"
    )
    derived = run_limited(Dam(queue, domain, _GUARD).density, _DERIVE_SECONDS, "the closed form")
    symbol, with_level = sp.Symbol("v"), domain.extended(level)
    return Formula(_NAME, title, symbol, with_level, None, NOTATION, lambda: derived)


def _has_tree(expression: sp.Expr) -> bool:
    calls = expression.atoms(sp.Function) - expression.atoms(sp.Piecewise)
    return all(map(function_of, calls))


def _measured(formula: Formula) -> Code | None:
    """The stabilized code and what it may say of its accuracy, or None if there is none."""
    if not _has_tree(formula.expression):
        return None
    try:
        search = partial(stabilize, formula.computed, formula.domain)
        program = run_limited(search, _STABILIZE_SECONDS, "the search")
        report = run_limited(partial(_report, formula, program), _MEASURE_SECONDS, "measuring")
    except LossqError:
        return None
    if report.passed:
        return Code(program, PROMISE)
    at = ", ".join(f"{name} = {value!r}" for name, value in report.worst_input.items())
    return Code(
        program,
        f"WARNING: this code does not meet lossq's accuracy promise everywhere. At {at} it gives "
        f"{report.worst.got}; the true value is {float(report.worst.expected)!r}.",
    )


def _report(formula: Formula, program: Program) -> Report:
    functions = implementations(formula, program, "python")
    examples = workload_of(formula, program).share(_EXAMPLES)
    with scratch_home():
        return check_implementations(formula, functions, program=program, examples=examples)


def _plain(found: Density, formula: Formula) -> Code | None:
    try:
        program = _by_pieces(found, formula.domain)
    except StabilizeError:
        return None
    return Code(program, f"This formula could not be stabilized. {_AS_WRITTEN}")


def _by_pieces(found: Density, domain: Domain) -> Program:
    """One branch for each piece, as it is written."""
    programs = [plain_program(each.shape / found.law.mass, domain) for each in found.law.pieces]
    branches = []
    for index, (piece, program) in enumerate(zip(found.law.pieces, programs, strict=True), 1):
        is_last = index == len(programs)
        within = () if is_last else (Condition(as_written(piece.end - x), Test.NOT_NEGATIVE),)
        comment = "The last piece." if is_last else f"Up to x = {NOTATION.code(piece.end)}."
        (branch,) = program.branches
        branches.append(branch._replace(comment=comment, conditions=within))
    return programs[0] if len(programs) == 1 else replace(programs[0], branches=tuple(branches))
