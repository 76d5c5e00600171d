"""Exponentials, logarithms and powers. `r**(2*C + 1)` becomes `r * u**2`, where `u` is `r**C`."""

from __future__ import annotations

from dataclasses import replace
from math import prod

from flint import fmpq, fmpz
from sympy import Dummy, Integer, Pow, S, exp, log

from derive.engine.certificates.checker.ratios import (
    RING,
    Case,
    Ratio,
    collected,
    factored,
    monomial,
    ratio,
    rule,
    unknowns_in,
)
from derive.engine.certificates.checker.signs import (
    ANY,
    choice,
    require,
    sign_method,
    signs,
    signs_of_coefficients,
)
from derive.engine.certificates.checker.verdict import NotShownError


def exponential(z: Ratio, case: Case) -> Ratio:
    """One factor for each term of the exponent, after dividing out its whole part."""
    whole, rest = divmod(z.top, z.bottom)
    result = Ratio(1)
    for part, bottom in ((whole, RING.constant(1)), (rest, z.bottom)):
        for powers, c in part.terms():
            unit = Ratio(RING.term(1, powers), bottom)
            key = f"{unit.top} / {unit.bottom}"
            step, known = case.powers.get(key, (fmpq(1), None))
            if known is None or (c / step).q != 1:  # a new unknown, or a root of the old one
                order = int((c / step).q)
                step /= order
                finer = case.unknown(exp(case.expression(unit * Ratio(step)), evaluate=False))
                (k,) = unknowns_in(finer.top)
                case.logarithms[k] = unit * Ratio(step)
                case.facts.append((finer, {1}))
                if known is not None:
                    case.roots[k] = order, known
                case.powers[key] = step, (known := finer)
            result *= known ** int((c / step).p)
    return result


def logarithm(value: Ratio, case: Case) -> Ratio:
    """Of a positive value: one term for each factor whose sign is known, and one for the rest."""
    constant, factors = factored(value)
    primes = [(Ratio(p), int(n)) for p, n in fmpz(abs(constant.p)).factor_smooth()]
    primes += [(Ratio(p), -int(n)) for p, n in constant.q.factor_smooth()]
    known = [
        (p * Ratio(*s), n) for p, n in primes + factors if (s := signs(p, case)) in ({1}, {-1})
    ]
    rest = value / prod((p**n for p, n in known), start=Ratio(1))
    return sum((Ratio(n) * single_logarithm(p, case) for p, n in [*known, (rest, 1)]), Ratio(0))


def single_logarithm(value: Ratio, case: Case) -> Ratio:
    if value.number == 1:
        return Ratio(0)
    for k, z in case.logarithms.items():
        if value.top == RING.gen(k) and value.bottom == 1:
            return z
    found = case.unknown(log(case.expression(value), evaluate=False))
    if (key := f"{found.top} / 1") not in case.powers:
        case.powers[key] = fmpq(1), value
        case.facts.append((found, signs(value - Ratio(1), case)))
    return found


@rule(exp, type(S.Exp1))
def exp_rule(node: exp, case: Case) -> Ratio:
    return exponential(ratio(node.args[0], case) if node.args else Ratio(1), case)


@rule(log)
def log_rule(node: log, case: Case) -> Ratio:
    (argument,) = (ratio(each, case) for each in node.args)
    require(argument, ">", case)
    return logarithm(argument, case)


@rule(Pow)
def power_of_positive(node: Pow, case: Case) -> Ratio | None:
    base, exponent = ratio(node.base, case), ratio(node.exp, case)
    if signs(base, case) != {1}:
        return None
    return exponential(exponent * logarithm(base, case), case)


@rule(Pow)
def power_by_steps(node: Pow, case: Case) -> Ratio | None:
    """Inside a sum or an integral, no case can be split, so a whole power is an unknown."""
    base, exponent = ratio(node.base, case), ratio(node.exp, case)
    power = Pow(case.expression(base), case.expression(exponent), evaluate=False)
    if not (power.has(Dummy) and power.exp.is_integer) or -1 in signs(exponent, case):
        return None
    for k, known in enumerate(case.unknowns):
        if (
            known.is_Pow
            and known.base == power.base
            and (steps := power.exp - known.exp).is_Integer
        ):
            if steps >= 0:
                return case.unknown(known) * base ** int(steps)
            case.roots[k] = 1, case.unknown(power) * base ** int(-steps)
            break
    return case.unknown(power)


@rule(Pow)
def power_of_any(node: Pow, case: Case) -> Ratio:
    """A negative base needs a whole exponent, and 0 one that is not negative."""
    base, exponent = ratio(node.base, case), ratio(node.exp, case)
    counts = all(case.unknowns[k].is_integer for k in unknowns_in(exponent.top))
    if not (counts and exponent.bottom == 1 and all(c.q == 1 for c in exponent.top.coeffs())):
        require(base, ">=", case)
    relation = choice(base, ["==", "<", ">"], case)
    if relation == "==":
        require(exponent, ">=", case)
        return Ratio(int(choice(exponent, ["==", ">"], case) == "=="))
    if relation == ">":
        raise NotShownError(f"no rule covers {node}")
    result = exponential(exponent * logarithm(Ratio(0) - base, case), case)
    for powers, c in exponent.top.terms():
        count = case.expression(Ratio(RING.term(1, powers)))
        parity = Ratio(-1) if count == 1 else case.unknown(Pow(Integer(-1), count))
        case.roots.update(dict.fromkeys(unknowns_in(parity.top), (2, Ratio(1))))
        case.facts.append((parity, {-1, 1}))
        result *= parity ** int(c.p % 2)
    return result


def without_roots(value: Ratio, case: Case) -> Ratio:
    """The same value, with what is known of each root's power put in."""
    for k, (order, power) in reversed(case.roots.items()):
        if k not in value.unknowns:
            continue
        root = Ratio(RING.gen(k))
        top, bottom = (
            sum((c * root ** (n % order) * power ** (n // order) for (n,), c in terms), Ratio(0))
            for terms in (collected(part, [k]).items() for part in (value.top, value.bottom))
        )
        value = top / bottom
    return value


@sign_method
def by_roots(value: Ratio, case: Case) -> set[int]:
    shorter = without_roots(value, case)
    return ANY if (shorter - value).number == 0 else signs(shorter, case)


@sign_method
def by_logarithms(value: Ratio, case: Case) -> set[int]:
    """Of two positive terms with exponentials, the greater has the greater logarithm."""
    chosen = [k for k in unknowns_in(value.top) if k in case.logarithms]
    terms = [c * monomial(chosen, ns) for ns, c in collected(value.top, chosen).items()]
    if len(terms) != 2 or value.bottom != 1:
        return ANY
    for plus, minus in (terms, terms[::-1]):
        if signs(plus, case) == {1} and signs(minus, case) == {-1}:
            return signs(logarithm(Ratio(-1) * plus / minus, case), case)
    return ANY


@sign_method
def by_exponents(value: Ratio, case: Case) -> set[int]:
    """Exponentials are in the order of their exponents, which gives them bounds."""
    earlier, facts = [(Ratio(1), Ratio(0))], []
    for k in (k for k in value.unknowns if k in case.logarithms):
        power, z = Ratio(RING.gen(k)), case.logarithms[k]
        nearer = ((other, w) for other, w in earlier if signs(z * w, case) <= {0, 1})
        facts += [(power - other, signs(z - w, case)) for other, w in nearer]
        earlier.append((power, z))
    return signs_of_coefficients(value, replace(case, facts=case.facts + facts)) if facts else ANY
