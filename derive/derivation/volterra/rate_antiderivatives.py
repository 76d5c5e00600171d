"""Antiderivatives for users' rates: the prover's, after a change of variable if need be.

A density may also be shown with three functions that the prover and the targets lack.
"""

import math
from collections.abc import Iterator

import mpmath
import sympy as sp

from derive.engine.algebra.combinations import combination
from derive.engine.algebra.normal_form import (
    exponent_of,
    exponentials,
    is_zero,
    no_hyperbolics,
    reduced,
)
from derive.engine.algebra.polynomials import coefficients, factor, ordered
from derive.engine.algebra.walks import slope
from derive.engine.prove.antiderivatives import antiderivative, is_nested, shapes_in

__all__ = ["SPECIAL", "checked_antiderivative"]

SPECIAL = (sp.erf, sp.erfc, sp.erfi, sp.Ei, sp.gamma, sp.uppergamma)

_MAX_OPERATIONS = 200
_NEW = sp.Symbol("new.", positive=True)


def checked_antiderivative(
    shape: sp.Expr, variable: sp.Symbol, low: sp.Expr, for_code: bool
) -> sp.Expr | None:
    """Proved by its derivative, and real just above `low` at a sample of the parameters.

    `for_code`, an exponential is left to the prover alone: quadrature loses fewer digits than a
    difference of two tails.
    """
    is_left = is_nested(shape) or (for_code and sp.Tuple(*exponentials(shape)).has(variable))
    for found in _candidates(shape, variable, by_prover_alone=is_left):
        terms = sp.Add.make_args(sp.expand_mul(found))
        moving = sp.Add(*(term for term in terms if term.has(variable)))
        real = moving.replace(sp.log, lambda argument: sp.log(sp.Abs(argument)))
        if _is_readable(real) and _is_antiderivative(real, shape, variable, low):
            return real
    return None


def _candidates(
    integrand: sp.Expr, variable: sp.Symbol, *, by_prover_alone: bool
) -> Iterator[sp.Expr]:
    if (found := _by_terms(integrand, variable, by_prover_alone)) is not None:
        yield found
    if by_prover_alone:
        return
    integrand = no_hyperbolics(integrand)
    for new, old in _changes_of_variable(integrand, variable):
        changed = sp.expand_power_exp(integrand.subs(variable, old) * slope(old, _NEW))
        if (found := _by_terms(sp.factor_terms(changed), _NEW)) is not None:
            yield sp.expand_log(found.subs(_NEW, new))


def _changes_of_variable(
    integrand: sp.Expr, variable: sp.Symbol
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """A line that is raised to a power, its root, or an exponential; and the way back."""
    powers = [each for each in integrand.atoms(sp.Pow) if not each.exp.has(variable)]
    for base in ordered({each.base for each in powers}):
        if len(line := coefficients(base, variable) or []) == 2:
            root = math.lcm(*(x.exp.q for x in powers if x.base == base and x.exp.is_Rational))
            for order in dict.fromkeys((root, 1)):
                yield base ** sp.Rational(1, order), (_NEW**order - line[1]) / line[0]
    for exponent in map(exponent_of, exponentials(integrand)):
        if len(line := coefficients(exponent, variable) or []) == 2:
            rate = -line[0] if line[0].could_extract_minus_sign() else line[0]
            yield sp.exp(rate * variable), sp.log(_NEW) / rate


def _by_terms(
    integrand: sp.Expr, variable: sp.Symbol, by_prover_alone: bool = False
) -> sp.Expr | None:
    if (whole := _by_prover(integrand, variable)) is not None:
        return whole
    total = sp.S.Zero
    for shape, scale in shapes_in(integrand, variable).items():
        found = _by_prover(shape, variable)
        if found is None and not by_prover_alone:
            found = _with_a_new_function(shape, variable)
        if found is None:
            return None
        total += scale * found
    return total


def _by_prover(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    found = antiderivative(integrand, variable)
    return None if found is None or found.has(sp.I, sp.erfi) else found


def _with_a_new_function(shape: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """For a power of the variable times an exponential, or times the root of a quadratic."""
    power = sp.S.Zero
    for base, exponent in (each.as_base_exp() for each in sp.Mul.make_args(shape)):
        power += exponent if base == variable else 0
    rest = sp.powsimp(shape / variable**power)
    orders = range(min(power, 0), max(power, 0) + 2) if power.is_Integer else range(0)
    for function in _new_functions(rest, power, variable):
        plain = rest.base**sp.S.Half if rest.is_Pow else rest
        forms = [function, *(variable**k * plain for k in orders)]
        slopes = [reduced(sp.expand_mul(slope(each, variable) / rest)) for each in forms]
        weights = combination(slopes, variable**power, variable)
        if weights is not None:
            return sp.Add(*(weight * each for weight, each in zip(weights, forms, strict=True)))
    return None


def _new_functions(rest: sp.Expr, power: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """Those that the integral of `variable**power * rest` may need."""
    if isinstance(rest, sp.exp):
        match coefficients(rest.exp, variable):
            case [a, _] if power.is_Integer:
                yield sp.Ei(a * variable)
            case [a, b, _] if a.is_positive:
                yield sp.erfi(sp.sqrt(a) * (variable + factor(b / (2 * a))))
        rate, degree = sp.collect(rest.exp, variable).as_coeff_exponent(variable)
        if rate.is_negative and not rate.has(variable):
            yield sp.uppergamma((power + 1) / degree, -rate * variable**degree)
    elif rest.is_Pow:
        match coefficients(rest.base, variable):
            case [a, b, c] if a.is_nonzero:
                arc, side = (sp.asinh, 1) if a.is_positive else (sp.asin, -1)
                yield arc((2 * a * variable + b) / sp.sqrt(side * (4 * a * c - b**2)))


def _is_readable(function: sp.Expr) -> bool:
    is_odd = function.has(sp.expint, sp.nan, sp.zoo)
    return not is_odd and sp.count_ops(function) <= _MAX_OPERATIONS


def _is_antiderivative(
    function: sp.Expr, integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr
) -> bool:
    smooth = function.replace(
        sp.log, lambda inside: sp.log(inside.replace(sp.Abs, lambda argument: argument))
    )
    gap = smooth.diff(variable) - integrand
    if not is_zero(gap) and sp.simplify(gap) != 0:
        return False
    if any(each.has(variable) for each in function.atoms(sp.tan)):  # it would jump at each pole
        return False
    # A branch cut can spoil a true derivative, so compare with quadrature at unrelated values.
    symbols = ordered((integrand + low).free_symbols - {variable})
    sample = {s: sp.Rational(71 + 13 * k, 97) for k, s in enumerate(symbols)}
    start, end = (low.xreplace(sample) + sp.Rational(k, 100) for k in (1, 2))
    height = sp.lambdify([variable], integrand.xreplace(sample), "mpmath")
    area = complex(mpmath.quad(height, [float(start), float(end)]))
    first, second = (function.xreplace({**sample, variable: at}) for at in (start, end))
    is_real = complex(sp.N(first, 30)).imag == 0
    return is_real and math.isclose(complex(sp.N(second - first, 30)).real, area.real, rel_tol=1e-8)
