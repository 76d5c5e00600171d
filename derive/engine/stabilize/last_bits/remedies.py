"""What can be done about an operation that magnifies the roundings beneath it.

Its low part can be added back, which makes it accurate. That takes many lines if a logarithm or an
exponential is among the roundings, and no other function has a low part. But where a sum of real
inputs has no digit left, the condition number is about 1e16, and the promise asks only for a result
that is not far too large. It is then enough to move the sum by its rounding error.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.exact_sums import (
    Literal,
    corrected,
    high_and_low,
    inherited_part,
    is_corrected,
    is_polynomial,
    low_part,
    with_literals,
)
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Node, Op, Var, applies, rewrite, walk
from derive.engine.functions import FUNCTIONS, Function
from derive.engine.stabilize.last_bits.error_sizes import (
    greatest_error,
    is_exact,
    likely_error,
)
from derive.engine.stabilize.last_bits.faults import Site, curved_in, is_of_integers

__all__ = ["Remedy", "identity", "remedies"]

_CARRIED = "Rounding errors are added back where the formula would magnify them."
_KEPT = "Rounded terms may cancel where the true ones do not, so their sum is kept off 0."
_LOWERED = "Where rounding leaves a power no digit, the result errs on the small side."

_CANCELLING = (ops.ADD, ops.SUB, ops.LOG, *ops.WAVES_OF_SUMS)
# Over the promised range, these do not overflow and have a finite slope.
_TAME = (ops.ADD, ops.SUB, ops.MUL, ops.DIV, ops.NEG, ops.ABS, ops.LOG, ops.LOG1P)
_ZERO_AT_ZERO: tuple[ops.Operation, ...] = (
    *(ops.MUL, ops.NEG, ops.ABS, ops.SQRT, ops.EXPM1, ops.LOG1P),
    *(FUNCTIONS[name] for name in ("sin", "tan", "sinh", "tanh", "atan", "cbrt", "erf")),
)
# Among so many tuples of integers, one cancels to about the reciprocal. These leave 12 digits.
_TUPLES_FOR_ONE, _TUPLES_FOR_TWO = 1e19, 1e34
_COST_OF_MOVE = 100


class Remedy(NamedTuple):
    """`apply` takes the node, with any remedies beneath it in place."""

    routine: str
    node: Op
    apply: Callable[[Op], Node]
    comment: str
    #: On one node, a change of its argument comes first, then its low part, and then a move.
    order: int = 0


def remedies(sites: Sequence[Site], pieces: dict[str, Piece]) -> list[Remedy]:
    """Those that it would be best to do without come first."""
    carries = [each for site in sites for each in _carries(site, pieces[site.routine])]
    moves = [each for site in sites for each in _moves(site, pieces[site.routine])]
    ranked = [(_cost(each.apply(each.node)), each) for each in reversed(carries)]
    ranked += [(_COST_OF_MOVE, each) for each in moves]
    unique = {(x.routine, x.node, x.order): x for _, x in sorted(ranked, key=lambda x: -x[0])}
    return [*unique.values()]


def _cost(tree: Node) -> int:
    """0, unless it has a function beneath it or is a second low part. Those are long."""
    functions = (x for x in walk(tree) if isinstance(x, Op) and isinstance(x.operation, Function))
    is_long = any(not applies(each, ops.SQRT, ops.ABS) for each in functions)
    is_long = is_long or any(applies(each, ops.POW) for each in walk(tree))
    is_long = is_long or (isinstance(tree, Op) and any(map(is_corrected, tree.args)))
    return _COST_OF_MOVE + build.cost(tree) if is_long else 0


def _carries(site: Site, piece: Piece) -> Iterator[Remedy]:
    node, tuples = site.node, 1.0
    if is_corrected(node):
        is_fit = _is_linear(high_and_low(node)[0], site.samples)
        if is_fit and (again := partial(_carried_again, site.samples))(node) != node:
            yield Remedy(site.routine, node, again, _CARRIED, 1)
        return
    is_zero = applies(node, ops.ADD, ops.SUB, ops.LOG)
    if is_zero and is_of_integers(node, piece) and not is_polynomial(node, piece.domain.names):
        inputs = (site.samples.values(each) for each in walk(node) if isinstance(each, Var))
        tuples = math.prod(float(abs(each[site.rows]).max()) for each in inputs)
    is_twice = tuples > _TUPLES_FOR_ONE
    if tuples > _TUPLES_FOR_TWO or (is_twice and not _is_linear(with_literals(node), site.samples)):
        return  # it would be right at the samples, and wrong at inputs that none of them finds
    if (carry := partial(_carried, site.samples, is_twice))(node) != node:
        yield Remedy(site.routine, node, carry, _CARRIED, 1)


def _is_linear(node: Node, samples: Samples) -> bool:
    """In its roundings, so that first order is all there is."""
    if not isinstance(node, Op) or is_exact(samples, node):
        return True
    exact = [is_exact(samples, each) for each in node.args]
    scales = (node.operation is ops.MUL and any(exact)) or (node.operation is ops.DIV and exact[1])
    is_fit = scales or node.operation in (ops.ADD, ops.SUB, ops.NEG)
    return is_fit and all(_is_linear(each, samples) for each in node.args)


def _carried(samples: Samples, is_twice: bool, node: Op) -> Node:
    if node.operation is ops.POW and (samples.values(node.args[0]) > 0).all():
        plain = Op(ops.LOG, node.args[0])  # first order fails for a huge exponent, but not here
        if (logarithm := _carried(samples, False, plain)) != plain:
            return Op(ops.POW_BY_LOG, *node.args, logarithm)
    high = with_literals(_with_plain_logs(node, samples))
    if not isinstance(high, Op) or not (low := inherited_part(high, partial(is_exact, samples))):
        return node
    if is_twice and isinstance(once := corrected(high, low), Op):
        return _carried_again(samples, once)
    is_tame = all(each.operation in _TAME for each in walk(high) if isinstance(each, Op))
    if not is_tame or (np.isfinite(samples.values(high)) & np.isnan(samples.values(low))).any():
        low = Op(ops.Special.IF_FINITE, low)
    return corrected(high, low)


def _carried_again(samples: Samples, once: Op) -> Node:
    """With the roundings of the low part added back too."""
    low = high_and_low(once)[1]
    is_subtracted = once.operation is ops.SUB and low == once.args[1]
    signed = Op(ops.NEG, low) if is_subtracted else low
    return corrected(once, low_part(signed, partial(is_exact, samples)))


def _with_plain_logs(node: Node, samples: Samples) -> Node:
    """A logarithm needs no branch for an argument near 1, once that has its low part."""
    plain: dict[Node, Node] = {}
    for call in walk(node):
        if isinstance(call, Op) and isinstance(call.operation, ops.RoutineCall):
            called = samples.routines[call.operation.routine]
            logarithm = called.expression
            if isinstance(logarithm, sp.log) and logarithm.args[0].is_rational_function():
                passed = zip((Var(each.name) for each in called.parameters), call.args, strict=True)
                plain[call] = rewrite(as_written(logarithm), dict(passed))
    return rewrite(node, plain)


def _moves(site: Site, piece: Piece) -> Iterator[Remedy]:
    if is_of_integers(site.node, piece):
        return
    nodes = [each for each in piece.nodes() if isinstance(each, Op)]
    # Lowering an exponential makes the result smaller only if that is linear in it.
    inner = set(walk(*(part for each in nodes for part in curved_in(each))))
    if site.node.operation is ops.POW and site.node not in inner:
        yield Remedy(site.routine, site.node, partial(_lowered_power, site.samples), _LOWERED, 2)
    if not applies(site.node, *_CANCELLING):
        return
    singular = [each.args[1] for each in nodes if each.operation is ops.DIV]
    singular += [each.args[0] for each in nodes if each.operation in (ops.LOG, ops.POW)]
    must_not_vanish = {factor for each in singular for factor in _factors(each)}
    if site.node in must_not_vanish:
        yield Remedy(site.routine, site.node, partial(_off_zero, site.samples), _KEPT, 2)
    for node in nodes:
        if _needs_sign(node, piece) and site.node in _factors(node.args[0]):
            is_root = node.operation is ops.SQRT and node not in must_not_vanish
            raised = partial(_raised, None if is_root else site.samples)
            yield Remedy(site.routine, node, raised, "" if is_root else _KEPT)
        elif (
            node.operation is ops.EXP
            and node not in inner
            and _degree(node.args[0], site.node) == 1
        ):
            yield Remedy(site.routine, node, partial(_lowered, site.samples), _LOWERED)


@lru_cache(maxsize=1024)
def _degree(node: Node, part: Op) -> int:
    """How often the part is a factor. A square has no slope at 0, and so earns no allowance."""
    if not isinstance(node, Op):
        return 0
    if identity(node) == identity(part):
        return 1
    degrees = [_degree(each, part) for each in node.args]
    return sum(degrees) if node.operation is ops.MUL else max(degrees)


def identity(node: Op) -> object:
    """`a - b` and `b - a` have one, since they round alike."""
    return frozenset(node.args) if node.operation is ops.SUB else node


def _factors(node: Node) -> Iterator[Node]:
    """The parts with which it is 0."""
    yield node
    if applies(node, *_ZERO_AT_ZERO, ops.DIV, ops.POW):
        for each in node.args if node.operation is ops.MUL else node.args[:1]:
            yield from _factors(each)


def _needs_sign(node: Op, piece: Piece) -> bool:
    is_real_power = node.operation is ops.POW and not is_of_integers(node.args[1], piece)
    return is_real_power or node.operation in (ops.LOG, ops.SQRT)


def _off_zero(samples: Samples, node: Op) -> Node:
    return Op(ops.Special.OFF_ZERO, node, likely_error(node, samples))


def _raised(samples: Samples | None, node: Op) -> Node:
    argument, *others = node.args
    least = likely_error(argument, samples) if samples else Literal(Fraction(0))
    return Op(node.operation, Op(ops.MAX, argument, least), *others)


def _lowered(samples: Samples, node: Op) -> Node:
    (exponent,) = node.args
    return Op(ops.EXP, Op(ops.Special.LOWERED, exponent, greatest_error(exponent, samples)))


def _lowered_power(samples: Samples, node: Op) -> Node:
    if node.operation is not ops.POW:  # it has its low part
        return node
    return Op(ops.Special.LOWERED_POWER, *node.args, greatest_error(node.args[0], samples))
