"""Routines for the operations that a language lacks, as trees, so that every target shares them.

A function of the table that has no spelling in some target needs a routine in `special`.
Each must give NaN for NaN, and may use any other operation.
"""

from collections.abc import Callable
from functools import cache

from derive.engine.floats import operations as ops
from derive.engine.floats.phi_polynomials import phi_coefficients
from derive.engine.floats.scaling import SCALINGS
from derive.engine.floats.special.drafts import Draft, Value, call, polynomial
from derive.engine.floats.special.routines import ROUTINES
from derive.engine.floats.tree import NEAR, NEARER, Test, Var

__all__ = ["helper_routine", "quick_helper"]

_Z = Value(Var("z"))


def _phi1() -> Draft:
    draft = Draft("(exp(z) - 1) / z, which is 1 at z = 0.", "z")
    return draft.case(1, _Z.test(Test.ZERO)).case(call(ops.EXPM1, _Z) / _Z)


def _pow_by_log() -> Draft:
    words = "base^y for a rounded base, whose logarithm has the smaller error near 1."
    draft = Draft(words, "base y logarithm")
    base, y, logarithm = draft.parameters
    draft.case(call(ops.EXP, y * logarithm), logarithm.test(Test.NEAR_ZERO))
    return draft.case(call(ops.POW, base, y))


def _small_phi1() -> Draft:
    draft = Draft(f"(exp(z) - 1) / z for |z| <= {NEARER}.", "z")
    return draft.case(polynomial(phi_coefficients(1, NEARER), _Z))


_DRAFTS: dict[ops.Operation, Callable[[], Draft]] = {
    ops.PHI1: _phi1,
    ops.POW_BY_LOG: _pow_by_log,
    ops.Compound.SMALL_PHI1: _small_phi1,
    **ROUTINES,
    **SCALINGS,
}


@cache
def helper_routine(operation: ops.Operation) -> Draft | None:
    if operation in _DRAFTS:
        return _DRAFTS[operation]()
    if isinstance(operation, ops.Remainder):
        order = operation.order
        words = f"exp(z) less its first {order} Taylor terms, over z^{order}, for |z| <= {NEAR}."
        return Draft(words, "z").case(polynomial(phi_coefficients(order), _Z))
    return None


@cache
def quick_helper(operation: ops.Operation) -> Draft | None:
    """Longer and quicker: a library's expm1 takes twice as long as exp or a polynomial."""
    near, far = call(ops.Compound.SMALL_PHI1, _Z), call(ops.EXP, _Z) - 1
    is_near = _Z.test(Test.NEARER_ZERO)
    if operation is ops.EXPM1:
        draft = Draft("exp(z) - 1, without cancellation.", "z")
        return draft.case(_Z * near, is_near).case(far)
    if operation == ops.PHI1:
        return Draft(_phi1().words, "z").case(near, is_near).case(far / _Z)
    return None
