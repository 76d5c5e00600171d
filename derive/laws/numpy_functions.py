"""SymPy expressions as NumPy functions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from derive.engine.algebra.double_arithmetic import Doubles
from derive.system.array_types import Floats

__all__ = ["vectorize"]

_EXPM1, _LOG1P = sp.Function("expm1"), sp.Function("log1p")
# Functions go by their names, since SymPy is slow to hash an undefined one.
_SUPPLIED = {
    "expm1": np.expm1,
    "log1p": np.log1p,
    "floor": np.floor,
    "ceiling": np.ceil,
    "sign": np.sign,
}


class _WithSuppliedFunctions(Doubles):
    def unknown(self, node: sp.Expr, arguments: list[Any], point: Mapping[Any, Any]) -> Any:
        name = node.func.__name__
        return (point.get(name) or _SUPPLIED[name])(*arguments)


def _keeping_digits(node: sp.Expr) -> sp.Expr:
    """`1 - exp(-x)`, `1 - tanh(x)` and `log(1 + x)`. SymPy's own rewriting can hang."""
    if isinstance(node, sp.log):
        return _LOG1P(node.args[0] - 1) if node.args[0].as_coeff_Add()[0] == 1 else node
    constant, terms = node.as_coeff_add()
    for term in terms:
        factor, rest = term.as_coeff_Mul()
        if factor == -constant and isinstance(rest, sp.exp):
            return node - constant - term + factor * _EXPM1(rest.exp)
        if abs(factor) == abs(constant) and isinstance(rest, sp.tanh):
            pair = 2 * constant / (1 + sp.exp(-2 * factor / constant * rest.args[0]))
            return node - constant - term + pair
    return node


def vectorize(arguments: Sequence[Any], expression: sp.Basic) -> Callable[..., Floats]:
    """An undefined function may be among the `arguments`, to be supplied with each call."""
    rewritten = expression.replace(lambda n: n.is_Add or isinstance(n, sp.log), _keeping_digits)
    arithmetic = _WithSuppliedFunctions()
    keys = [each.__name__ if isinstance(each, type) else each for each in arguments]

    def function(*values: Any) -> Floats:
        found: Floats = arithmetic.value(rewritten, dict(zip(keys, values, strict=True)))
        return found

    return function
