"""Exponentials, logarithms and powers. `r**(2*C + 1)` becomes `r * exp(2*C*log(r))`."""

from __future__ import annotations

from sympy import (
    Expr,
    Function,
    Integer,
    Mul,
    Pow,
    S,
    cancel,
    div,
    exp,
    expand,
    factor,
    factorrat,
    fraction,
    log,
)

from derive.engine.certificates.checker.core import Facts, require
from derive.engine.certificates.checker.limits import bounded
from derive.engine.certificates.checker.signs import holds, is_shown


def exponential(z: Expr) -> Expr:
    """With one factor for each term of the exponent."""
    if not z.is_number and not fraction(cancel(z))[1].is_number:  # refinement
        top, bottom = fraction(cancel(z))
        whole, rest = div(top, bottom)
        return expand(exp(whole + rest / bottom))
    return expand(exp(cancel(z)))


def logarithm(facts: Facts, node: Expr) -> Expr:
    """Of a product of powers of positive values."""
    if not node.has(facts.get("large", S.NaN)):  # refinement
        require(facts, node, {1})
        return sum((n * log(base) for base, n in factors_of(facts, node).items()), S.Zero)
    for base in node.as_powers_dict():
        require(facts, base, {1})
    return sum((n * log(base) for base, n in node.as_powers_dict().items()), S.Zero)


def factors_of(facts: Facts, node: Expr) -> dict[Expr, Expr]:
    """Primes, and the size of each factor of known sign, with their powers. Then what is left."""
    number, others = factor(node).as_coeff_Mul()
    found = {Integer(p): Integer(n) for p, n in factorrat(abs(number), limit=10**4).items()}
    for base, n in others.as_powers_dict().items():
        if is_shown(facts, base, {0, 1}):
            found[base] = found.get(base, 0) + n
        elif n.is_Integer and is_shown(facts, base, {-1, 0}):
            found[-base] = found.get(-base, 0) + n
    rest = factor(node / Mul(*(base**n for base, n in found.items())))
    return {**found, rest: found.get(rest, 0) + S.One}


def power(facts: Facts, node: Pow, base: Expr, z: Expr) -> Expr:
    """Of a base that may not be positive."""
    is_whole = node.exp.is_integer or z.is_integer
    if is_shown(facts, base, {1}):  # optional
        return exponential(z * logarithm(facts, base))
    if z.is_Rational and z > 0:  # optional
        parts = factors_of(facts, base) if base != 0 else {base: S.One}
        for each in parts:
            require(facts, each, {0, 1})
        return Mul(*(each ** (n * z) for each, n in parts.items()))
    if is_whole and is_shown(facts, base, {-1}):  # optional
        turn = expand(Pow(-1, z if z.is_integer else node.exp.doit()))
        is_moving = z.has(facts.get("large", S.NaN)) and not turn.is_Integer
        if not (is_moving or z.is_integer or turn.is_Integer):
            raise SystemExit(f"NOT SHOWN: the sign of {node}")
        size = exponential(z * logarithm(facts, -base))
        return size * (bounded(facts, Pow(-1, z, evaluate=False)) if is_moving else turn)
    require(facts, z, {0, 1})
    if is_whole and not is_shown(facts, base, {0}):  # optional
        return whole_power(facts, cancel(base), cancel(z))
    require(facts, base, {0})
    return Integer(holds(facts, z, {0}, {1}))


def whole_power(facts: Facts, base: Expr, n: Expr) -> Expr:
    """An unknown, once the base is taken out as often as the exponent allows."""
    if n.as_coeff_Add()[0] > -3 and is_shown(facts, n - 1, {0, 1}):
        return base * whole_power(facts, base, n - 1)
    return Function("power", real=True)(base, n)
