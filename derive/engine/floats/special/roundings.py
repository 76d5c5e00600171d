"""Routines that find what an operation has rounded away, or that allow for it."""

from fractions import Fraction

from derive.engine.floats import operations as ops
from derive.engine.floats.build import LARGEST
from derive.engine.floats.exact_sums import low_part, with_literals
from derive.engine.floats.special.drafts import Draft, Value, call, polynomial
from derive.engine.floats.tree import Test

__all__ = [
    "at_most",
    "if_finite",
    "log_error",
    "lowered",
    "lowered_power",
    "off_zero",
    "product_error",
    "residual",
    "sum_error",
]

_SPLITTER = 2**27 + 1  # Veltkamp's: it cuts a double into two halves of 26 bits
_BASE = 17  # over 16: the powers of this that lead from 1 to 2 are exact
_OFFSET = 0.47  # with it, no power is negative, and all are 0 about x = 1
_TINY = 1e-14
_WIDEST = 670  # a logarithm beyond which the anchor or its products could leave the doubles
_LAST_POWER = 15  # in the series of atanh, whose terms gain 12 bits each


def sum_error() -> Draft:
    draft = Draft("What rounding takes from a + b, exactly (Knuth's two-sum).", "a b")
    a, b = draft.parameters
    total = draft.let("total", a + b)
    kept = draft.let("kept_of_b", total - a)
    return _unless_overflow(draft, (a - (total - kept)) + (b - kept))


def product_error() -> Draft:
    draft = Draft("What rounding takes from a * b, exactly (Dekker's two-product).", "a b")

    def halves(name: str, whole: Value) -> tuple[Value, Value]:
        scaled = draft.let(f"{name}_scaled", _SPLITTER * whole)
        high = draft.let(f"{name}_high", scaled - (scaled - whole))
        return high, draft.let(f"{name}_low", whole - high)

    a, b = draft.parameters
    (a_high, a_low), (b_high, b_low) = halves("a", a), halves("b", b)
    error = a_high * b_high - a * b + a_high * b_low + a_low * b_high + a_low * b_low
    return _unless_overflow(draft, error)


def _unless_overflow(draft: Draft, error: Value) -> Draft:
    return draft.case(draft.let("error", error), error.test(Test.FINITE)).case(0)


def residual() -> Draft:
    draft = Draft("a - q * b, exactly, where q is a / b rounded.", "a q b")
    a, q, b = draft.parameters
    return draft.case((a - q * b) - call(ops.PRODUCT_ERROR, q, b))


def log_error() -> Draft:
    words = (
        "log(a + b) - y for a y close to it, as if in twice the precision. With an exact anchor "
        "2^i (17/16)^j near x = a + b, log(x / anchor) is 2 atanh(s) for a small s."
    )
    draft = Draft(words, "a b y")
    a, b, y = draft.parameters
    x = draft.let("x", a + b)
    x_low = draft.let("x_low", call(ops.SUM_ERROR, a, b))
    rough = draft.let("rough", call(ops.LOG, x))
    log_two, log_step = (_log(each) for each in (Fraction(2), Fraction(_BASE, 16)))
    i = draft.let("i", call(ops.Scaling.NEAREST, rough / log_two - _OFFSET))
    j = draft.let("j", call(ops.Scaling.NEAREST, (rough - i * log_two) / log_step))
    whole = call(ops.Scaling.NEAREST, call(ops.POW, _BASE, j))
    anchor = draft.let("anchor", whole * call(ops.POW, 2, i - 4 * j))
    gap, total = draft.let("gap", (x - anchor) + x_low), draft.let("total", x + anchor)
    gap_low = draft.let("gap_low", call(ops.SUM_ERROR, x - anchor, x_low))
    total_low = draft.let("total_low", call(ops.SUM_ERROR, x, anchor) + x_low)
    s = draft.let("s", gap / total)
    left_over = call(ops.Special.RESIDUAL, gap, s, total) + gap_low - s * total_low
    s_low = draft.let("s_low", left_over / total)
    base = draft.let("log_anchor", i * log_two + j * log_step)
    square = draft.let("s2", s * s)
    cube = draft.let("s3", square * s)
    fifth = draft.let("s5", cube * square)
    terms = draft.let("term3", cube / 1.5), draft.let("term5", fifth / 2.5)
    later = polynomial([2 / k for k in range(_LAST_POWER, 5, -2)], square)
    tail = draft.let("tail", fifth * square * draft.let("later_terms", later))

    def low(name: str, value: Value) -> Value:
        found = low_part(value.node, {s.node, i.node, j.node}.__contains__)
        assert found is not None
        return draft.let(f"{name}_low", Value(found))

    for name, power in (("s2", square), ("s3", cube), ("s5", fifth)):
        low(name, power)
    lows = low("log_anchor", base) + low("term3", terms[0]) + low("term5", terms[1])
    # Each term cancels the sum before it, so these sums are exact.
    high = draft.let("high", base - y + 2 * s + terms[0] + terms[1] + tail)
    result = high + draft.let("low", lows + 2 * s_low / (1 - square))
    small = draft.let("small", a - 1 + b)
    series = small - y - small * small / 2 + small * small * small / 3
    draft.case(series, abs(rough) < _TINY, why="Two terms of this series may add up to a double.")
    return draft.case(result, abs(rough) < _WIDEST).case(0)


def _log(number: Fraction) -> Value:
    return Value(with_literals(call(ops.LOG, number).node))


def if_finite() -> Draft:
    draft = Draft("A correction, or 0 where it has overflowed or has no value.", "correction")
    (correction,) = draft.parameters
    return draft.case(correction, correction.test(Test.FINITE)).case(0)


def at_most() -> Draft:
    draft = Draft("The most that a rounded x can truly be, or 1 if that cannot be told.", "x error")
    x, error = draft.parameters
    most = draft.let("most", x + error)
    return draft.case(most, most.test(Test.FINITE)).case(x, x < -Value(LARGEST)).case(1)


def off_zero() -> Draft:
    draft = Draft("x, moved out to the size of its rounding error if it is within that.", "x error")
    x, error = draft.parameters
    return draft.case(-error, abs(x) < error, x < 0).case(error, abs(x) < error).case(x)


def lowered() -> Draft:
    draft = Draft("An exponent, less its rounding error once that exceeds 1.", "z error")
    z, error = draft.parameters
    return draft.case(z - error, 1 - error < 0, z.test(Test.FINITE)).case(z)


def lowered_power() -> Draft:
    words = "base^y, or a lower bound on it once the base's rounding error leaves it no digit."
    draft = Draft(words, "base y error")
    base, y, error = draft.parameters
    slack = draft.let("slack", abs(y) * error / base)
    bound = call(ops.EXP, call(ops.Special.LOWERED, y * call(ops.LOG, base), slack))
    return draft.case(bound, 1 - slack < 0).case(call(ops.POW, base, y))
