"""The routine for each function that some language lacks. Every target prints the same one."""

from collections.abc import Callable
from functools import cache

from derive.engine.floats import operations as ops
from derive.engine.floats.special import (
    elementary,
    error_functions,
    gamma_functions,
    roundings,
    waves,
)
from derive.engine.floats.special.drafts import Draft
from derive.engine.floats.tree import Form
from derive.engine.functions import FUNCTIONS

__all__ = ["ROUTINES", "parameters_and_forms"]

ROUTINES: dict[ops.Operation, Callable[[], Draft]] = {
    FUNCTIONS["cbrt"]: elementary.cbrt,
    FUNCTIONS["hypot"]: elementary.hypot,
    FUNCTIONS["asinh"]: elementary.asinh,
    FUNCTIONS["acosh"]: elementary.acosh,
    FUNCTIONS["atanh"]: elementary.atanh,
    FUNCTIONS["erf"]: error_functions.erf,
    FUNCTIONS["erfc"]: error_functions.erfc,
    FUNCTIONS["gamma"]: gamma_functions.gamma,
    FUNCTIONS["lgamma"]: gamma_functions.lgamma,
    ops.Special.SINPI: elementary.sinpi,
    ops.Special.COSPI: elementary.cospi,
    ops.Special.SINPI_OF_RATIO: elementary.sinpi_of_ratio,
    ops.Special.SIN_OF_SUM: waves.sin_of_sum,
    ops.Special.COS_OF_SUM: waves.cos_of_sum,
    ops.Special.PEAK: waves.peak,
    ops.Special.PAST_PEAK: waves.past_peak,
    ops.Special.SCALED_EXP: elementary.scaled_exp,
    ops.Special.ERFCX: error_functions.erfcx,
    ops.Special.IERFCX: error_functions.ierfcx,
    ops.Special.ERFCX_DIFFERENCE: error_functions.erfcx_difference,
    ops.Special.ERFC_PAIR: error_functions.erfc_pair,
    ops.Special.ERF_STEP: error_functions.erf_step,
    ops.Special.ERF_MOMENT: error_functions.erf_moment,
    ops.Special.ERF_DIFFERENCE: error_functions.erf_difference,
    ops.Special.STIRLING: gamma_functions.stirling,
    ops.Special.STIRLING_FROM_ONE: gamma_functions.stirling_from_one,
    ops.Special.STIRLING_SLOPE: gamma_functions.stirling_slope,
    ops.Special.STIRLING_SLOPE_FROM_ONE: gamma_functions.stirling_slope_from_one,
    ops.Special.STIRLING_DIFFERENCE: gamma_functions.stirling_difference,
    ops.Special.GAMMA_FROM_ONE: gamma_functions.gamma_from_one,
    ops.Special.LGAMMA1P: gamma_functions.lgamma1p,
    ops.Special.LGAMMA_DIFFERENCE: gamma_functions.lgamma_difference,
    ops.Special.DEVIANCE: gamma_functions.deviance,
    ops.SUM_ERROR: roundings.sum_error,
    ops.PRODUCT_ERROR: roundings.product_error,
    ops.Special.RESIDUAL: roundings.residual,
    ops.Special.LOG_ERROR: roundings.log_error,
    ops.Special.IF_FINITE: roundings.if_finite,
    ops.Special.AT_MOST: roundings.at_most,
    ops.Special.OFF_ZERO: roundings.off_zero,
    ops.Special.LOWERED: roundings.lowered,
    ops.Special.LOWERED_POWER: roundings.lowered_power,
}


@cache
def parameters_and_forms(operation: ops.Operation) -> tuple[tuple[str, ...], tuple[Form, ...]]:
    """Those of its routine."""
    routine = ROUTINES[operation]().routine
    return routine.parameters, routine.branches
