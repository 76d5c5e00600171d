"""What the special operations mean, and the identities of inverse functions for a proof."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations, product

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.algebra.signs import signs
from derive.engine.floats.operations import Operation, Special
from derive.engine.functions import FUNCTIONS, function_of
from derive.engine.functions.held import held
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.parts.logarithms import HeldLog
from derive.system.errors import StabilizeError

__all__ = ["MEANINGS", "are_equal_gammas", "by_identities", "sign_unless_zero"]

_ATAN2 = held("atan2")  # SymPy would rewrite its own, and no identity could then be recognised
_PEAK = held("peak")
_INVERSES = (_ATAN2, sp.asinh)


def _lgamma(x: sp.Expr) -> sp.Expr:
    """SymPy's own would bring in the duplication formula for half a whole number."""
    return sp.log(sp.gamma(x))


def _stirling(x: sp.Expr) -> sp.Expr:
    """By way of `gamma(x + 1)`, which is plainly positive even if `x` is 0 in another branch."""
    return _lgamma(x + 1) - (x + sp.S.Half) * sp.log(x) + x - sp.log(2 * sp.pi) / 2


def _erfcx(x: sp.Expr) -> sp.Expr:
    return sp.exp(sp.expand(x**2, log=False)) * sp.erfc(x)


def _erfc_pair(a: sp.Expr, h: sp.Expr) -> sp.Expr:
    return sp.erfc(a) - sp.exp(sp.expand(h * (2 * a + h), log=False)) * sp.erfc(a + h)


def _erf_step(z: sp.Expr, h: sp.Expr) -> sp.Expr:
    return sp.exp(z**2) * (sp.erf(sp.expand_mul(z + h)) - sp.erf(z))


def _erf_moment(z: sp.Expr, h: sp.Expr) -> sp.Expr:
    return (1 - sp.exp(sp.expand_mul(-h * (2 * z + h)))) / sp.sqrt(sp.pi) - z * _erf_step(z, h)


def _past_peak(wave: sp.Expr, other: sp.Expr) -> sp.Expr:
    if not is_zero(wave**2 + other**2 - 1):
        raise StabilizeError(f"{wave} and {other} are not proved to be a sine and its cosine.")
    return wave - _PEAK(wave)


