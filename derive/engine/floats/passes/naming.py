"""Names that say what a value is, or when a case is taken."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from math import factorial

from derive.engine.floats import operations as ops
from derive.engine.floats.build import unsigned
from derive.engine.floats.exact_sums import high_and_low, is_corrected, is_low
from derive.engine.floats.helper_routines import helper_routine
from derive.engine.floats.loops import word_of
from derive.engine.floats.passes.choices import cases_of, is_choice
from derive.engine.floats.passes.likeness import without_sign
from derive.engine.floats.passes.sign_tests import excess_in
from derive.engine.floats.tree import Condition, Const, Node, Op, Test, Var, applies, walk
from derive.engine.functions import FUNCTIONS, Function

__all__ = [
    "BITS",
    "CORRECTION",
    "case_name",
    "counted",
    "hint_for",
    "is_telling",
    "names_for",
    "operands",
    "roles",
    "spelled",
]

_ORDINALS = ("second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
#: The role of an exponent of 2 that scales a value, and of what it is added up from.
BITS = "bits"
#: That of what is added to a value to make up for its roundings.
CORRECTION = "rounding_error"

_OF_REMAINDERS = "argument of phi2, phi3 and so on"
_BRIEF, _SHORT, _LONGEST = 10, 22, 30  # characters
_NUMBERS = {Fraction(1): "one", Fraction(2): "two"}
_BETWEEN: dict[ops.Operation, str] = {
    ops.ADD: "plus",
    ops.SUB: "minus",
    ops.MUL: "times",
    ops.DIV: "over",
}
_ROUNDED: dict[ops.Operation, ops.Operation] = {ops.SUM_ERROR: ops.ADD, ops.PRODUCT_ERROR: ops.MUL}
_KINDS: dict[ops.Operation, str] = {
    ops.ADD: "total",
    ops.SUB: "difference",
    ops.MUL: "term",
    ops.DIV: "ratio",
    **dict.fromkeys(ops.POWERS, "power"),
    ops.EXPM1: "power_minus_one",
    ops.EXPDD: "divided_difference",
    ops.LOG: "logarithm",
    ops.LOG1P: "logarithm",
    ops.SQRT: "root",
    ops.ABS: "magnitude",
    ops.MIN: "smaller",
    ops.MAX: "larger",
    ops.Scaling.SHIFTED: "scaled_term",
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
    ops.LOG1P: ("excess",),
    ops.SQRT: ("radicand",),
    **{FUNCTIONS[name]: ("angle",) for name in ("sin", "cos", "tan")},
    **{FUNCTIONS[name]: ("z",) for name in ("erf", "erfc")},
}
_SAME_KIND = (ops.Scaling.SHIFTED, ops.Compound.PICK)  # of value as their arguments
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
_OF_THE_SEARCH = ("inner", "outer", "side", "limit", "part", "logarithm", "term", "factor")
# These say only where a value stands, so no other is named after them.
_PLACES = ("numerator", "denominator", "prefactor", "exponent", "radicand", "term", "factor")


def counted(word: str) -> Iterator[str]:
    """Endless names for values of one kind."""
    yield word
    yield from (f"{each}_{word}" for each in _ORDINALS)
    yield from (f"{word}_{number}" for number in count(len(_ORDINALS) + 2))


def is_telling(word: str | None) -> bool:
    return word is not None and word not in _OF_THE_SEARCH


def hint_for(node: Node, hints: Mapping[Node, str]) -> str | None:
    """The name that it came with, or that of a stock expression, which a reader would not know."""
    if is_telling(hints.get(node)):
        return hints[node]
    match node:
        case Op(ops.SUB, (up, down)) if (excess := excess_in(up)) and excess_in(down):
            return _log_of(_one_more_than(excess))
    return None


def _one_more_than(excess: Node) -> Node | None:
    """`a / b` for `(a - b) / b`."""
    match excess:
        case Op(ops.DIV, (Op(ops.SUB, (above, below)), divisor)) if below == divisor:
            return Op(ops.DIV, above, below)
    return None


def _log_of(ratio: Node | None) -> str:
    name = ratio and spelled(Op(ops.LOG, ratio))
    return name if name and len(name) <= _SHORT else "log_ratio"


def names_for(node: Op, short: Node, hint: str | None, role: str | None) -> Iterator[str]:
    """The best first: its hint, its value spelled out, and what it is to its user. The last is the
    word to count by if they are all taken.

    `short` is the node with names in the place of its named parts.
    """
    spelling, kind = _spelling_and_kind(node, short)
    is_plain = applies(node, ops.ADD, ops.SUB, ops.MUL, ops.DIV, *_SAME_KIND)
    if role == _OF_REMAINDERS and not 0 < len(hint or spelling) <= _BRIEF:
        yield from ("z", "u")  # each remainder's name will repeat it
    role = "exponent" if role == _OF_REMAINDERS else role
    if role == BITS and applies(node, ops.MAX):
        has_floor = any(isinstance(each, Const) for each in node.args)
        spelling, role, kind = "", None, "surplus_bits" if has_floor else "top_bits"
    elif role == BITS and is_plain:
        spelling, role, kind = "", None, "shift"
    elif is_low(node):
        spelling, role, kind = "", role if role == CORRECTION else None, _error_name(short)
    elif not (is_plain or is_choice(node) or role == "half_power") or kind.startswith("log"):
        role = None  # a function's own name says more
    if applies(node, ops.LOG, ops.LOG1P) and isinstance(node.args[0], Var):
        hint = None  # `log_rho`, whatever a routine calls it
    elif hint == "phi1":  # which is written out
        calls = (x for x in walk(short) if isinstance(x, Op) and ops.word(x.operation) == "expm1")
        hint, role = None, hint
        spelling = next((_after("phi1", spelled(x.args[0])) for x in calls), None) or ""
    switch = role if role == "z" else None
    meaning = role if is_telling(role) else None
    first = [hint, switch, spelling if len(spelling) <= _SHORT else "", meaning, spelling]
    yield from (each for each in first if each and len(each) <= _LONGEST)
    if kind == "term" and role == "factor":
        kind = role
    if kind == "scaled_term":
        yield from (f"scaled_{each}" for each in _subjects(short))
    elif kind in ("term", "factor") and not hint:
        yield from (f"{each}_{kind}" for each in _subjects(short))
    if switch or not (hint or meaning) or isinstance(node.operation, Function) or kind == "power":
        yield from (kind, "quotient") if kind == "ratio" else [kind]
    yield hint or (meaning if meaning and not switch else kind)


def _error_name(short: Node) -> str:
    """After the sum or the product whose rounding it is, if that can be spelled."""
    operation = _ROUNDED.get(short.operation) if isinstance(short, Op) else None
    name = operation and isinstance(short, Op) and spelled(without_sign(Op(operation, *short.args)))
    return f"{name}_error" if name and len(name) <= _SHORT else "error"


def _subjects(node: Node) -> list[str]:
    """The names of a product's own factors, the last first, without words for kinds of value."""
    if applies(node, ops.Scaling.SHIFTED, ops.NEG):
        return _subjects(node.args[0])
    if applies(node, ops.MUL):
        return [*_subjects(node.args[1]), *_subjects(node.args[0])]
    if not isinstance(node, Var):
        return []
    name = node.name.removeprefix("scaled_").removesuffix("_term").removesuffix("_factor")
    is_clumsy = _is_compound(name) or name.startswith("twice_") or name.endswith(_PLACES)
    return [] if is_clumsy or name in (*_ORDINALS, "difference", "ratio") else [name]


