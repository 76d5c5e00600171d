"""Inputs at which a program looks worst, out of many more than the reference could afford.

The running error bound is cheap, and it sees an underflow or a cancellation that is confined to a
small part of the domain. It only chooses the inputs: the reference still judges them.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from derive.engine.accuracy.doubles import is_inside
from derive.engine.algebra.binders import BINDERS, holds
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.piece import Form, Piece
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Condition, Program, Routine, inline
from derive.engine.formula import Formula
from derive.engine.stabilize.lost_sizes import has_lost_size
from derive.engine.stabilize.singular_places import delicate_places

__all__ = ["suspects"]

_DRAWS_PER_EXAMPLE = 30
_MAX_DRAWS = 100_000
_EXAMPLES_PER_SUSPECT = 12  # of each kind
_DOUBTFUL = 2000.0  # in units of 2**-53


def suspects(
    formula: Formula, program: Program, examples: int, seed: int
) -> Iterator[tuple[float, ...]]:
    """Some of each kind: NaN, infinite, a doubtful zero, an error that the condition number does
    not account for, one that it does, and a result that has come through an overflow."""
    domain = formula.domain
    if not domain.names or holds(formula.computed, *BINDERS):
        return
    loci = [each.locus for each in formula.singularities]
    loci += delicate_places(formula.expression, domain)
    routines = {each.name: _piece(each) for each in program.routines}
    forms = _piece(program).forms
    trees = [*written_trees(formula.expression), *(form.tree for form in forms)]
    draws = min(_DRAWS_PER_EXAMPLE * examples, _MAX_DRAWS)
    samples = sample(domain, loci, routines, trees, draws, seed + 1)
    estimate = samples.run(forms)
    value, errors = estimate.value, estimate.relative()
    excess, doubtful = errors.copy(), errors > _DOUBTFUL
    reals = [each.name for each in domain if not each.integer]
    with np.errstate(all="ignore"):
        excess[doubtful] /= np.fmax(1, samples.only(doubtful).condition(forms, reals))
    is_plain, is_unexplained = np.isfinite(value) & (value != 0), ~(excess <= _DOUBTFUL)
    kinds = [
        each & is_unexplained for each in (np.isnan(value), np.isinf(value), value == 0, is_plain)
    ]
    count = 1 + examples // _EXAMPLES_PER_SUSPECT
    for kind in (*kinds, doubtful & ~is_unexplained, is_plain & has_lost_size(forms, samples)):
        rows = np.flatnonzero(kind)
        worst = rows[np.argsort(-errors[rows], kind="stable")[: 1 + count // 2]]
        for row in (*worst, *rows[:: 1 + 2 * len(rows) // count]):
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
