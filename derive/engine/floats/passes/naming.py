"""Names that say what a value is, or when a case is taken."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import factorial

from derive.engine.floats import operations as ops
from derive.engine.floats.build import unsigned
from derive.engine.floats.helper_routines import helper_routine
from derive.engine.floats.passes.choices import cases_of, is_choice
from derive.engine.floats.tree import Condition, Const, Node, Op, Test, Var, applies, walk
from derive.engine.functions import FUNCTIONS, Function

__all__ = ["BITS", "case_name", "is_telling", "names_for", "roles"]

_SHORT, _LONGEST = 22, 30  # characters
_NUMBERS = {Fraction(1): "one", Fraction(2): "two"}
_BETWEEN: dict[ops.Operation, str] = {ops.ADD: "plus", ops.SUB: "minus", ops.DIV: "over"}
_KINDS: dict[ops.Operation, str] = {
    ops.ADD: "total",
    ops.SUB: "difference",
    ops.MUL: "product",
    ops.DIV: "ratio",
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
_SAME_KIND = (ops.Scaling.SHIFTED, ops.Compound.PICK)  # of value as their arguments
_SELF_NAMING = (ops.Compound, ops.Special, ops.Scaling, ops.Polynomial)
_CASES = {
    Test.ZERO: "equal",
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
_OF_THE_SEARCH = ("inner", "outer", "side", "limit", "part", "c")
# These say something only after the name of what is in them.
_VAGUE = ("term", "factor", "product", "excess", "log_excess", "shift")
#: The role of an exponent of 2 that scales a value, and of what it is added up from.
BITS = "bits"


def is_telling(hint: str | None) -> bool:
    return hint is not None and hint not in (*_OF_THE_SEARCH, *_VAGUE)


def names_for(node: Op, short: Node, hint: str | None, role: str | None) -> Iterator[str]:
    """The best first: its hint, its value spelled out, what it is to its user, and its kind. The
    last are those words again, each after a variable that is in the value.

    `short` is the node with names in the place of its named parts.
    """
    spelled, kind = _spelling_and_kind(node, short)
    is_plain = applies(node, ops.ADD, ops.SUB, ops.MUL, ops.DIV, *_SAME_KIND)
    if role == BITS and applies(node, ops.MAX):
        has_floor = any(isinstance(each, Const) for each in node.args)
        spelled, role, kind = "", None, "surplus_bits" if has_floor else "top_bits"
    elif role == BITS and is_plain:
        spelled, role, kind = "", None, "shift"
    elif not (is_plain or is_choice(node)):
        role = None  # a function's own name says more
    switch = role if role == "z" else None
    first = [hint, switch, spelled if len(spelled) <= _SHORT else "", role, spelled]
    yield from (each for each in first if each and is_telling(each) and len(each) <= _LONGEST)
    subjects = [*dict.fromkeys(map(_subject, _variables(short)))]
    if kind == "shifted":
        yield from (f"scaled_{each}" for each in subjects)
    if kind == "product":
        word = role if role and not switch else "term"
    else:
        word = role if role and is_telling(role) and not switch else kind
    if hint and (is_plain or is_choice(node) or kind == hint):
        yield from (f"{hint}_of_{each}" for each in subjects if each != hint)
    if word not in _VAGUE:
        yield word
    qualified = (f"{each}_{word}" for each in subjects if each != word)
    yield from sorted(qualified, key=lambda name: len(name) > _SHORT)
    yield word


def _variables(node: Node) -> Iterator[str]:
    """Those that set it apart come first: a product's own factors, the last of them first."""
    while applies(node, ops.Scaling.SHIFTED, ops.NEG) or is_choice(node):
        node = node.args[-1 if is_choice(node) else 0]
    yield from (each.name for each in reversed(_factors(node)) if isinstance(each, Var))
    yield from (each.name for each in walk(node) if isinstance(each, Var))


def _factors(node: Node) -> list[Node]:
    return [x for each in node.args for x in _factors(each)] if applies(node, ops.MUL) else [node]


def _subject(name: str) -> str:
    """Without the words that say what kind of value it is."""
    for ending in (BITS, *_VAGUE, "peak", "top"):
        name = name.removesuffix(f"_{ending}")
    return name.removeprefix("scaled_")


def _spelling_and_kind(node: Op, short: Node) -> tuple[str, str]:
    if isinstance(short, Op) and (found := _as_remainder(node)):
        kind = f"phi{found[0]}" if found[0] else "exp"
        inner = _spelled(short.args[-1] if len(short.args) == 1 else _last_factor(short)) or ""
        argument = inner if len(short.args) == 1 else inner.partition("_")[2]
        is_known = argument and (len(short.args) == 1 or inner.startswith("phi"))
        return f"{kind}_{argument}" if is_known else "", kind
    return _spelled(short) or "", _kind(node)


