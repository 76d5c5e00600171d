"""The rounding of an angle: where it must be put back, and where it can be overlooked."""

import numpy as np
import sympy as sp

from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.crossings import WAVES
from derive.engine.floats.error_bounds import Estimate, Samples
from derive.engine.floats.exact_sums import low_part
from derive.engine.floats.tree import Node, Op

__all__ = ["IdealAngles", "has_several_waves", "of_exact_angle"]

_MANY_TURNS = 1000.0  # an angle's error, in units of 2**-53


def has_several_waves(expression: sp.Expr) -> bool:
    return len(expression.atoms(sp.sin, sp.cos)) > 2


class IdealAngles(Samples):
    """As if no angle were rounded. The condition number excuses that, and beside it the
    digits that a sum of several waves loses would go unseen."""

    def _apply(
        self, operation: ops.Operation, arguments: list[Estimate], rounds: bool = True
    ) -> Estimate:
        if operation in (*WAVES, *ops.WAVES_OF_SUMS):
            arguments = [Estimate(each.value, np.zeros(self.size)) for each in arguments]
        return super()._apply(operation, arguments, rounds)


def of_exact_angle(wave: sp.Expr, samples: Samples) -> Node | None:
    """A large angle that is rounded may land beside a pole, though the true one is far from it.

    None unless the angle is a rational function that rounds, and may be large.
    """
    if not (isinstance(wave, sp.sin | sp.cos | sp.tan) and wave.args[0].is_rational_function()):
        return None
    angle = as_written(wave.args[0])
    if not (samples.estimate(angle).error > _MANY_TURNS).any() or not (low := low_part(angle)):
        return None
    sine, cosine = (Op(x, angle, low) for x in ops.WAVES_OF_SUMS)
    return {sp.sin: sine, sp.cos: cosine, sp.tan: Op(ops.DIV, sine, cosine)}[wave.func]
