"""Names that say what a value is, or when a case is taken."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import factorial

from derive.engine.floats import operations as ops
from derive.engine.floats.build import unsigned
from derive.engine.floats.helper_routines import helper_routine
from derive.engine.floats.tree import Condition, Const, Node, Op, Test, Var, applies
from derive.engine.functions import FUNCTIONS, Function

__all__ = ["case_name", "descriptions", "is_telling", "roles"]

_LONGEST = 22
_NUMBERS = {Fraction(1): "one", Fraction(2): "two"}
_BETWEEN: dict[ops.Operation, str] = {ops.ADD: "plus", ops.SUB: "minus", ops.DIV: "over"}
_KINDS: dict[ops.Operation, str] = {
    ops.ADD: "total",
    ops.SUB: "difference",
    ops.MUL: "product",
    ops.DIV: "ratio",
    ops.NEG: "opposite",
    ops.POW: "power",
    ops.POW_BY_LOG: "power",
    ops.EXP: "power",
    ops.EXPM1: "power_minus_one",
    ops.EXPDD: "divided_difference",
    ops.LOG: "logarithm",
    ops.LOG1P: "logarithm",
    ops.SQRT: "root",
    ops.ABS: "magnitude",
    ops.MIN: "smaller",
    ops.MAX: "larger",
    FUNCTIONS["sin"]: "sine",
    FUNCTIONS["cos"]: "cosine",
    FUNCTIONS["tan"]: "tangent",
    FUNCTIONS["cbrt"]: "cube_root",
    FUNCTIONS["hypot"]: "norm",
    FUNCTIONS["erfc"]: "tail",
    **{FUNCTIONS[name]: "angle" for name in ("asin", "acos", "atan", "atan2")},
}
_ARGUMENTS: dict[ops.Operation, tuple[str, ...]] = {
    ops.POW: ("base", "exponent"),
    ops.POW_BY_LOG: ("base", "exponent", "logarithm"),
    ops.EXP: ("exponent",),
    ops.EXPM1: ("exponent",),
    ops.SQRT: ("radicand",),
    **{FUNCTIONS[name]: ("angle",) for name in ("sin", "cos", "tan")},
    **{FUNCTIONS[name]: ("z",) for name in ("erf", "erfc")},
}
_SELF_NAMING = (ops.Compound, ops.Special, ops.Scaling, ops.Polynomial)
_CASES = {
    Test.ZERO: "limit",
    Test.NOT_ZERO: "apart",
    Test.NEAR_ZERO: "near",
    Test.NEARER_ZERO: "near",
    Test.FAR_BELOW: "below",
    Test.NEGATIVE: "below",
    Test.NOT_POSITIVE: "below",
    Test.FAR_ABOVE: "above",
    Test.NOT_NEGATIVE: "above",
    Test.POSITIVE: "above",
    Test.FINITE: "finite",
}
# These say what a part was to the search, and nothing of its value.
_OF_THE_SEARCH = ("inner", "outer", "side", "limit")


def is_telling(hint: str | None) -> bool:
    return hint is not None and hint not in _OF_THE_SEARCH


def descriptions(node: Op, short: Node) -> tuple[str | None, str]:
    """A name that spells the value out, if one is short enough; and one for its kind.

    `short` is the node with names in the place of its named parts.
    """
    spelled = _spelled(short)
    if isinstance(short, Op) and (order := _remainder_order(node)) is not None:
        kind = f"phi{order}" if order else "exp"
        inner = _spelled(short.args[-1] if len(short.args) == 1 else _last_factor(short)) or ""
        argument = inner if len(short.args) == 1 else inner.partition("_")[2]
        is_known = argument and (len(short.args) == 1 or inner.startswith("phi"))
        spelled = f"{kind}_{argument}" if is_known else None
    elif node.operation is ops.MIN and isinstance(node.args[1], Const):
        kind = "capped"
    elif node.operation in _KINDS:
        kind = _KINDS[node.operation]
    elif isinstance(node.operation, Function):
        kind = f"{node.operation.name}_value"
    else:
        is_named = isinstance(node.operation, _SELF_NAMING)
        kind = ops.word(node.operation) if is_named else "part"
    return spelled if spelled and len(spelled) <= _LONGEST else None, kind


def _last_factor(step: Op) -> Node:
    product = step.args[-1]
    return product.args[-1] if isinstance(product, Op) else product


def _remainder_order(node: Node) -> int | None:
    """Also of `1/m! + z phi<m + 1>(z)`, which is `phi<m>(z)`."""
    found = _as_remainder(node)
    return found[0] if found else None


def _as_remainder(node: Node) -> tuple[int, Node] | None:
    match node:
        case Op(ops.Remainder(order), (z,)):
            return order, z
        case Op(ops.ADD | ops.SUB, (Const(first), Op(ops.MUL, (factor, higher)))):
            z = factor if node.operation is ops.ADD else Op(ops.NEG, factor)
            found = _as_remainder(higher)
            if found and found[0] and found[1] == z and first * factorial(found[0] - 1) == 1:
                return found[0] - 1, z
    return None


def _spelled(node: Node, nested: bool = False) -> str | None:
    """Words have no brackets, so only what is plain without them is spelled."""
    match node:
        case Var(name):
            return name
        case Const(value):
            return _NUMBERS.get(value)
        case Op(ops.Checked(operation), arguments):
            return _spelled(Op(operation, *arguments), nested)
        case Op(ops.NEG, (Var(name),)):
            return f"minus_{name}"
        case Op(Function(name=name), (argument,)) if word := _spelled(argument, nested=True):
            return f"{name}_{word}"
        case Op(ops.DIV, (Var(name), Const(divisor))) if divisor == 2:
            return f"half_{name}"
        case Op(ops.MUL, (Const(factor), Var(name))) if factor == 2:
            return f"twice_{name}"
        case Op(ops.MUL, (Var(name), Var(other))) if not nested:
            return f"{name}_squared" if name == other else f"{name}_times_{other}"
        case Op(operation, (left, right)) if operation in _BETWEEN and not nested:
            first, second = _spelled(left, nested=True), _spelled(right, nested=True)
            if first == "one" and second and operation is ops.DIV:
                return f"inverse_{second}"
            if first and second and not isinstance(left, Op):
                return f"{first}_{_BETWEEN[operation]}_{second}"
    return None


def roles(nodes: Sequence[Op], uses: Mapping[Node, int]) -> dict[Node, str]:
    """What some of the nodes' arguments are to them. A place in a quotient or a product names only
    a value that has no other use."""
    places = (pair for node in nodes for pair in _places(node) if uses[pair[0]] == 1)
    meanings = (pair for node in reversed(nodes) for pair in _meanings(node))
    return {**dict(places), **{unsigned(value)[1]: word for value, word in meanings}}


def _places(node: Op) -> Iterable[tuple[Node, str]]:
    if node.operation is ops.DIV:
        return zip(node.args, ("numerator", "denominator"), strict=True)
    if node.operation is ops.MUL and applies(node.args[1], ops.EXP, ops.POW, ops.POW_BY_LOG):
        return [(node.args[0], "prefactor")]
    return ()


def _meanings(node: Op) -> Iterable[tuple[Node, str]]:
    operation = node.operation
    if isinstance(operation, ops.Special | ops.Scaling) and (helper := helper_routine(operation)):
        pairs = zip(node.args, helper.routine.parameters, strict=True)
        return [(value, word) for value, word in pairs if len(word) > 1 or word in "zh"]
    words = ("exponent",) if isinstance(operation, ops.Remainder) else _ARGUMENTS.get(operation, ())
    return zip(node.args, words, strict=False)


def case_name(conditions: Sequence[Condition], before: Sequence[str]) -> str:
    """`before` has the names of the earlier cases. The tested values are in terms of names."""
    if not conditions:
        sides = [each for each in ("above", "below") if each not in before]
        return sides[0] if len(sides) == 1 else "elsewhere"
    words = [*map(_subject_and_side, conditions)]
    if len(words) == 1 and words[0][1] not in before:
        return words[0][1]
    name = "_".join(f"{subject}_{side}" for subject, side in words)
    is_clear = all(word for word, _ in words) and len(name) <= 2 * _LONGEST
    return name if is_clear and name not in before else f"case{len(before) + 1}"


def _subject_and_side(condition: Condition) -> tuple[str | None, str]:
    side = _CASES[condition.test]
    match condition.value:
        case Op(ops.SUB, (Const(), subject)):  # as it is printed: `1 - x < 0` is `x > 1`
            return _spelled(subject), {"above": "below", "below": "above"}.get(side, side)
        case Op(ops.SUB, (subject, _)):
            return _spelled(subject), side
    return _spelled(condition.value), side