def _with_gap(meaning: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> Callable[..., sp.Expr]:
    """For an operation that is also given the difference of its arguments."""

    def checked(a: sp.Expr, b: sp.Expr, gap: sp.Expr) -> sp.Expr:
        if not is_zero(a - b - gap):
            raise StabilizeError(f"{gap} is not proved to be the difference of {a} and {b}.")
        return meaning(a, b)

    return checked


MEANINGS: dict[Operation, Callable[..., sp.Expr]] = {
    FUNCTIONS["atan2"]: _ATAN2,
    FUNCTIONS["lgamma"]: _lgamma,
    Special.SINPI: lambda x: sp.sin(sp.pi * x),
    Special.COSPI: lambda x: sp.cos(sp.pi * x),
    Special.SINPI_OF_RATIO: lambda a, b: sp.sin(sp.pi * a / b),
    Special.SIN_OF_SUM: lambda a, b: sp.sin(a + b),
    Special.COS_OF_SUM: lambda a, b: sp.cos(a + b),
    Special.PEAK: _PEAK,
    Special.PAST_PEAK: _past_peak,
    Special.SCALED_EXP: lambda scale, z: scale * sp.exp(z),
    Special.ERFCX: _erfcx,
    Special.IERFCX: lambda x: 1 / sp.sqrt(sp.pi) - x * _erfcx(x),
    Special.ERFCX_DIFFERENCE: _with_gap(lambda a, b: _erfcx(a) - _erfcx(b)),
    Special.ERFC_PAIR: _erfc_pair,
    Special.ERF_STEP: _erf_step,
    Special.ERF_MOMENT: _erf_moment,
    Special.ERF_DIFFERENCE: _with_gap(lambda a, b: sp.erf(a) - sp.erf(b)),
    Special.STIRLING: _stirling,
    Special.STIRLING_FROM_ONE: _stirling,
    Special.STIRLING_DIFFERENCE: _with_gap(lambda a, b: _stirling(a) - _stirling(b)),
    Special.GAMMA_FROM_ONE: sp.gamma,
    Special.LGAMMA1P: lambda t: _lgamma(1 + t),
    Special.LGAMMA_DIFFERENCE: _with_gap(lambda a, b: _lgamma(a) - _lgamma(b)),
    Special.DEVIANCE: _with_gap(lambda x, mean: x * sp.log(x / mean) - x + mean),
}


def sign_unless_zero(domain: Domain, factor: sp.Expr) -> int | None:
    """Where a logarithm has a value, no factor of its argument is 0."""
    possible = signs(factor, domain) - {0}
    return min(possible) if len(possible) == 1 else None


def are_equal_gammas(value: sp.Expr, target: sp.Expr, domain: Domain) -> bool:
    """For Stirling's formula, which takes the logarithms of counts: where those have a value, the
    counts are not 0. Products are compared by their logarithms, so that no power is multiplied out.
    """
    sign_of = partial(sign_unless_zero, domain)
    if not value.has(sp.gamma):
        return False
    ours, theirs = (_logarithm(each, domain) for each in (value, target))
    if ours is not None and theirs is not None and is_zero(ours - theirs, sign_of):
        return True
    return is_zero((value - target).replace(HeldLog, sp.log), sign_of)


def _logarithm(product: sp.Expr, domain: Domain) -> sp.Expr | None:
    """As a sum, if no factor can be negative."""
    powers = [each.as_base_exp() for each in sp.Mul.make_args(product)]
    if len(powers) == 1 or any(-1 in signs(base, domain) for base, _ in powers):
        return None
    return sp.Add(*(power * sp.log(base) for base, power in powers))


def by_identities(value: sp.Expr, target: sp.Expr, vanishes: Callable[[sp.Expr], bool]) -> sp.Expr:
    """`value`, with each inverse function that an identity of the table gives for calls in
    `target` written in those calls. The zero test knows the other identities itself."""
    if not target.has(sp.atanh):  # its definition has two logarithms, where the target has one
        value = value.replace(sp.atanh, lambda x: sp.log((1 + x) / (1 - x)) / 2)
    known = [*_identities(target)] if value.has(*_INVERSES) else []

    def are_equal(a: sp.Expr, b: sp.Expr) -> bool:
        are_roots = all(is_root(x) or x.is_nonnegative for y in (a, b) for x in sp.Mul.make_args(y))
        return vanishes(a - b) or (are_roots and vanishes(a**2 - b**2))

    def opened(call: sp.Expr) -> sp.Expr:
        for (other, meaning), sign in product(known if not target.has(call) else [], (1, -1)):
            first, *others = other.args  # both functions are odd in their first argument
            pairs = zip(call.args, (sign * first, *others), strict=False)
            if other.func is call.func and all(are_equal(a, b) for a, b in pairs):
                return sign * meaning
        return sp.atan2(*call.args) if isinstance(call, _ATAN2) else call

    return (
        value.replace(lambda node: isinstance(node, _INVERSES), opened)
        if value.has(*_INVERSES)
        else value
    )


def _identities(target: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Calls of inverse functions, each with its value."""
    calls = [each for each in ordered(target.atoms(sp.Function)) if len(each.args) == 1]
    equal = []
    for call in calls:
        if function := function_of(call):
            equal += [(form, call - constant) for constant, form in function.offsets(*call.args)]
    for first, second in permutations(calls, 2):
        if first.func is second.func and (function := function_of(first)):
            (a,), (b,) = first.args, second.args
            equal += [(form, first - second) for form in function.differences(a, b)]
            if first.func(-a) == -first:
                equal += [(form, first + second) for form in function.differences(a, -b)]
    for form, meaning in equal:
        weight, call = form.as_coeff_Mul()
        if isinstance(call, _INVERSES):
            yield call, meaning / weight
