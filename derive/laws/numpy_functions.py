"""SymPy expressions as NumPy functions. Only trees are compiled, never anyone's text."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from derive.system.array_types import Floats

__all__ = ["vectorize"]


class _Printer(NumPyPrinter):
    def _print(self, node: object, **settings: object) -> str:
        """Constants are rounded here: NumPy would hold a long integer as an object."""
        if isinstance(node, sp.Expr) and node.is_number:
            return f"({float(node) if node.is_extended_real else math.nan!r})"
        return str(super()._print(node, **settings))

    def _print_Add(self, total: sp.Add, order: str | None = None) -> str:
        """`1 - exp(-x)` and `1 - tanh(x)` keep their digits. SymPy's own rewriting can hang."""
        constant, terms = total.as_coeff_add()
        for term in terms:
            factor, rest = term.as_coeff_Mul()
            if factor == -constant and isinstance(rest, sp.exp):
                pair = f"{self._print(factor)}*expm1({self._print(rest.exp)})"
            elif abs(factor) == abs(constant) and isinstance(rest, sp.tanh):
                exponent = self._print(-2 * factor / constant * rest.args[0])
                pair = f"{self._print(2 * constant)}/(1 + exp({exponent}))"
            else:
                continue
            return f"({pair} + {self._print(total - constant - term)})"
        return str(super()._print_Add(total, order))

    def _print_log(self, logarithm: sp.log) -> str:
        argument = logarithm.args[0]
        if argument.as_coeff_Add()[0] == 1:
            return f"log1p({self._print(argument - 1)})"
        return f"log({self._print(argument)})"

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        """Nested `where` is several times faster than `select` on short arrays."""
        code = "nan"
        for value, condition in reversed(cases.args):
            shown = self._print(value)
            always = condition is sp.true
            code = shown if always else f"where({self._print(condition)}, {shown}, {code})"
        return code


def vectorize(arguments: Sequence[Any], expression: sp.Basic) -> Callable[..., Floats]:
    """An undefined function may be among the `arguments`, to be supplied with each call."""
    names = [sp.Symbol(each.__name__) if isinstance(each, type) else each for each in arguments]
    printer = _Printer({
        "fully_qualified_modules": False,
        "inline": True,
        "allow_unknown_functions": True,
    })  # fmt: skip
    function: Callable[..., Floats] = sp.lambdify(
        names, expression, "numpy", printer=printer, docstring_limit=0
    )
    return function
