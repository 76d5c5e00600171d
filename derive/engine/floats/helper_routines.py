"""The helpers that need no loop, as trees, so that C, JavaScript and Rust share one definition."""

from fractions import Fraction
from functools import cache

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE, const, mul, sub
from derive.engine.floats.phi_polynomials import phi_coefficients
from derive.engine.floats.tree import (
    NEAR,
    NEARER,
    Assignment,
    Branch,
    Condition,
    Node,
    Op,
    Routine,
    Test,
    Var,
)

__all__ = ["helper_routine"]

_Z = Var("z")


@cache
def helper_routine(operation: ops.Operation) -> tuple[str, Routine] | None:
    """What an operation computes, in words, and a routine for it."""
    name = ops.word(operation)
    # The C library's expm1 takes twice as long as exp or the polynomial, and JavaScript's too.
    near, far = Op(ops.Compound.SMALL_PHI1, _Z), sub(Op(ops.EXP, _Z), ONE)
    if operation is ops.EXPM1:
        return "exp(z) - 1, without cancellation.", _by_size(name, mul(_Z, near), far)
    if operation == ops.PHI1:
        return "(exp(z) - 1) / z, which is 1 at z = 0.", _by_size(name, near, Op(ops.DIV, far, _Z))
    if operation is ops.POW_BY_LOG:
        base, y, logarithm = Var("base"), Var("y"), Var("logarithm")
        small = Condition(logarithm, Test.NEAR_ZERO)
        branches = (
            Branch("near", "", (small,), (), Op(ops.EXP, mul(y, logarithm))),
            Branch("far", "", (), (), Op(ops.POW, base, y)),
        )
        words = "base^y for a rounded base, whose logarithm has the smaller error near 1."
        return words, Routine(name, ("base", "y", "logarithm"), (), branches)
    if operation is ops.Compound.SMALL_PHI1:
        words = f"(exp(z) - 1) / z for |z| <= {NEARER}."
        return words, _polynomial(name, phi_coefficients(1, NEARER)[::-1])
    if isinstance(operation, ops.Remainder):
        order = operation.order
        words = f"exp(z) less its first {order} Taylor terms, over z^{order}, for |z| <= {NEAR}."
        return words, _polynomial(name, phi_coefficients(order)[::-1])
    return None


def _by_size(name: str, near: Node, far: Node) -> Routine:
    small = Branch("near", "", (Condition(_Z, Test.NEARER_ZERO),), (), near)
    return Routine(name, ("z",), (), (small, Branch("far", "", (), (), far)))


def _polynomial(name: str, coefficients: tuple[float, ...]) -> Routine:
    """Estrin's scheme: groups of terms do not wait for each other, as Horner's steps do."""
    z2, z4 = Var("z2"), Var("z4")
    steps = [Assignment("z2", mul(_Z, _Z)), Assignment("z4", mul(z2, z2))]

    def named(stem: str, values: list[Node], size: int, x: Node) -> list[Node]:
        groups = [_horner(values[k : k + size], x) for k in range(0, len(values), size)]
        steps.extend(Assignment(f"{stem}{k}", group) for k, group in enumerate(groups))
        return [Var(f"{stem}{k}") for k in range(len(groups))]

    pairs = named("pair", [const(Fraction(each)) for each in coefficients], 2, _Z)
    result = _horner(named("four", pairs, 2, z2), z4)
    return Routine(name, ("z",), (), (Branch("everywhere", "", (), tuple(steps), result),))


def _horner(terms: list[Node], x: Node) -> Node:
    return Op(ops.ADD, terms[0], Op(ops.MUL, x, _horner(terms[1:], x))) if terms[1:] else terms[0]
