"""Choose branches by what they measure: drop those that are idle, and join forms by region.

Every candidate equals the formula wherever its own conditions hold, so both are exact.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Mask
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, Var, applies, walk
from derive.engine.stabilize.candidates import Candidate, size_of
from derive.engine.stabilize.judge import Judge
from derive.engine.stabilize.lost_sizes import taken

__all__ = ["joined", "pruned"]

_NO_LOSS = 8.0  # in units of 2**-53
_AS_GOOD = 2.0
_ENOUGH_SAMPLES = 12  # to judge a branch by
_SOMEWHAT_DEARER = 1.25
_MAX_CUTS = 3
_MAX_CUT_COST = 24
_MAX_RATIOS = 4  # parameters
_FURTHER_OUT = {Test.NEGATIVE: Test.FAR_BELOW, Test.NOT_NEGATIVE: Test.FAR_ABOVE}
_TESTS = (Test.NEGATIVE, Test.NEAR_ZERO, Test.NEARER_ZERO)


def pruned(candidate: Candidate, plain: Form | None, judge: Judge) -> Candidate:
    """Without the branches whose points are as well served by a later one, or by `plain`, which
    holds everywhere."""
    if len(candidate.forms) == 1:
        return candidate
    options = [_without_idle([*candidate.forms], candidate, judge)]
    if plain is not None:
        for forms in dict.fromkeys([candidate.forms, tuple(map(_further_out, candidate.forms))]):
            options.append(_without_idle([*forms, plain], candidate, judge))
    return min(options, key=lambda each: (len(each.forms), each.size))


def _further_out(form: Form) -> Form:
    """Its test of an exponent's sign as one of its size too, which leaves more to a later form."""
    if len(form.conditions) != 1 or not _is_general(form):
        return form
    value, test = form.conditions[0].value, form.conditions[0].test
    return form._replace(conditions=(Condition(value, _FURTHER_OUT.get(test, test)),))


def _without_idle(forms: list[Form], original: Candidate, judge: Judge) -> Candidate:
    best, samples = original, judge.samples
    for index in reversed(range(len(original.forms))):
        form = forms[index]
        rest, rows = [*forms[:index], *forms[index + 1 :]], taken(forms, samples)[index]
        if not rest or rows.sum() < _ENOUGH_SAMPLES or not _is_general(rest[-1]):
            continue
        heirs = [
            each for each, its in zip(rest, taken(rest, samples), strict=True) if its[rows].any()
        ]
        if max(size_of([each], samples) for each in heirs) > _SOMEWHAT_DEARER * size_of(
            [form], samples
        ):
            continue
        trial = judge.candidate(rest, original.limits)
        if np.isinf(samples.run(rest).value[rows]).any():
            continue  # it may overflow a little sooner, in a band that no sample has met
        is_worse = (trial.errors / _AS_GOOD > original.errors) & (trial.errors > _NO_LOSS)
        if not (is_worse & (trial.lost | (trial.scaled_errors > _NO_LOSS))).any():
            # What an heir said of its own region is no longer true of all that it takes.
            forms = [e._replace(comment="") if e in heirs and e.conditions else e for e in rest]
            best = replace(trial, forms=tuple(forms))
    return best


def _is_general(last: Form) -> bool:
    """Can it take whatever is left? A routine is proved on its caller's region alone, and a
    remainder, a divided difference or the value on a locus is computed only there."""
    operations = (node.operation for node in walk(last.tree) if isinstance(node, Op))
    if any(each.test is Test.ZERO for each in last.conditions):
        return False
    return not last.conditions or not any(
        isinstance(each, ops.RoutineCall | ops.Integral | ops.Expansion | ops.Special)
        or (isinstance(each, ops.Remainder) and each.order > 1)
        or each is ops.EXPDD
        for each in operations
    )


def joined(best: Candidate, found: Sequence[Candidate], written: Node, judge: Judge) -> Candidate:
    """With another candidate in charge of a region where this one is broken."""
    own, ratios = _cuts(written)
    start = best
    for _ in range(_MAX_CUTS):
        if not best.broken.any():
            break
        # Among so many ratios, one would single out a few samples by chance.
        allowed = own if best.broken.sum() < _ENOUGH_SAMPLES else [*own, *ratios]
        cuts = [(cut, judge.samples.holds([cut])) for cut in allowed]
        options = [
            (_faults(inner, outer, held), other.size, rank, cut, inner, outer)
            for rank, (cut, held) in enumerate(cuts)
            for other in found
            for inner, outer in ((other, best), (best, other))
        ]
        if not options:
            break
        faults, _, _, cut, inner, outer = min(options, key=lambda each: each[:3])
        if 3 * faults[0] > 2 * best.broken.sum():
            break
        within = [form._replace(conditions=(cut, *form.conditions)) for form in inner.forms[:-1]]
        best = judge.candidate([*within, inner.forms[-1]._replace(conditions=(cut,)), *outer.forms])
    return best if 4 * best.broken.sum() <= start.broken.sum() else start


def _faults(inner: Candidate, outer: Candidate, held: Mask) -> tuple[int, int]:
    broken, lost = (
        np.where(held, inner.broken, outer.broken),
        np.where(held, inner.lost, outer.lost),
    )
    return int(broken.sum()), int(lost.sum())


def _cuts(written: Node) -> tuple[list[Condition], list[Condition]]:
    """On the sign or the size of a parameter or a cheap part; and of a ratio of two parameters."""
    nodes = [*walk(written)]
    names = [node for node in nodes if isinstance(node, Var)]
    parts: list[Node] = [*names, *(node for node in nodes if applies(node, ops.ADD, ops.SUB))]
    for node in nodes:
        if applies(node, ops.EXP, ops.EXPM1):
            parts.append(node.args[0])
        elif applies(node, ops.LOG, ops.POW):
            parts.append(build.less_one(node.args[0]))
        if applies(node, ops.POW):
            parts.append(build.mul(node.args[1], Op(ops.LOG, node.args[0])))
    parts += [build.reciprocal(each) for each in names]
    ratios: list[Node] = []
    if len(names) <= _MAX_RATIOS:
        for a, b in combinations(names, 2):
            ratios += [Op(ops.SUB, a, b), Op(ops.DIV, a, b), Op(ops.DIV, b, a)]
    return [*_tests_of(parts)], [*_tests_of(ratios)]


def _tests_of(parts: list[Node]) -> Iterator[Condition]:
    for part in sorted(dict.fromkeys(parts), key=build.cost):
        if build.cost(part) <= _MAX_CUT_COST:
            yield from (Condition(part, test) for test in _TESTS)
