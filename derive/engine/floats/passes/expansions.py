"""Operations written out in simpler ones, for the languages that compute one value at a time."""

from collections.abc import Sequence
from fractions import Fraction

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE
from derive.engine.floats.passes.choices import choice, transformed
from derive.engine.floats.tree import Condition, Const, Form, Node, Op, Test, Var, applies

__all__ = ["with_even_powers", "with_phi1_written_out", "with_polynomials_written_out"]


def with_phi1_written_out(tree: Node, hints: dict[Node, str]) -> Node:
    """It is shorter than its helper, and where its argument cannot be 0 it needs no test."""

    def expanded(node: Node) -> Node:
        if not (isinstance(node, Op) and node.operation == ops.PHI1):
            return node
        (z,) = node.args
        at_zero = Form((Condition(z, Test.ZERO),), ONE)
        both = choice([at_zero, Form((), Op(ops.DIV, Op(ops.EXPM1, z), z))])
        hints.setdefault(both, "phi1")
        return both

    return transformed(tree, expanded, hints)


def with_even_powers(node: Node) -> Node:
    """An expansion with no odd power, as a polynomial in the square of its argument.

    One of a single term is that number, which as a factor of 1 is left out.
    """
    if applies(node, ops.MUL) and ONE in node.args:
        return node.args[1 - node.args.index(ONE)]
    if not (isinstance(node, Op) and isinstance(node.operation, ops.Expansion)):
        return node
    terms, (z,) = node.operation.coefficients, node.args
    if len(terms) == 1:
        return Const(Fraction(terms[0]))
    if len(terms) % 2 and not any(terms[1::2]):
        return Op(ops.Polynomial(terms[::2]), Op(ops.MUL, z, z))
    return node


def with_polynomials_written_out(tree: Node, hints: dict[Node, str]) -> Node:
    """Estrin's scheme: groups of terms do not wait for each other, as Horner's steps do."""

    def expanded(node: Node) -> Node:
        if not (isinstance(node, Op) and isinstance(node.operation, ops.Polynomial)):
            return node
        (z,) = node.args
        z2 = Op(ops.MUL, z, z)
        z4 = Op(ops.MUL, z2, z2)
        terms = [Const(Fraction(each)) for each in reversed(node.operation.coefficients)]
        fours = _in_twos(_in_twos(terms, z), z2)
        is_square = isinstance(z, Op) and z.operation is ops.MUL and z.args[0] == z.args[1]
        base, degree = (z.args[0], 2) if isinstance(z, Op) and is_square else (z, 1)
        name = base.name if isinstance(base, Var) else hints.get(base, "z")
        hints.update({z2: f"{name}{2 * degree}", z4: f"{name}{4 * degree}"})
        hints.update({group: f"terms{4 * k}" for k, group in enumerate(fours)})
        return _horner(fours, z4)

    return transformed(tree, expanded, hints)


def _in_twos(terms: Sequence[Node], x: Node) -> list[Node]:
    return [_horner(terms[k : k + 2], x) for k in range(0, len(terms), 2)]


def _horner(terms: Sequence[Node], x: Node) -> Node:
    return Op(ops.ADD, terms[0], Op(ops.MUL, x, _horner(terms[1:], x))) if terms[1:] else terms[0]
