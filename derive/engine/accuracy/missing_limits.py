"""A first case that gives NaN where a 0/0 has no limit, if the code would give a number there.

A branch for `w = 0` takes `(w x + v y)/(w + v)` to be `y`, and so it would be at `w = v = 0` too.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
import sympy as sp

from derive.engine.accuracy.doubles import is_inside
from derive.engine.accuracy.reference import reference
from derive.engine.accuracy.screening import piece_of
from derive.engine.algebra.binders import BINDERS, holds
from derive.engine.algebra.limits import Locus
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Condition, Form, Op, Program, Test
from derive.engine.formula import Formula
from derive.engine.stabilize.singular_places import gap_tree, simple_places
from derive.system.errors import PrecisionError

__all__ = ["with_missing_limits", "without_missing_limits"]

_NAN = Op(ops.Compound.NAN)
_DRAWS = 6000
_MOST_TRIED = 40  # points
_COMMENT = "The formula is 0/0 here, and no limit was found."

_Places = tuple[Locus, ...]


def with_missing_limits(formula: Formula, program: Program) -> Program:
    """Points decide where the limit is missing, so the result must be measured."""
    if not formula.domain.names or holds(formula.computed, *BINDERS):
        return program
    has_limit = {places: _has_value(formula, at) for places, at in _gaps(formula, program)}
    cases: dict[_Places, list[Form]] = {}
    for places in (each for each, is_there in has_limit.items() if not is_there):
        is_new = not any(set(known) <= set(places) for known in cases)
        if is_new and (needed := _fewest(formula.expression, places)):
            kept = [x for x, is_there in has_limit.items() if is_there and set(needed) <= set(x)]
            cases[needed] = _cases(needed, kept)
    first = [form for forms in cases.values() for form in forms]
    return replace(program, branches=(*first, *program.branches)) if first else program


def without_missing_limits(program: Program) -> Program:
    """For choosing inputs: a NaN has no error bound."""
    return replace(program, branches=tuple(x for x in program.branches if x.tree != _NAN))


def _gaps(formula: Formula, program: Program) -> Iterator[tuple[_Places, tuple[float, ...]]]:
    """Points at which a divisor is 0 and the code finite, with the simple places that meet there.
    The most general come first."""
    domain, powers = formula.domain, formula.expression.atoms(sp.Pow)
    divisors = [tree for x in powers if x.exp.is_negative for tree in written_trees(x.base)]
    if not divisors or len(domain.names) < 2:
        return
    samples = sample(domain, (), {x.name: piece_of(x) for x in program.routines}, draws=_DRAWS)
    samples = samples.only(np.any([samples.values(each) == 0 for each in divisors], axis=0))
    is_finite = np.isfinite(samples.run(piece_of(program).forms).value)
    is_on = {each: samples.values(gap_tree(each)) == 0 for each in simple_places(domain)}
    found: dict[_Places, tuple[float, ...]] = {}
    for row in np.flatnonzero(is_finite).tolist():
        point = tuple(float(samples.inputs[name].value[row]) for name in domain.names)
        found.setdefault(tuple(place for place, on in is_on.items() if on[row]), point)
    for places in sorted(found, key=len)[:_MOST_TRIED]:
        values = dict(zip(domain.symbols, found[places], strict=True))
        if len(places) > 1 and is_inside(domain, values):
            yield places, found[places]


def _has_value(formula: Formula, point: tuple[float, ...]) -> bool:
    try:
        reference(formula, point)
    except PrecisionError:
        return False
    return True


def _fewest(expression: sp.Expr, places: _Places) -> _Places:
    """On which it is 0/0 whatever the other parameters are. None are if all are not enough."""
    parts = expression.as_numer_denom()

    def is_gap(some: _Places) -> bool:
        # A place is in terms of earlier parameters, so the later ones go in first.
        values = (reduce(lambda x, place: place.put_into(x), some[::-1], part) for part in parts)
        return all(each == 0 for each in values)

    if not is_gap(places):
        return ()
    for place in places[::-1]:
        if is_gap(fewer := tuple(each for each in places if each != place)):
            places = fewer
    return places


def _cases(needed: _Places, with_limit: list[_Places]) -> list[Form]:
    """If some points there have a limit, a case for leaving each place that holds them all."""
    here = tuple(Condition(gap_tree(each), Test.ZERO) for each in needed)
    if not with_limit:
        return [Form(here, _NAN, _COMMENT)]
    taken = {each.symbol for each in needed}
    common = [x for x in with_limit[0] if all(x in each for each in with_limit)]
    exceptions = {each.symbol: each for each in reversed(common) if each.symbol not in taken}
    return [
        Form((*here, Condition(gap_tree(each), Test.NOT_ZERO)), _NAN, _COMMENT)
        for each in reversed(exceptions.values())
    ]
