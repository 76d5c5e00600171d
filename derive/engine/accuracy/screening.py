"""Inputs at which a program looks worst, out of many more than the reference could afford.

The running error bound is cheap, and it sees an underflow or a cancellation that is confined to a
small part of the domain. It only chooses the inputs: the reference still judges them.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from derive.engine.accuracy.doubles import is_inside
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.floats.dependencies import integrates
from derive.engine.floats.error_bounds import Estimate, Samples
from derive.engine.floats.piece import Form, Piece
from derive.engine.floats.portable_functions import Array
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Condition, Program, Routine, inline
from derive.engine.formula import Formula
from derive.engine.stabilize.singular_places import delicate_places

__all__ = ["suspects"]

_DRAWS_PER_EXAMPLE = 30
_MAX_DRAWS = 100_000
_EXAMPLES_PER_SUSPECT = 12  # of each kind
_DOUBTFUL = 2000.0  # in units of 2**-53
_NUDGE = 2.0**-44


def suspects(
    formula: Formula, program: Program, examples: int, seed: int
) -> Iterator[tuple[float, ...]]:
    """Some of each kind: NaN, infinite, a doubtful zero, and an error that the condition number
    does not account for."""
    domain = formula.domain
    if not domain.names or integrates(program):
        return
    loci = [each.locus for each in formula.singularities]
    loci += delicate_places(formula.expression, domain)
    routines = {each.name: _piece(each) for each in program.routines}
    draws = min(_DRAWS_PER_EXAMPLE * examples, _MAX_DRAWS)
    samples, forms = sample(domain, loci, routines, draws, seed + 1), _piece(program).forms
    estimate = samples.run(forms)
    value, errors = estimate.value, estimate.relative()
    with np.errstate(all="ignore"):
        excess = errors / np.fmax(1, _condition(samples, forms, domain, value))
    kinds = (np.isnan(value), np.isinf(value), value == 0, np.isfinite(value) & (value != 0))
    for kind in kinds:
        rows = np.flatnonzero(kind & ~(excess <= _DOUBTFUL))
        for row in rows[: 1 + examples // _EXAMPLES_PER_SUSPECT]:
            point = {s: float(samples.inputs[s.name].value[row]) for s in domain.symbols}
            if is_inside(domain, point):
                yield tuple(point.values())


def _piece(body: Program | Routine) -> Piece:
    symbols = [sp.Symbol(name) for name in body.parameters]
    forms = (
        Form(
            tuple(Condition(inline(c.value, body.prelude), c.test) for c in branch.conditions),
            inline(branch.result, body.prelude + branch.assignments),
        )
        for branch in body.branches
    )
    return Piece(sp.Add(*symbols), Domain.part(*map(Parameter, symbols)), tuple(forms))


def _condition(samples: Samples, forms: tuple[Form, ...], domain: Domain, value: Array) -> Array:
    """By differences, over a step long enough that the program's own noise counts for little."""
    total = np.zeros(samples.size)
    for name in (each.name for each in domain if not each.integer):
        inputs = samples.inputs[name]
        moved = {**samples.inputs, name: Estimate(inputs.value * (1 - _NUDGE), inputs.error)}
        change = Samples(moved, samples.size, samples.routines).run(forms).value - value
        total += np.nan_to_num(abs(change / value), nan=0, posinf=0) / _NUDGE
    return total
