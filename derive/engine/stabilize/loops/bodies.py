"""A run as the body of a loop."""

import sympy as sp

from derive.engine.algebra.calls import Call
from derive.engine.algebra.polynomials import as_fraction, cancel, coefficients, factor
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import symbols_in
from derive.engine.floats.loops import word_of
from derive.engine.stabilize.loops.induction import prove_body
from derive.engine.stabilize.loops.marks import BITS_OF, LARGER, SHIFTED, Body, Updates, shifted
from derive.engine.stabilize.loops.runs import Run, Total

__all__ = ["in_last_terms", "scaled_body"]


def scaled_body(run: Run) -> Body:
    """Each weight has its own power of 2, so one that falls out of range can rise again. A total
    has that of its largest term so far, and a `unit` brings the present term to it."""
    units = {bits: _beside(peak, "unit", run) for bits, peak in run.peaks.items()}
    exponents = [*(run.bits[each.symbol] for each in run.weights), *run.peaks.values()]
    starts: Updates = [(each.symbol, sp.S.One) for each in run.weights]
    starts += [(each.symbol, each.start) for each in run.totals]
    starts += [(each, sp.S.Zero) for each in exponents]
    starts += [(each, sp.S.One) for each in units.values()]
    unit_of = {run.peaks[bits]: unit for bits, unit in units.items()}
    doubles = {SHIFTED(x, 0): shifted(x, bits) for x, bits in run.bits.items()}

    def added(total: Total, index: sp.Expr) -> tuple[sp.Symbol, sp.Expr]:
        unit = unit_of[run.bits[total.symbol]] if total.has_peak else 1
        term = total.term.xreplace({run.index: index}).xreplace(doubles)
        return total.symbol, total.symbol + term * unit

    before = [added(each, run.index - 1) for each in reversed(run.totals) if each.is_early]
    before += [(each.symbol, each.symbol * each.ratio) for each in run.weights]
    after = [added(each, run.index) for each in run.totals if not each.is_early]
    body = Body(starts, before, _rescaling(run, units), after, {x: new - x for x, new in after})
    meanings = {x: shifted(x, bits) for x, bits in run.bits.items()}
    prove_body(run, body, meanings, {x: _unit(run, bits) for bits, x in units.items()})
    return body


def _beside(peak: sp.Symbol, word: str, run: Run) -> sp.Symbol:
    """A variable that is named for the same total as this peak."""
    return run.variable(word_of(peak.name).replace("peak_bits", word))


def _unit(run: Run, bits: sp.Expr) -> sp.Expr:
    return shifted(sp.S.One, bits - run.peaks[bits])


def _rescaling(run: Run, units: dict[sp.Expr, sp.Symbol]) -> Updates:
    updates: Updates = []
    for weight, _ in run.weights:
        shift, bits = run.variable("shift"), run.bits[weight]
        updates += [(shift, BITS_OF(weight)), (weight, shifted(weight, -shift))]
        updates.append((bits, bits + shift))
    rises = {peak: _beside(peak, "rise", run) for peak in run.peaks.values()}
    for bits, peak in run.peaks.items():
        updates += [(rises[peak], LARGER(bits - peak, 0)), (peak, peak + rises[peak])]
        updates.append((units[bits], _unit(run, bits)))
    for total in (each.symbol for each in run.totals if run.bits[each.symbol] != 0):
        updates.append((total, shifted(total, -run.bits[total].xreplace(rises))))
    return updates


def in_last_terms(expression: sp.Expr, run: Run) -> tuple[sp.Expr, Body] | None:
    """The formula and the loop in one variable, a total over the weight, as Erlang had it.

    That needs no exponent: if the ratio never rises, the quotient can only overflow for good, and
    the formula is then at its limit.
    """
    if len(run.weights) != 1 or not run.totals or run.end == sp.oo or _has_powers(expression):
        return None
    ((weight, ratio),), (total, *others) = run.weights, run.totals
    quotient = run.variable("earlier_over_last" if others else "total_over_last")
    meanings = {total.symbol: quotient * weight}
    if others:
        total = total._replace(start=sp.S.Zero, term=weight, is_early=True)
        found = ((each.symbol, _by_earlier(each, quotient, run)) for each in run.totals)
        meanings = {symbol: value for symbol, value in found if value is not None}
    at_step = (total.term / weight).xreplace({run.index: run.index - int(total.is_early)})
    is_started = total.is_early or total.start != 0 or run.signs(ratio) == {1}
    if len(meanings) < len(run.totals) or weight in symbols_in(at_step) or not is_started:
        return None
    allowed = {0, 1} if signs(total.start, run.domain) == {1} else {1}
    if not (run.signs(at_step) <= allowed and _only_falls(ratio, run)):
        return None
    value = _with_a_limit(expression.xreplace(meanings), quotient, run)
    if value is None or weight in symbols_in(value):
        return None
    update = (quotient + at_step) / ratio if total.is_early else at_step + quotient / ratio
    starts = [(weight, sp.S.One), (quotient, total.start)]
    body = Body(starts, [(weight, weight * ratio), (quotient, update)], [], [])
    prove_body(run, body, {weight: weight, **meanings}, {})
    return value, body


def _by_earlier(total: Total, quotient: sp.Symbol, run: Run) -> sp.Expr | None:
    """In terms of the earlier weights' total over the last weight, if it can be."""
    ((weight, ratio),) = run.weights
    if total.term == weight and total.start == int(not total.is_early):
        return (quotient + total.start) * weight
    flow = cancel(total.term * ratio / weight)  # the term, over the weight before its own
    is_steady = symbols_in(flow).isdisjoint([run.index, *run.bits])
    is_from_zero = total.start == 0 and not total.is_early
    return flow * quotient * weight if is_steady and is_from_zero else None


def _with_a_limit(expression: sp.Expr, x: sp.Symbol, run: Run) -> sp.Expr | None:
    """An equal form that gives its limit when `x` is infinite, if it is a quotient of lines."""
    match [coefficients(each, x) for each in as_fraction(expression)]:
        case [[above], [slope, offset]]:
            value = factor(above) / (factor(slope) * x + factor(offset))
        case [[above, rest], [slope, offset]] if rest == 0 or signs(run.steps, run.domain) == {1}:
            value = (factor(above) + factor(rest) / x) / (factor(slope) + factor(offset) / x)
        case _:
            return None
    # A derivation's own routines are scaled so that, beside a large total, they are moderate.
    sizes = {each: sp.S.One for each in slope.atoms(Call) if each.is_private}
    return value if signs(slope.xreplace(sizes), run.domain) in ({1}, {-1}) else None


def _only_falls(ratio: sp.Expr, run: Run) -> bool:
    fall = ratio - ratio.xreplace({run.index: run.index + 1})
    return run.signs(ratio) <= {0, 1} and run.signs(fall) <= {0, 1}


def _has_powers(expression: sp.Expr) -> bool:
    """Such as might make up for an overflow, in it or in a formula that it calls."""
    if any(_has_powers(each.body) for each in expression.atoms(Call) if not each.is_private):
        return True
    return any(not each.as_base_exp()[1].is_number for each in expression.atoms(sp.Pow, sp.exp))
