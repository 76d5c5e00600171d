"""Keep the fewest remedies that put a finished piece's faults right."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from derive.engine.floats.crossings import Columns
from derive.engine.floats.exact_sums import is_low
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Form, Node, Op, walk
from derive.engine.stabilize.last_bits.faults import Faults
from derive.engine.stabilize.last_bits.remedies import Remedy, identity, remedies

__all__ = ["Mended", "mended"]

_ROUNDS = 3
_MOST_REMEDIES = 24
#: A bound seldom comes within this factor of being reached, so less is no proof of a fault.
_SURELY = 2.0


class Mended(NamedTuple):
    piece: Piece
    routines: dict[str, Piece]
    #: Is the promise in doubt somewhere, and was it seen to be broken?
    is_doubtful: bool
    is_broken: bool


def mended(
    piece: Piece, routines: dict[str, Piece], hints: Columns | None, *, everywhere: bool = False
) -> Mended:
    """With the routines that it calls. `hints` are inputs at which earlier code has failed.

    With `everywhere`, faults of other kinds are looked for too.
    """
    if not piece.domain.names:
        return Mended(piece, routines, False, False)
    faults, pieces = Faults(piece, routines, hints, everywhere), {"": piece, **routines}
    limit = 1 / _SURELY if hints else _SURELY

    def count(plan: Sequence[Remedy]) -> tuple[int, int]:
        excess = faults.excess(*_applied(plan, pieces)).bound
        return int((excess > limit).sum()), int((excess > limit / _SURELY).sum())

    plan: list[Remedy] = []
    for _ in range(_ROUNDS):
        if not faults.add_trials(*_applied(plan, pieces)) or not count(plan)[0]:
            break
        sites = [each for each in faults.sites if each.rows[faults.trials].any()]
        plan = remedies(sites, pieces)[-_MOST_REMEDIES:]
        left = count(plan)
        for remedy in [*plan]:
            fewer = [each for each in plan if _kind(each) != _kind(remedy)]
            if (without := count(fewer)) <= left:
                plan, left = fewer, without
        if left[0] >= count([])[0]:
            plan = []
            break
    found = _applied(plan, pieces)
    if not faults.trials.any():
        return Mended(*found, False, False)
    bound, seen = faults.excess(*found)
    return Mended(*found, bool((bound > limit).any()), bool((seen > 1).any()))


def _kind(remedy: Remedy) -> object:
    return identity(remedy.node), remedy.order


def _applied(plan: Sequence[Remedy], pieces: Mapping[str, Piece]) -> tuple[Piece, dict[str, Piece]]:
    found = dict(pieces)
    for name in {each.routine for each in plan}:
        found[name] = _with(pieces[name], [each for each in plan if each.routine == name])
    return found.pop(""), found


def _with(piece: Piece, plan: Sequence[Remedy]) -> Piece:
    @cache
    def tree(node: Node) -> Node:
        if not isinstance(node, Op):
            return node
        has_low_part = any(map(is_low, node.args))  # which is of the other as that stands
        found: Node = node if has_low_part else Op(node.operation, *map(tree, node.args))
        for remedy in sorted((x for x in plan if x.node == node), key=lambda x: x.order):
            found = remedy.apply(found) if isinstance(found, Op) else found
        return found

    def commented(form: Form) -> Form:
        """What several forms share is computed before them, away from their comments."""
        others = (each.tree for each in piece.forms if each is not form)
        tests = (each.value for other in piece.branches for each in other.conditions)
        nodes = set(walk(form.tree)) - set(walk(*others, *tests))
        comments = [form.comment, *(each.comment for each in plan if each.node in nodes)]
        return form._replace(comment=" ".join(dict.fromkeys(filter(None, comments))))

    return replace(piece, forms=tuple(commented(form).changed(tree) for form in piece.forms))
