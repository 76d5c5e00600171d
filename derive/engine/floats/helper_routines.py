"""Routines for the operations that a language lacks, as trees, so that every target shares them.

A function of the table that has no spelling in some target needs a routine in `special`.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE, add, const, mul, sub
from derive.engine.floats.phi_polynomials import phi_coefficients
from derive.engine.floats.scaling import SCALINGS
from derive.engine.floats.special.routines import ROUTINES
from derive.engine.floats.tree import (
    NEAR,
    NEARER,
    Assignment,
    Condition,
    Form,
    Node,
    Op,
    Routine,
    Test,
    Var,
    rewrite,
)

__all__ = ["Helper", "helper_routine", "quick_helper"]

_A, _B, _Z = Var("a"), Var("b"), Var("z")
_SPLITTER = 2**27 + 1  # Veltkamp's: it cuts a double into two halves of 26 bits


class Helper(NamedTuple):
    """What a routine computes, in a sentence, and the routine.

    It must give NaN for NaN. It may use any other operation.
    """

    words: str
    routine: Routine
    #: Do its callers pass no negative argument?
    unsigned: bool = False


def _routine(
    parameters: str,
    result: Node,
    unless: tuple[Node, Test, Node] | None = None,
    **steps: Node,
) -> Routine:
    """`unless` is a value, a test of it, and the result where that holds."""
    branches = [Form((), result)]
    if unless:
        value, test, special = unless
        branches.insert(0, Form((Condition(value, test),), special))
    values: dict[Node, Node] = {}
    for name, value in steps.items():
        values[Var(name)] = rewrite(value, values)
    forms = tuple(each.changed(partial(rewrite, replacements=values)) for each in branches)
    names = tuple(Assignment(name, values[Var(name)]) for name in steps)
    return Routine("", tuple(parameters.split()), forms, names)


def _phi1() -> Helper:
    routine = _routine("z", Op(ops.DIV, Op(ops.EXPM1, _Z), _Z), (_Z, Test.ZERO, ONE))
    return Helper("(exp(z) - 1) / z, which is 1 at z = 0.", routine)


def _pow_by_log() -> Helper:
    base, y, logarithm = Var("base"), Var("y"), Var("logarithm")
    near = (logarithm, Test.NEAR_ZERO, Op(ops.EXP, mul(y, logarithm)))
    return Helper(
        "base^y for a rounded base, whose logarithm has the smaller error near 1.",
        _routine("base y logarithm", Op(ops.POW, base, y), near),
    )


def _unless_overflow(**steps: Node) -> Routine:
    return _routine("a b", const(0), (Var("error"), Test.FINITE, Var("error")), **steps)


def _sum_error() -> Helper:
    total, kept = Var("total"), Var("kept_of_b")
    routine = _unless_overflow(
        total=add(_A, _B),
        kept_of_b=sub(total, _A),
        error=add(sub(_A, sub(total, kept)), sub(_B, kept)),
    )
    return Helper("What rounding takes from a + b, exactly (Knuth's two-sum).", routine)


def _product_error() -> Helper:
    steps: dict[str, Node] = {}
    for name in "ab":
        scaled = mul(const(_SPLITTER), Var(name))
        steps[f"{name}_scaled"] = scaled
        steps[f"{name}_high"] = sub(scaled, sub(scaled, Var(name)))
        steps[f"{name}_low"] = sub(Var(name), Var(f"{name}_high"))
    error = sub(mul(Var("a_high"), Var("b_high")), mul(_A, _B))
    for first, second in (("a_high", "b_low"), ("a_low", "b_high"), ("a_low", "b_low")):
        error = add(error, mul(Var(first), Var(second)))
    words = "What rounding takes from a * b, exactly (Dekker's two-product)."
    return Helper(words, _unless_overflow(**steps, error=error))


def _small_phi1() -> Helper:
    routine = _routine("z", Op(ops.Polynomial(phi_coefficients(1, NEARER)), _Z))
    return Helper(f"(exp(z) - 1) / z for |z| <= {NEARER}.", routine)


def _special(operation: ops.Operation) -> Helper:
    draft = (ROUTINES | SCALINGS)[operation]()
    return Helper(draft.words, draft.routine, draft.unsigned)


_HELPERS: dict[ops.Operation, Callable[[], Helper]] = {
    ops.PHI1: _phi1,
    ops.POW_BY_LOG: _pow_by_log,
    ops.SUM_ERROR: _sum_error,
    ops.PRODUCT_ERROR: _product_error,
    ops.Compound.SMALL_PHI1: _small_phi1,
    **{each: partial(_special, each) for each in ROUTINES | SCALINGS},
}


@cache
def helper_routine(operation: ops.Operation) -> Helper | None:
    if operation in _HELPERS:
        return _HELPERS[operation]()
    if isinstance(operation, ops.Remainder):
        order = operation.order
        return Helper(
            f"exp(z) less its first {order} Taylor terms, over z^{order}, for |z| <= {NEAR}.",
            _routine("z", Op(ops.Polynomial(phi_coefficients(order)), _Z)),
        )
    return None


@cache
def quick_helper(operation: ops.Operation) -> Helper | None:
    """Longer and quicker: a library's expm1 takes twice as long as exp or a polynomial."""
    near, far = Op(ops.Compound.SMALL_PHI1, _Z), sub(Op(ops.EXP, _Z), ONE)
    if operation is ops.EXPM1:
        routine = _routine("z", far, (_Z, Test.NEARER_ZERO, mul(_Z, near)))
        return Helper("exp(z) - 1, without cancellation.", routine)
    if operation == ops.PHI1:
        routine = _routine("z", Op(ops.DIV, far, _Z), (_Z, Test.NEARER_ZERO, near))
        return Helper(_phi1().words, routine)
    return None