def _kind(node: Node) -> str:
    match node:
        case Op(ops.Choice()):
            return _kind(cases_of(node)[-1].tree)
        case Op(ops.NEG, (value,)):
            return _kind(value)
        case Op(ops.MAX, (Op(ops.MIN, (_, Const())), Const())):
            return "clamped"
        case Op(ops.MIN, (_, Const())):
            return "capped"
        case Op(ops.DIV, (Op(ops.SUB, (_, base)), divisor)) if base == divisor:
            return "excess"
        case Op(ops.LOG1P, (Op(ops.MAX, (value, Const())),)) if _kind(value) == "excess":
            return "log_excess"
        case Op(ops.MUL, (left, right)) if left == right:
            return "square"
        case Op(operation) if operation in _KINDS:
            return _KINDS[operation]
        case Op(Function(name=name)):
            return f"{name}_value"
        case Op(ops.Integral()):
            return "integral"
        case Op(ops.RoutineCall(key)):
            return key.partition(".")[0] or "part"
        case Op(operation) if isinstance(operation, _SELF_NAMING):
            return ops.word(operation)
    return "part"


def _last_factor(step: Op) -> Node:
    product = step.args[-1]
    return product.args[-1] if isinstance(product, Op) else product


def _as_remainder(node: Node) -> tuple[int, Node] | None:
    """Its order and its argument. `1/m! + z phi<m + 1>(z)` is `phi<m>(z)` too."""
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
        case Op(ops.LOG1P, (Var(name),)) if name.endswith("_excess"):
            return "log_ratio"
        case Op(Function(name=name), (argument,)) if word := _spelled(argument, nested=True):
            return f"{name}_{word}"
        case Op(ops.DIV, (Var(name), Const(divisor))) if divisor == 2:
            return f"half_{name}"
        case Op(ops.MUL, (Const(factor), Var(name))) if factor == 2:
            return f"twice_{name}"
        case Op(ops.MUL, (Op(ops.MUL, (Const(factor), Var(name))), Var(other))) if factor == 2:
            return None if nested else f"twice_{name}_{other}"
        case Op(ops.MUL, (Var(name), Var(other))) if not nested:
            return f"{name}_squared" if name == other else f"{name}_times_{other}"
        case Op(operation, (left, right)) if operation in _BETWEEN and not nested:
            first, second = _spelled(left, nested=True), _spelled(right, nested=True)
            if first == "one" and second and operation is ops.DIV:
                return f"inverse_{second}"
            bound = f"{first if operation is ops.DIV else ''} {second}"  # which brackets would hold
            is_compound = any(f"_{each}_" in bound for each in _BETWEEN.values())
            if first and second and not isinstance(left, Op) and not is_compound:
                return f"{first}_{_BETWEEN[operation]}_{second}"
    return None


def roles(nodes: Sequence[Op], uses: Mapping[Node, int]) -> dict[Node, str]:
    """What some of the nodes' arguments are to them. A place in a sum, a product or a quotient
    names only a value that has no other kind of use."""
    counts = Counter(pair for node in nodes for pair in _places(node))
    places = (pair for pair, count in counts.items() if count == uses[pair[0]])
    meanings = (pair for node in reversed(nodes) for pair in _meanings(node))
    found = {**dict(places), **{unsigned(value)[1]: word for value, word in meanings}}
    for node in reversed(nodes):
        if found.get(node) == BITS and applies(node, ops.ADD, ops.SUB, ops.MUL, ops.MAX, ops.NEG):
            found |= dict.fromkeys(node.args, BITS)
    return found


def _places(node: Op) -> Iterable[tuple[Node, str]]:
    if node.operation is ops.DIV:
        return zip(node.args, ("numerator", "denominator"), strict=True)
    if node.operation is ops.MUL and applies(node.args[1], ops.EXP, ops.POW, ops.POW_BY_LOG):
        return [(node.args[0], "prefactor")]
    if node.operation in (ops.ADD, ops.SUB, ops.MUL):
        return [(each, "factor" if node.operation is ops.MUL else "term") for each in node.args]
    return ()


def _meanings(node: Op) -> Iterable[tuple[Node, str]]:
    operation = node.operation
    if isinstance(operation, ops.Special | ops.Scaling) and (helper := helper_routine(operation)):
        pairs = zip(node.args, helper.routine.parameters, strict=True)
        return [(value, word) for value, word in pairs if len(word) > 1 or word in "zh"]
    words = ("exponent",) if isinstance(operation, ops.Remainder) else _ARGUMENTS.get(operation, ())
    return zip(node.args, words, strict=False)


def case_name(conditions: Sequence[Condition], comment: str, before: Sequence[str]) -> str:
    """`before` has the names of the earlier cases. The tested values are in terms of names."""
    if not conditions:
        left = [each for each in ("above", "below") if each not in before]
        return left[0] if len(left) == 1 else "elsewhere"
    words = [*map(_subject_and_side, conditions)]
    if "limit" in comment:
        words = [(subject, "limit" if side == "equal" else side) for subject, side in words]
    if len(words) == 1 and words[0][1] not in before:
        return words[0][1]
    if len(words) > 1 and len({subject for subject, _ in words}) == 1:
        sides = "_".join(side for _, side in words)
        if sides not in before:
            return sides
    name = "_".join(f"{subject}_{side}" for subject, side in words)
    is_clear = all(word for word, _ in words) and len(name) <= 2 * _SHORT
    return name if is_clear and name not in before else f"case{len(before) + 1}"


def _subject_and_side(condition: Condition) -> tuple[str | None, str]:
    side = _CASES[condition.test]
    match condition.value:
        case Op(ops.SUB, (Const(), subject)):  # as it is printed: `1 - x < 0` is `x > 1`
            return _spelled(subject), {"above": "below", "below": "above"}.get(side, side)
        case Op(ops.SUB, (subject, _)):
            return _spelled(subject), side
    return _spelled(condition.value), side
