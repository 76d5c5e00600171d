"""What the direct method may put for a call of a function, or for a sum of such calls."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.algebra.polynomials import factor
from derive.engine.functions import function_of
from derive.engine.functions.held import held

__all__ = ["ERFCX", "function_differences", "other_calls"]

_Proposal = tuple[sp.Expr, str]  # a value, and a comment for the reader of the code
ERFCX = held("erfcx", positive=True)


def function_differences(first: sp.Expr, second: sp.Expr) -> Iterator[_Proposal]:
    """Forms of `first - second`, from the records of the functions in it."""
    if first.func is second.func is ERFCX:
        (a,), (b,) = first.args, second.args
        yield held("erfcx_difference")(a, b, factor(sp.expand_mul(a - b))), ""
    for one, other, sign in ((first, second, 1), (second, first, -1)):
        for tail in ordered((other / one).atoms(ERFCX)):
            if is_zero(other - one * sp.sqrt(sp.pi) * tail.args[0] * tail):
                yield sign * one * sp.sqrt(sp.pi) * held("ierfcx", positive=True)(*tail.args), ""
        weight, call = one.as_independent(*one.free_symbols, as_Add=False)
        if (function := function_of(call)) is None or function.arity > 1:
            continue
        name, (argument,) = function.name, call.args
        for constant, value in function.offsets(argument):
            if constant != 0 and constant * weight == other:
                yield (
                    sign * weight * value,
                    f"An identity of {name} absorbs the constant.",
                )
        twin = other / weight
        is_odd = call.func(-argument) == -call
        for turn in (1, -1) if is_odd else (1,):
            if sign > 0 and (turn * twin).func is call.func:
                for value in function.differences(argument, turn * (turn * twin).args[0]):
                    yield (
                        weight * value,
                        f"The difference of {name}, without cancellation.",
                    )


def other_calls(call: sp.Expr) -> Iterator[_Proposal]:
    """For an argument whose rounding the function would magnify."""
    function = function_of(call)
    if function is None or function.arity > 1 or call.args[0].is_Atom:
        return
    (argument,) = call.args
    for constant, value in function.offsets(argument):
        if constant == 0:
            yield value, "In this form the rounding of the argument is not magnified."
    if argument.has(sp.pi) and not (half_turns := factor(argument / sp.pi)).has(sp.pi):
        sine, cosine = held("sinpi")(half_turns), held("cospi")(half_turns)
        above, below = half_turns.as_numer_denom()
        if above.is_integer and below.is_integer and not above.is_number:
            ratio = held("sinpi_of_ratio")
            sine, cosine = ratio(above, below), ratio(below - 2 * above, 2 * below)
        values = {sp.sin: sine, sp.cos: cosine, sp.tan: sine / cosine}
        if call.func in values:
            yield values[call.func], ""
            # Multiplied out, the angle loses its quarter turns, which SymPy takes off exactly.
            sine, cosine = (wave(sp.expand_mul(argument)) for wave in (sp.sin, sp.cos))
            if sp.expand_mul(half_turns).as_coeff_Add()[0] != 0:
                yield {sp.sin: sine, sp.cos: cosine, sp.tan: sine / cosine}[call.func], ""
