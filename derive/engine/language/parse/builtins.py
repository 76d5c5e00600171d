"""The constants and functions that an expression may use."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from derive.engine.language.parse.size_limits import Refused, check_exponential, check_power

__all__ = ["CONDITIONS", "CONSTANTS", "PIECEWISE", "SMOOTH", "Builtin", "power"]

MAX_FACTORIAL = 500


class Builtin(NamedTuple):
    build: Callable[..., sp.Expr]
    least: int = 1
    most: int = 1


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    check_power(base, exponent)
    return base**exponent


def _exponential(function: Callable[[sp.Expr], sp.Expr]) -> Builtin:
    def build(argument: sp.Expr) -> sp.Expr:
        check_exponential(argument)
        return function(argument)

    return Builtin(build)


def _logarithm(argument: sp.Expr, base: sp.Expr = sp.E) -> sp.Expr:
    return sp.log(argument) / sp.log(base)


def _factorial(argument: sp.Expr) -> sp.Expr:
    if not (argument.is_Integer and 0 <= argument <= MAX_FACTORIAL):
        raise Refused(f"a factorial needs a whole number from 0 to {MAX_FACTORIAL}.")
    return sp.factorial(argument)


CONSTANTS = {"pi": sp.pi, "π": sp.pi, "e": sp.E, "E": sp.E}

SMOOTH = {
    **{
        each.__name__: _exponential(each)
        for each in (sp.exp, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
    },
    "expm1": _exponential(lambda x: sp.exp(x) - 1),
    "log": Builtin(_logarithm, most=2),
    "ln": Builtin(_logarithm),
    "log1p": Builtin(lambda x: _logarithm(1 + x)),
    "log2": Builtin(lambda x: _logarithm(x, sp.Integer(2))),
    "log10": Builtin(lambda x: _logarithm(x, sp.Integer(10))),
    "sqrt": Builtin(lambda x: power(x, sp.S.Half)),
    "pow": Builtin(power, 2, 2),
    "factorial": Builtin(_factorial),
}

PIECEWISE = {
    **{
        each.__name__: Builtin(each)
        for each in (sp.sin, sp.cos, sp.tan, sp.atan, sp.floor, sp.ceiling, sp.sign)
    },
    "ceil": Builtin(sp.ceiling),
    **dict.fromkeys(("Abs", "abs"), Builtin(sp.Abs)),
    **dict.fromkeys(("Min", "min"), Builtin(sp.Min, 2, 10)),
    **dict.fromkeys(("Max", "max"), Builtin(sp.Max, 2, 10)),
}

CONDITIONS = {"And": Builtin(sp.And, 2, 10), "Or": Builtin(sp.Or, 2, 10), "Not": Builtin(sp.Not)}
