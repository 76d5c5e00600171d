"""SymPy expressions as NumPy functions. Only trees are compiled, never anyone's text."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.codegen.rewriting import expm1_opt, log1p_opt, optimize
from sympy.printing.numpy import NumPyPrinter

from derive.solve.arrays import Floats

__all__ = ["vectorize"]


class _Printer(NumPyPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        """NumPy would hold a long integer as an object."""
        return f"({float(number)!r})"

    _print_Integer = _print_Half = _print_Zero = _print_Rational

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
    if isinstance(expression, sp.Expr) and expression.has(sp.exp, sp.log):
        expression = optimize(expression, [expm1_opt, log1p_opt])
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
