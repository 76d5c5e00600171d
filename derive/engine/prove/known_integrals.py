"""What an antiderivative is likely to be made of, and Euler's two integrals, which have none."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import is_zero, no_hyperbolics, reduced
from derive.engine.algebra.polynomials import as_fraction, coefficients, factor, factor_list
from derive.engine.algebra.walks import is_real_and_exact, slope, substituted, symbols_in
from derive.engine.prove.pieces import is_positive

__all__ = ["by_euler", "likely_forms"]

_MAX_DEGREE = 12
_INSIDE = sp.Symbol("inside.", positive=True)


def likely_forms(integrand: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """For a rational function, or polynomials times exponentials, waves and Gaussians."""
    for term in sp.Add.make_args(no_hyperbolics(integrand)):
        factors = sp.Mul.make_args(term)
        rest = sp.Mul(*(each for each in factors if not each.is_rational_function(variable)))
        above, below = as_fraction(term / rest)
        degree = len(coefficients(above, variable) or [])
        if degree > _MAX_DEGREE:
            continue
        waves = {each: slope(each, variable) for each in rest.atoms(sp.sin, sp.cos)}
        turned = rest.xreplace({each: rate for each, rate in waves.items() if rate != 0})
        yield from (variable**k * each for k in range(degree + 1) for each in (rest, turned))
        if rest == 1:
            yield from _of_fraction(below, variable)
        exponent = sp.Add(*(each.exp for each in factors if isinstance(each, sp.exp)))
        match coefficients(exponent, variable):
            case [a, b, _]:
                yield sp.erf(sp.sqrt(factor(-a)) * (variable + factor(b / (2 * a))))


def _of_fraction(divisor: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    for part, power in factor_list(divisor)[1]:
        line = coefficients(part, variable) or []
        if len(line) > 1:
            yield sp.log(part)
            yield from (
                variable**k / part**j for k in range(len(line) - 1) for j in range(1, power)
            )
        if len(line) == 3:
            a, b, c = line
            if is_real_and_exact(width := sp.sqrt(factor(4 * a * c - b**2))):
                yield sp.atan((2 * a * variable + b) / width)


def by_euler(integrand: sp.Expr, limits: sp.Tuple, domain: Domain) -> sp.Expr | None:
    """Those that define the gamma function on (0, inf), and the beta function on (0, 1)."""
    variable, lower, upper = limits
    if lower != 0 or upper not in (1, sp.oo) or not is_real_and_exact(integrand):
        return None
    t = _INSIDE
    body = substituted(integrand, {variable: t})
    span = t if upper == sp.oo else t * (1 - t)
    line = coefficients(reduced(span * slope(body, t) / body), t) or []
    if len(line) != 2:
        return None
    first = line[1] + 1
    if upper == sp.oo:
        second = -line[0]
        shape, total = sp.exp(-second * t), sp.gamma(first) / second**first
    else:
        second = 1 - line[0] - line[1]
        shape = (1 - t) ** (second - 1)
        total = sp.gamma(first) * sp.gamma(second) / sp.gamma(first + second)
    shape *= t ** (first - 1)
    scale = substituted(body / shape, {t: sp.S.One if upper == sp.oo else sp.S.Half})
    is_known = symbols_in(total) <= set(domain.symbols) and is_zero(body - scale * shape)
    converges = is_known and all(is_positive(each, domain, 1) for each in (first, second))
    return scale * total if converges else None
