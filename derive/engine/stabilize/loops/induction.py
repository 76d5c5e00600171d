"""Prove that a loop takes the steps of its recurrences, whatever powers of 2 it takes out."""

from collections.abc import Mapping

import sympy as sp

from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import cancel
from derive.engine.algebra.walks import rebuilt
from derive.engine.functions import function_of
from derive.engine.stabilize.loops.marks import SHIFTED, Body, Updates
from derive.engine.stabilize.loops.runs import Run
from derive.system.errors import StabilizeError

__all__ = ["prove_body", "prove_ratio", "prove_scaling"]

_Values = dict[sp.Symbol, sp.Expr]
_POWER_OF_TWO = sp.Function("power_of_two")


def prove_ratio(factor: sp.Expr, ratio: sp.Expr, index: sp.Symbol) -> None:
    """The step of the induction for a weight: the factor at an index, from the one before."""

    def by_gamma(call: sp.Expr) -> sp.Expr:
        function = function_of(call)
        return function.definition(*call.args) if function and function.definition else call

    now = rebuilt(factor, (sp.factorial, sp.binomial), by_gamma)
    if not is_zero(now - ratio * now.xreplace({index: index - 1})):
        raise StabilizeError(f"{factor} is not proved to grow by the factor {ratio}.")


def prove_scaling(found: sp.Expr, meant: sp.Expr, bits: Mapping[sp.Symbol, sp.Expr]) -> None:
    """In `found` a symbol is a double, and in `meant` it is that times its power of 2."""
    _require_equal(found, meant.xreplace({x: x * _two_to(each) for x, each in bits.items()}))


def prove_body(run: Run, body: Body, meanings: _Values, invariants: _Values) -> None:
    """`meanings` gives the run's weights and totals in terms of the loop's variables, and
    `invariants` what some of those always are."""
    starts = dict(body.starts)
    for each in run.weights:
        _require_equal(meanings[each.symbol].xreplace(starts), sp.S.One)
    for total in run.totals:
        _require_equal(meanings[total.symbol].xreplace(starts), total.start)
    for symbol, value in invariants.items():
        _require_equal(starts[symbol], value.xreplace(starts))
    wanted = _stepped(run)
    for rescaling in ([], body.rescaling):
        values = _executed([*body.before, *rescaling, *body.after], invariants)
        for symbol, meaning in meanings.items():
            _require_equal(meaning.xreplace(values), wanted[symbol].xreplace(meanings))
        for symbol, value in invariants.items():
            _require_equal(values[symbol], value.xreplace(values))


def _stepped(run: Run) -> _Values:
    """The weights and totals after a step, by their definitions."""
    values = {each.symbol: each.symbol * each.ratio for each in run.weights}
    for each in run.totals:
        at = {run.index: run.index - 1} if each.is_early else values
        values[each.symbol] = each.symbol + each.term.xreplace(at)
    return values


def _executed(updates: Updates, before: _Values) -> _Values:
    values = dict(before)
    for symbol, value in updates:
        values[symbol] = value.xreplace(values)
    return values


def _two_to(bits: sp.Expr) -> sp.Expr:
    """With an unknown for the power of each unknown, since the proof holds whatever they are."""
    counts = bits.as_coefficients_dict().items()
    return sp.Mul(*((2 if x == 1 else _POWER_OF_TWO(x)) ** count for x, count in counts))


def _require_equal(first: sp.Expr, second: sp.Expr) -> None:
    gap = rebuilt(first - second, (SHIFTED,), lambda call: call.args[0] * _two_to(call.args[1]))
    if gap != 0 and cancel(gap) != 0 and not is_zero(gap):
        raise StabilizeError(f"a loop's {first} is not proved equal to {second}.")
