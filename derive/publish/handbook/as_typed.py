"""A formula in doubles, as someone would type it in from the page.

It keeps the formula's sums, powers and quotients, but takes the terms in SymPy's order.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from scipy import integrate

from derive.engine.accuracy.trials import Implementation
from derive.engine.algebra.double_arithmetic import Doubles
from derive.engine.formula import Formula
from derive.papers.berger_whitt_1992.printed import FORMS

__all__ = ["naive", "naive_label"]


class _AsTyped(Doubles):
    def pieces(self, node: sp.Piecewise, point: Mapping[Any, Any]) -> Any:
        chosen = (value for value, when in node.args if self.where(when, point))
        return self.value(next(chosen, sp.nan), point)

    def integral(self, node: sp.Integral, point: Mapping[Any, Any]) -> Any:
        """SciPy's quadrature at its defaults. The full output takes the place of its warnings."""
        *inner, (variable, lower, upper) = node.limits
        body = sp.Integral(node.function, *inner) if inner else node.function

        def integrand(at: float) -> Any:
            return self.value(body, {**point, variable: np.float64(at)})

        ends = self.value(lower, point), self.value(upper, point)
        return np.float64(integrate.quad(integrand, *ends, full_output=True)[0])


def _printed(formula: Formula) -> sp.Expr | None:
    return FORMS[formula.name].general if formula.source and formula.name in FORMS else None


def naive_label(formula: Formula) -> str:
    return "as written" if _printed(formula) is None else "as printed"


def naive(formula: Formula) -> Implementation:
    """The displayed cases, with the paper's general line if it prints this formula."""
    *special, general = formula.cases
    printed = _printed(formula)
    rows = [(case.value, sp.Eq(case.symbol, case.at, evaluate=False)) for case in special]
    rows.append((general.value if printed is None else printed, sp.true))
    for name, meaning in {**formula.parts, **formula.notation.abbreviations}.items():
        rows = [(value.xreplace({name: meaning}), when) for value, when in rows]
    arithmetic = _AsTyped()

    def function(*inputs: float) -> float:
        point = dict(zip(formula.domain.symbols, map(np.float64, inputs), strict=True))
        with np.errstate(all="ignore"):
            chosen = next(value for value, when in rows if arithmetic.where(when, point))
            return float(arithmetic.value(chosen, point))

    return function