def _spelling_and_kind(node: Op, short: Node) -> tuple[str, str]:
    if isinstance(short, Op) and (found := _as_remainder(node)):
        kind = f"phi{found[0]}" if found[0] else "exp"
        inner = spelled(short.args[-1] if len(short.args) == 1 else _last_factor(short)) or ""
        argument = inner if len(short.args) == 1 else inner.partition("_")[2]
        is_known = argument and (len(short.args) == 1 or inner.startswith("phi"))
        return f"{kind}_{argument}" if is_known else "", kind
    if is_choice(node) and is_choice(short):  # most choose between ways to compute one value
        last = cases_of(node)[-1].tree
        match last:
            case Op(ops.LOG, (Op(ops.DIV) as ratio,)):
                return _log_of(ratio), "log_ratio"
        return "", _kind(last)
    factors = _factors(node)
    if len(factors) > 2 and len(set(factors)) == 1 and isinstance(base := factors[0], Var):
        name = word_of(base.name)
        return f"{name}_cubed" if len(factors) == 3 else f"{name}{len(factors)}", "power"
    return spelled(short) or "", _kind(node)


def _factors(node: Node) -> list[Node]:
    return [x for each in node.args for x in _factors(each)] if applies(node, ops.MUL) else [node]


def _kind(node: Node) -> str:
    match node:
        case Op(ops.Choice()):
            return _kind(cases_of(node)[-1].tree)
        case Op(ops.NEG, (value,)):
            return _kind(value)
        case Op(ops.MAX, (Op(ops.MIN, (_, Const())), Const())):
            return "clamped"
        case Op(ops.MAX, (Const(floor), value)) if floor == 0:
            return "negative_part" if applies(value, ops.NEG) else "positive_part"
        case Op(ops.MAX, (_, Const())):
            return "floored"
        case Op(ops.MIN, (_, Const())):
            return "capped"
        case Op(ops.MUL, (left, right)) if left == right:
            return "square"
        case Op(operation) if operation in _KINDS:
            return _KINDS[operation]
        case Op(Function(name=name)):
            return f"{name}_value"
        case Op(ops.Polynomial()):
            return "series"
        case Op(ops.Integral()):
            return "integral"
        case Op(ops.RoutineCall(key)):
            return key.partition(".")[0] or "value"
        case Op(ops.Compound() | ops.Special() | ops.Scaling() as operation):
            return ops.word(operation)
    return "value"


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


