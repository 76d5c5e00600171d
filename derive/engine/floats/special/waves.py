"""Sines and cosines of an angle in two parts, and their distances from their peaks."""

from derive.engine.floats.special.drafts import Draft, Value, call
from derive.engine.floats.tree import Test

__all__ = ["cos_of_sum", "past_peak", "peak", "sin_of_sum"]


def _off_zero(draft: Draft, total: Value) -> Draft:
    why = "The products may cancel by chance, but only an angle of 0 gives 0."
    wave = draft.let("wave", total)
    return draft.case(1e-16 * draft.parameters[1], wave.test(Test.ZERO), why=why).case(wave)


def sin_of_sum() -> Draft:
    draft = Draft("The sine of a rounded angle plus what its rounding took.", "angle low")
    a, b = draft.parameters
    return _off_zero(draft, call("sin", a) * call("cos", b) + call("cos", a) * call("sin", b))


def cos_of_sum() -> Draft:
    draft = Draft("The cosine of a rounded angle plus what its rounding took.", "angle low")
    a, b = draft.parameters
    return _off_zero(draft, call("cos", a) * call("cos", b) - call("sin", a) * call("sin", b))


def peak() -> Draft:
    draft = Draft("The nearest of -1, 0 and 1 to a sine or a cosine.", "wave")
    (wave,) = draft.parameters
    return draft.case(0, abs(wave) < 0.5).case(-1, wave < 0).case(1)


def past_peak() -> Draft:
    draft = Draft("A sine or a cosine less its peak, given the other of the two.", "wave other")
    wave, other = draft.parameters
    gap = draft.let("gap", other * other / (1 + abs(wave)))
    return draft.case(wave, abs(wave) < 0.5).case(gap, wave < 0).case(-gap)
