"""How large an expression may be. SymPy evaluates as it builds, so a power is measured first."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import sympy as sp

from derive.engine.algebra.high_precision import rough_size
from derive.engine.functions import Function, function_of

__all__ = [
    "MAX_DEPTH",
    "MAX_LENGTH",
    "Refused",
    "check_call",
    "check_power",
    "check_size",
    "check_substitution",
]

MAX_LENGTH = 4000
MAX_DEPTH = 40
MAX_DIGITS = 2000
MAX_DEGREE = 1000
MAX_FACTORIAL = 10_000
MAX_RATE = 10**6
MAX_TOWER = 3
MAX_TERMS = 100_000
_MAX_BITS = MAX_DIGITS * math.log2(10)


class Refused(Exception):
    """An operation is not carried out. The message says why, and the parser adds where."""


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    if base is sp.E or isinstance(base, sp.exp):
        return check_exponential(base.as_base_exp()[1] * exponent)
    fixed = _magnitude(exponent, 0.0)
    if (fixed > MAX_DEGREE and not base.is_number) or _magnitude(exponent, 1.0) > MAX_RATE:
        raise Refused(
            f"the exponent is too large: its constant part may be at most {MAX_DEGREE}, and a "
            f"coefficient at most {MAX_RATE}. Make it a parameter."
        )
    if _bits(base) * fixed > _MAX_BITS:
        raise Refused(f"this power has more than {MAX_DIGITS} digits: use smaller numbers.")
    # To take a q-th root exactly, SymPy may raise the base to a power close to q.
    order = max((each.q for each in exponent.atoms(sp.Rational)), default=1)
    if _bits(base) and order > 1 and (_bits(base) > 1000 or _bits(base) * order > MAX_RATE):
        raise Refused("this root has too many digits to take exactly: write it as exp(y*log(x)).")
    for factor in sp.Mul.make_args(base):
        if isinstance(factor, sp.exp):
            check_exponential(factor.exp * exponent)
        elif factor.is_Pow:
            check_power(factor.base, factor.exp * exponent)
    return None


def check_call(function: Function, arguments: Sequence[sp.Expr]) -> None:
    """A function is limited as the power, the exponential or the factorial that it comes to."""
    meaning = _meaning(function)
    if meaning.has(sp.gamma):
        if any(each.is_number and _magnitude(each, 0.0) > MAX_FACTORIAL for each in arguments):
            raise Refused(
                f"a factorial of a number above {MAX_FACTORIAL} is too long: make it a parameter."
            )
    elif meaning.has(sp.exp):
        check_exponential(arguments[0])
    elif meaning.is_Pow:
        check_power(arguments[0], meaning.exp)


@cache
def _meaning(function: Function) -> sp.Expr:
    arguments = sp.symbols(f"argument.:{function.arity}", positive=True)
    return (function.definition or function.symbolic)(*arguments)


def check_exponential(argument: sp.Expr) -> None:
    fixed = sp.Add(*(term for term in sp.Add.make_args(argument) if term.is_number))
    if _magnitude(fixed, 0.0) > _MAX_BITS * math.log(2):
        raise Refused(f"this exponential has more than {MAX_DIGITS} digits: use smaller numbers.")
    for term in sp.Add.make_args(argument):
        for logarithm in term.atoms(sp.log):  # exp(n*log(b)) turns into b**n
            if _magnitude(term, 1.0) > MAX_RATE or (term / logarithm).is_Rational:
                check_power(logarithm.args[0], term.xreplace({logarithm: sp.S.One}))


def check_substitution(expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Before putting arguments into a formula, whose powers would then be carried out."""
    for node in sp.postorder_traversal(expression):
        if node.is_Pow or isinstance(node, sp.exp):
            check_power(*(each.xreplace(values) for each in node.as_base_exp()))
        elif function := function_of(node):
            check_call(function, [each.xreplace(values) for each in node.args])


def check_size(value: sp.Basic) -> None:
    if _bits(value) > _MAX_BITS:
        raise Refused(f"a number here has more than {MAX_DIGITS} digits: use smaller numbers.")
    if _degree(value) > MAX_DEGREE:
        raise Refused(f"the degree is above {MAX_DEGREE}: make the exponent a parameter.")
    if _height(value) > MAX_TOWER:
        raise Refused(f"powers are stacked more than {MAX_TOWER} high: flatten the tower.")
    if _terms(value) > MAX_TERMS:
        raise Refused(
            f"multiplied out, this has more than {MAX_TERMS} terms: make the exponents parameters."
        )


@lru_cache(maxsize=4096)
def _bits(value: sp.Basic) -> float:
    if value.is_Rational:
        return math.log2(max(abs(value.p), value.q))
    if value.is_NumberSymbol:
        return 2.0
    return max(map(_bits, value.args[:1] if value.is_Pow else value.args), default=0.0)


def _magnitude(value: sp.Expr, symbols: float) -> float:
    """Roughly how large the value is, if nothing cancels and each symbol is `symbols`."""
    if value.is_number:
        return rough_size(value)
    parts = [_magnitude(part, symbols) for part in value.args if isinstance(part, sp.Expr)]
    if value.is_Add:
        return sum(parts)
    if value.is_Mul:
        return math.prod(parts) if all(parts) else 0.0
    if value.is_Pow and value.exp.is_positive and parts[0]:
        return math.exp(min(700.0, parts[1] * math.log(parts[0])))
    return symbols


@lru_cache(maxsize=4096)
def _degree(value: sp.Basic) -> float:
    if value.is_Pow:
        return _degree(value.base) * max(1.0, _magnitude(value.exp, 0.0))
    degrees = [_degree(part) for part in value.args]
    return sum(degrees) if value.is_Mul else max(degrees, default=float(value.is_Symbol))


@lru_cache(maxsize=4096)
def _height(value: sp.Basic) -> int:
    if value.is_Pow and not value.exp.is_Rational:
        return max(_height(value.base), 1 + _height(value.exp))
    grows = isinstance(value, sp.exp | sp.sinh | sp.cosh)
    return int(grows) + max(map(_height, value.args), default=0)


@lru_cache(maxsize=4096)
def _terms(value: sp.Basic) -> int:
    """A bound on the number of terms after multiplying out."""
    if value.is_Pow:
        power = int(min(MAX_DEGREE, max(1.0, _magnitude(value.exp, 0.0))))
        count = math.comb(_terms(value.base) + power - 1, power)
    elif value.is_Add:
        count = sum(map(_terms, value.args))
    elif value.is_Mul:  # a numerator and its denominator are multiplied out separately
        parts = sp.sift(value.args, lambda x: bool(x.is_Pow and x.exp.is_negative), binary=True)
        count = max(math.prod(map(_terms, factors)) for factors in parts)
    else:
        return 1
    atoms = len(value.atoms(sp.Symbol, sp.Function, sp.NumberSymbol))
    atoms += sum(not each.exp.is_Integer for each in value.atoms(sp.Pow))
    return min(count, math.comb(int(_degree(value)) + 2 * atoms, atoms))