def spelled(node: Node, nested: bool = False) -> str | None:
    """Words have no brackets, so only what is plain without them is spelled."""
    match node:
        case Var(name):
            return None if name.endswith(_PLACES) else name
        case Const(value):
            return _NUMBERS.get(value)
        case Op(ops.Checked(operation), arguments):
            return spelled(Op(operation, *arguments), nested)
        case Op(ops.NEG, (Var() as value,)):
            return _after("minus", spelled(value))
        case Op(ops.LOG1P, (Var(name),)) if name.endswith("excess"):
            return "log_ratio"
        case Op(ops.LOG1P, (excess,)) if ratio := _one_more_than(excess):
            return _log_of(ratio)
        case Op(Function(name=name), (argument,)):
            return _after(name, spelled(argument, nested=name != "log" or nested))
        case Op(ops.DIV, (Var() as value, Const(divisor))) if divisor == 2:
            return _after("half", spelled(value))
        case Op(ops.MUL, (Const(factor), Var() as value)) if factor == 2:
            return _after("twice", spelled(value))
    return None if nested or not isinstance(node, Op) else _spelled_arithmetic(node)


def _spelled_arithmetic(node: Op) -> str | None:
    match node:
        case Op(ops.MUL, (Var(name), Var(other))) if name == other:
            return f"{name}_squared"
        case Op(ops.MUL, (Op(ops.MUL, (Const(factor), Var(name))), Var(other))) if factor == 2:
            return f"twice_{name}_{other}"
        case Op(ops.DIV, (Op(ops.SUB, (Var(name), base)), divisor)) if base == divisor:
            return f"{name}_excess"
        case Op(operation, (Var() | Const() as left, right)) if operation in _BETWEEN:
            first, second = spelled(left, nested=True), spelled(right, nested=True)
            if first == "one" and operation is ops.DIV:
                return _after("inverse", second)
            is_multiple = operation is ops.MUL and isinstance(left, Const)
            if first and second and not (is_multiple or _is_compound(f"{first} {second}")):
                return f"{first}_{_BETWEEN[operation]}_{second}"
    return None


def _after(word: str, name: str | None) -> str | None:
    return name and f"{word}_{name}"


def _is_compound(name: str) -> bool:
    """Would it need brackets?"""
    return any(f"_{each}_" in name for each in _BETWEEN.values())


def operands(node: Op) -> tuple[Node, ...]:
    """Its arguments; but `x * p * p`, for a power that is taken in two halves, has three."""
    match node:
        case Op(ops.MUL, (Op(ops.MUL, (scale, half)), other)) if half == other != scale:
            if applies(half.args[0] if applies(half, ops.MIN) else half, *ops.POWERS):
                return scale, half, half
    return node.args


def roles(nodes: Sequence[Op], uses: Mapping[Node, int]) -> dict[Node, str]:
    """What some of the nodes' arguments are to them. A place in a sum, a product or a quotient
    names only a value that has no other kind of use."""
    counts = Counter(pair for node in nodes for pair in _places(node))
    places = (pair for pair, times in counts.items() if times == uses[pair[0]])
    meanings = (pair for node in reversed(nodes) for pair in _meanings(node))
    found = {**dict(places), **{unsigned(value)[1]: word for value, word in meanings}}
    for node in reversed(nodes):
        if isinstance(node.operation, ops.Remainder) and node.operation != ops.PHI1:
            found[unsigned(node.args[0])[1]] = _OF_REMAINDERS
        if found.get(node) == BITS and applies(node, ops.ADD, ops.SUB, ops.MUL, ops.MAX, ops.NEG):
            found |= dict.fromkeys(node.args, BITS)
    return found


def _places(node: Op) -> Iterable[tuple[Node, str]]:
    if node.operation is ops.DIV:
        return zip(node.args, ("numerator", "denominator"), strict=True)
    if node.operation is ops.MUL and applies(node.args[1], *ops.POWERS):
        return [(node.args[0], "prefactor")]
    if node.operation in (ops.ADD, ops.SUB, ops.MUL):
        return [(each, "factor" if node.operation is ops.MUL else "term") for each in node.args]
    return ()


def _meanings(node: Op) -> Iterable[tuple[Node, str]]:
    operation = node.operation
    if is_corrected(node):
        return [(high_and_low(node)[1], CORRECTION)]
    if operands(node) != node.args:
        return zip(operands(node), ("prefactor", "half_power"), strict=False)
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
            return spelled(subject), {"above": "below", "below": "above"}.get(side, side)
        case Op(ops.SUB, (subject, _)):
            return spelled(subject), side
    return spelled(condition.value), side
