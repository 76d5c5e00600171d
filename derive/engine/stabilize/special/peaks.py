"""Where a product of gamma functions and powers peaks. Its large terms cancel only near there."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import ordered
from derive.engine.algebra.polynomials import as_fraction, cancel, coefficients, factor, factor_list

__all__ = ["GAMMAS", "gamma_arguments", "peaks"]

GAMMAS = (sp.gamma, sp.factorial, sp.binomial, sp.loggamma)
_MAX_POWER = 4
_WEIGHT = 3


def gamma_arguments(call: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """A call as a product of powers of gamma: each argument with its power."""
    if isinstance(call, sp.binomial):
        n, k = call.args
        return [(n + 1, 1), (k + 1, -1), (n - k + 1, -1)]
    if isinstance(call, sp.gamma | sp.factorial):
        return [(call.args[0] + int(isinstance(call, sp.factorial)), 1)]
    return []


def peaks(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Roughly, as places for samples. A peak is narrow, so each is listed several times."""
    if not expression.has(*GAMMAS):
        return []
    return [each for each in dict.fromkeys(_peaks(expression, domain)) for _ in range(_WEIGHT)]


def _peaks(expression: sp.Expr, domain: Domain) -> Iterator[Locus]:
    """Each is solved for its last parameter, which is drawn when the others are known."""
    is_product = not (expression.is_Add or isinstance(expression, sp.log))
    logarithm = _for_large_arguments(expression, is_logged=is_product)
    for symbol in ordered(expression.free_symbols):
        for gap, _ in factor_list(_vanishing_part(logarithm.diff(symbol)))[1]:
            last = next((each for each in domain.symbols[::-1] if gap.has(each)), None)
            line = coefficients(gap, last) if last and len(gap.free_symbols) > 1 else None
            if line is not None and len(line) == 2 and gap.is_polynomial():
                yield Locus(last, factor(-line[1] / line[0]))


def _for_large_arguments(node: sp.Expr, is_logged: bool) -> sp.Expr:
    """The node or its logarithm, with `u log(u) - u` for that of `gamma(u)`."""
    if not is_logged:
        if isinstance(node, sp.log | sp.loggamma):
            inside = node.args[0] if isinstance(node, sp.log) else sp.gamma(*node.args)
            return _for_large_arguments(inside, is_logged=True)
        if node.is_Add or node.is_Mul:
            return node.func(*(_for_large_arguments(each, False) for each in node.args))
        return node
    terms = []
    for base, power in (each.as_base_exp() for each in sp.Mul.make_args(node)):
        if base is sp.E:
            terms.append(_for_large_arguments(power, is_logged=False))
        elif arguments := gamma_arguments(base):
            large = ((u.as_coeff_Add()[1], count) for u, count in arguments)
            terms += [power * count * u * (sp.log(u) - 1) for u, count in large if u != 0]
        elif not power.is_number:
            terms.append(power.as_coeff_Add()[1] * sp.log(base))
    return sp.Add(*terms)


def _vanishing_part(slope: sp.Expr) -> sp.Expr:
    """A polynomial with the slope's zeros, if that is rational or a sum of logarithms; or 1."""
    slope, logarithms = sp.expand_mul(slope), ordered(slope.atoms(sp.log))
    weights = [slope.coeff(each) for each in logarithms]
    rest = cancel(slope - sp.Add(*(w * each for w, each in zip(weights, logarithms, strict=True))))
    if not any(weights):
        return as_fraction(rest)[0] if rest != 0 else sp.S.One
    counts = [cancel(each / next(filter(None, weights))) for each in weights]
    if rest != 0 or not all(each.is_Integer and abs(each) <= _MAX_POWER for each in counts):
        return sp.S.One
    pairs = zip(logarithms, counts, strict=True)
    return as_fraction(sp.Mul(*(each.args[0] ** count for each, count in pairs)) - 1)[0] or sp.S.One
