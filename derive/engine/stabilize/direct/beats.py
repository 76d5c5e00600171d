"""Waves that cancel at their peaks have no slope there, and so no allowance for their last bits.

The form here is no better elsewhere, so a comparison without condition numbers passes it over.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import ordered, terms
from derive.engine.floats import build
from derive.engine.floats.as_written import as_written
from derive.engine.floats.chance import Chance
from derive.engine.floats.crossings import Columns, beside_crossings
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Form
from derive.engine.functions.held import held
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.direct.waves import sines_in
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = ["beats", "meeting_peaks"]

_OTHER = {sp.sin: sp.cos, sp.cos: sp.sin}
_MAX_FACTORS = 2  # in a product of waves
_MEETINGS = 150  # points for each pair of waves
_BY_PEAKS = "Each wave is the nearest of -1, 0 and 1 plus a rest, so that peaks cancel exactly."


def beats(problem: Problem) -> Iterator[Attempt]:
    if found := _splits(problem.expression):
        yield partial(_forms, problem, found)


def meeting_peaks(expression: sp.Expr, domain: Domain) -> Columns | None:
    """Points at which two waves of one sum are each near a peak or a zero. The usual samples
    bring one wave there at a time."""
    pairs = [pair for total in _splits(expression) for pair in pairwise(sines_in(total))]
    if not pairs:
        return None
    reals, chance = [each.name for each in domain if not each.integer], Chance(0)
    drawn = {name: each.value for name, each in sample(domain, (), {}).inputs.items()}
    found = [
        both
        for first, second in pairs
        for one in beside_crossings([as_written(first)], drawn, reals, _MEETINGS, chance)
        for both in beside_crossings([as_written(second)], one, reals, _MEETINGS, chance)
    ]
    return {name: np.concatenate([x[name] for x in found]) for name in drawn} if found else None


def _splits(expression: sp.Expr) -> dict[sp.Expr, tuple[sp.Expr, sp.Expr]]:
    totals = ordered(expression.atoms(sp.Add)) if expression.has(sp.sin, sp.cos) else []
    return {total: parts for total in totals if (parts := _split(total))}


def _split(total: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """For a sum that is linear in each of several waves: its value at their peaks, and the rest."""
    waves = sines_in(total)
    by_powers = terms(total, *waves) if len(waves) > 1 else None
    if by_powers is None or any(max(each) > 1 or sum(each) > _MAX_FACTORS for each in by_powers):
        return None
    peaks = [held("peak")(each) for each in waves]
    rests = [held("past_peak")(each, _OTHER[each.func](*each.args)) for each in waves]
    at_peaks, rest = [], []
    for powers, weight in by_powers.items():
        pairs = [(peaks[k], rests[k]) for k, power in enumerate(powers) if power]
        first, *others = (weight * sp.Mul(*each) for each in product(*pairs))
        at_peaks.append(first)
        rest += others
    return sp.Add(*at_peaks), sp.Add(*rest)


def _forms(problem: Problem, splits: dict[sp.Expr, tuple[sp.Expr, sp.Expr]]) -> list[Form]:
    expression = problem.expression
    for total, parts in splits.items():
        tree = build.add(*(short_form(problem, each, Effort.SHARP).tree for each in parts))
        expression = expression.xreplace({total: held(f"by peaks {total}", tree)(total)})
    return [Form((), short_form(problem, expression, Effort.SHARP).tree, _BY_PEAKS)]
