"""A polynomial whose sign matters, as that of a divisor or a radicand does, is made exact."""

from fractions import Fraction

import sympy as sp

from derive.engine.floats import build
from derive.engine.floats.as_written import as_written
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.exact_sums import compensated, is_polynomial
from derive.engine.floats.tree import Node, rewrite, walk

__all__ = ["sharpened", "with_true_sign"]

_NO_RIGHT_SIGN = 1e9  # a relative error, in units of 2**-53, that shows a zero nearby
_MAX_NODES = 60


def sharpened(polynomial: Node, samples: Samples, *, with_pi: bool = False) -> Node:
    """As it is, if it does not cancel or is no polynomial in the inputs."""
    rational = rewrite(polynomial, {build.CONSTANTS[sp.pi]: build.ONE}) if with_pi else polynomial
    is_fit = is_polynomial(rational, samples.inputs) and len([*walk(polynomial)]) <= _MAX_NODES
    return compensated(polynomial) if is_fit and _doubts(polynomial, samples) else polynomial


def with_true_sign(total: sp.Expr, tree: Node, samples: Samples, *, with_pi: bool = False) -> Node:
    """`tree`, or else the same sum over one denominator, so that no constant is rounded."""
    is_in_inputs = all(each.name in samples.inputs for each in total.free_symbols)
    if not (is_in_inputs and total.is_rational_function()) or not _doubts(tree, samples):
        return tree
    above, below = (
        sharpened(as_written(each), samples, with_pi=with_pi) for each in total.as_numer_denom()
    )
    exact = build.product(Fraction(1), [(above, 1), (below, -1)])
    return exact if _doubts(exact, samples) < _doubts(tree, samples) else tree


def _doubts(tree: Node, samples: Samples) -> int:
    return int((samples.estimate(tree).relative() > _NO_RIGHT_SIGN).sum())
