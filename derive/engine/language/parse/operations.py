"""The operations that an expression may use, each checked as it is carried out."""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.syntax import Operator, Syntax
from derive.engine.functions import FUNCTIONS, Function
from derive.engine.language.parse.size_limits import Refused, check_call, check_power, check_size
from derive.system.errors import InputError

__all__ = [
    "BUILTINS",
    "COMPARISONS",
    "CONSTANTS",
    "STEPS",
    "Builtin",
    "applied",
    "as_number",
    "called",
    "operated",
]

COMPARISONS: dict[Operator, type[sp.Basic]] = {
    "<": sp.Lt,
    "<=": sp.Le,
    ">": sp.Gt,
    ">=": sp.Ge,
    "==": sp.Eq,
    "!=": sp.Ne,
}
CONSTANTS = {
    "pi": sp.pi,
    "π": sp.pi,
    "e": sp.E,
    "E": sp.E,
    "True": sp.true,
    "true": sp.true,
    "False": sp.false,
    "false": sp.false,
}
_MOST_PARTS = 10  # of a minimum, a maximum or a condition


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    check_power(base, exponent)
    # SymPy would turn `0**-x` into an infinity to the power `x`.
    is_kept = base == 0 and not exponent.is_number and exponent.could_extract_minus_sign()
    return sp.Pow(base, exponent, evaluate=False) if is_kept else base**exponent


def _pieces(*parts: sp.Basic) -> sp.Expr:
    return sp.Piecewise(*zip(parts[::2], parts[1::2], strict=True))


_LOGIC: dict[Operator, Callable[..., sp.Basic]] = {"and": sp.And, "or": sp.Or, "not": sp.Not}
_OPERATORS: Mapping[Operator, Callable[..., sp.Basic]] = {
    "neg": operator.neg,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "pieces": _pieces,
    **COMPARISONS,
    **_LOGIC,
}


def operated(sign: Operator, *parts: Syntax) -> Syntax:
    values = []
    for index, part in enumerate(parts):
        is_condition = sign in _LOGIC or (sign == "pieces" and index % 2 == 1)
        values.append(_as_condition(part) if is_condition else as_number(part))
    return Syntax(sign, parts, _checked(sign, _OPERATORS[sign], values))


def applied(function: Function, *parts: Syntax) -> Syntax:
    values = [as_number(part) for part in parts]
    check_call(function, values)
    value = _checked(function.name, function.symbolic, values)
    if function.name == "tan":  # SymPy writes -cot(x) for tan(x + pi/2), and the table has no cot
        value = value.replace(sp.cot, lambda x: sp.cos(x) / sp.sin(x))
    return Syntax(function, parts, value)


def called(name: str, formula: Callable[..., sp.Expr], *parts: Syntax) -> Syntax:
    return Syntax("call", parts, _checked(name, formula, [*map(as_number, parts)]), name)


def _checked(name: str, build: Callable[..., sp.Basic], values: list[sp.Basic]) -> sp.Basic:
    try:
        value = build(*values)
    except InputError as error:
        raise Refused(str(error)) from None
    except (ArithmeticError, TypeError, ValueError):  # SymPy's ways of refusing an argument
        raise Refused(f"{name} is not defined for these values.") from None
    check_size(value)
    if value.has(sp.zoo, sp.nan) or _is_infinite(value):
        raise Refused("this is undefined, like 1/0 or log(0).")
    if value.has(sp.I) or _is_complex_number(value):
        raise Refused("this is not a real number.")
    return value


def _is_infinite(node: sp.Basic) -> bool:
    """Anywhere but at the end of a range."""
    if isinstance(node, ExprWithLimits):
        return _is_infinite(node.function)
    return node in (sp.oo, -sp.oo) or (
        node.has(sp.oo, -sp.oo) and any(map(_is_infinite, node.args))
    )


def _is_complex_number(value: sp.Basic) -> bool:
    is_plain = value.is_number and not value.has(ExprWithLimits)
    return bool(is_plain and value.is_extended_real is False)


def as_number(part: Syntax) -> sp.Expr:
    if not isinstance(part.value, sp.Expr):
        raise Refused(
            "a condition is not a number: write Piecewise((1, x <= 2), (0, True)), and put "
            "brackets around the parts of a condition."
        )
    return part.value


def _as_condition(part: Syntax) -> sp.Basic:
    if isinstance(part.value, sp.Expr):
        raise Refused("a condition is needed here, such as x <= 2 or True.")
    return part.value


class Builtin(NamedTuple):
    """What a name does to its arguments, and how many it takes."""

    build: Callable[..., Syntax]
    least: int = 1
    most: int = 1


def _builtin(function: Function) -> Builtin:
    build = partial(applied, function)
    if function.has_corners and function.arity == 2:  # a minimum or a maximum
        return Builtin(lambda *parts: reduce(build, parts), 2, _MOST_PARTS)
    return Builtin(build, function.arity, function.arity)


def _logarithm(argument: Syntax, base: Syntax | None = None) -> Syntax:
    natural = applied(FUNCTIONS["log"], argument)
    return natural if base is None else operated("/", natural, _logarithm(base))


BUILTINS = {name: _builtin(function) for name, function in FUNCTIONS.items()}
BUILTINS |= {name.title(): BUILTINS[name] for name in ("abs", "min", "max")}
BUILTINS |= {
    "log": Builtin(_logarithm, most=2),
    "ln": Builtin(_logarithm),
    "log2": Builtin(partial(_logarithm, base=Syntax.leaf(sp.Integer(2)))),
    "log10": Builtin(partial(_logarithm, base=Syntax.leaf(sp.Integer(10)))),
    "pow": Builtin(partial(operated, "^"), 2, 2),
    "And": Builtin(partial(operated, "and"), 2, _MOST_PARTS),
    "Or": Builtin(partial(operated, "or"), 2, _MOST_PARTS),
    "Not": Builtin(partial(operated, "not")),
}

#: Functions that jump. A solver's rate may have them, and a formula or a claim may not.
STEPS = {
    name: Builtin(partial(called, name, function))
    for name, function in {
        "floor": sp.floor,
        "ceiling": sp.ceiling,
        "ceil": sp.ceiling,
        "sign": sp.sign,
    }.items()
}
