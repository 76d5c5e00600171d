"""Integrals in closed form, with unspecified functions such as an arrival rate `λ(x)` in them.

An integral is done if an antiderivative is found, proved by differentiating it, and continuous
over the range. Otherwise it stays as it is.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache, partial

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef, UndefinedFunction
from sympy.simplify.fu import TR8

from derive.engine.algebra.combinations import combination
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.limits import Locus, limit
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.polynomials import TooLargeError, coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.values_on_loci import written_value
from derive.engine.algebra.walks import has_kind, is_exact, rebuilt, slope, substituted, symbols_in
from derive.engine.prove.assertion import completed, is_endless
from derive.engine.prove.known_integrals import by_euler, likely_forms
from derive.engine.prove.obligations import (
    obligations_of,
    ranges_of,
    with_ends,
    with_fresh_variable,
)
from derive.engine.prove.pieces import is_nonzero, is_positive
from derive.engine.prove.singular_points import (
    crosses_zero,
    vanishing_divisors,
    vanishing_factors,
)
from derive.system.workers import travels_by_name

__all__ = [
    "Example",
    "Primitive",
    "antiderivative",
    "define",
    "each_integral",
    "far_limit",
    "instance",
    "integrated",
    "is_nested",
    "primitive",
    "shapes_in",
]

Example = Mapping[sp.FunctionClass, Callable[..., sp.Expr]]

_SIMPLER_IN_SLOPE = (sp.log, sp.atan, sp.asin, sp.acos, sp.erf, sp.erfc)


class Primitive(AppliedUndef):
    """The integral from 0 of a known `slope`, kept under its own name."""

    slope: sp.Lambda

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if argument == 0 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.slope(*self.args)

    def spelled_out(self, variable: sp.Symbol) -> sp.Expr:
        return sp.Integral(self.slope(variable), (variable, 0, self.args[0]))


@cache
def primitive(name: str, variable: sp.Symbol, rate: sp.Expr) -> sp.FunctionClass:
    """A function whose derivative is `rate`. Two with different rates need different names."""
    members = {"name": name, "slope": sp.Lambda(variable, rate)}
    kind = UndefinedFunction(name, (Primitive,), members)
    travels_by_name(kind, primitive, name, variable, rate)
    return kind


def _called(function: Callable[..., sp.Expr], call: sp.Expr) -> sp.Expr:
    return sp.sympify(function(*call.args), strict=True)


def define(expression: sp.Expr, functions: Example) -> sp.Expr:
    """`expression` with the given functions in place of their names."""
    for name, function in functions.items():
        expression = rebuilt(expression, (name,), partial(_called, function))
    return rebuilt(expression, (sp.Derivative, sp.Subs), lambda node: node.doit(deep=False))


def instance(expression: sp.Expr, functions: Example, domain: Domain | None = None) -> sp.Expr:
    """A general result for particular functions, with the integrals done where they can be."""
    variable = sp.Dummy("u", positive=True)
    spelled = rebuilt(expression, (Primitive,), lambda node: node.spelled_out(variable))
    return integrated(define(spelled, functions), domain)


def _guesses(integrand: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """What the integrand may be the derivative of, up to a constant factor."""
    factors = [each for each in sp.Mul.make_args(integrand) if each.has(variable)]
    if powers := [each for each in factors if isinstance(each, sp.exp)]:
        yield sp.Mul(*powers)
    for base, exponent in (each.as_base_exp() for each in factors):
        if (not exponent.has(variable) and not isinstance(base, AppliedUndef)) or isinstance(
            base, Primitive
        ):
            yield sp.log(base) if exponent == -1 else base ** (exponent + 1)
    for each in ordered(integrand.atoms(Primitive)):
        if each.has(variable):
            yield from (each, sp.exp(each), sp.exp(-each))


@cache
def antiderivative(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """By the chain rule read backwards, by parts, or as a sum of likely forms.

    Constants are taken to be generic.
    """
    if integrand.is_polynomial(variable):
        return sp.Poly(integrand, variable).integrate().as_expr()
    for guess in _guesses(integrand, variable):
        rate = slope(guess, variable)
        scale = integrand if is_zero(rate) else reduced(integrand / rate)
        if not scale.has(variable):
            return scale * guess
        is_exponential = all(isinstance(each, sp.exp) for each in sp.Mul.make_args(guess))
        is_linear = is_exponential and not reduced(rate / guess).has(variable)
        if is_linear and scale.is_polynomial(variable):
            rest = antiderivative(slope(scale, variable) * guess, variable)
            return None if rest is None else scale * guess - rest
    if is_nested(integrand):
        return _among(_like_nested(integrand, variable), integrand, variable)
    if has_kind(integrand, AppliedUndef, ExprWithLimits, sp.Piecewise):
        return None
    if has_kind(integrand, sp.sin, sp.cos):
        integrand = sp.expand_mul(TR8(sp.expand_mul(integrand)))  # products of waves as sums
    found = _among(likely_forms(integrand, variable), integrand, variable)
    return _by_parts(integrand, variable) if found is None else found


def _among(forms: Iterable[sp.Expr], integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """The combination of these forms that has this derivative."""
    with suppress(TooLargeError, ZeroDivisionError):
        parts = ordered(set(forms))
        weights = combination([slope(each, variable) for each in parts], integrand, variable)
        if weights is not None:
            found = sp.Add(*(weight * each for weight, each in zip(weights, parts, strict=True)))
            return found if is_zero(slope(found, variable) - integrand) else None
    return None


def _like_nested(integrand: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Terms with a nested exponential may be integrable only together."""
    outer = (each.exp for each in integrand.atoms(sp.exp))
    inner = {shape for power in outer for shape in shapes_in(power, variable) if shape.has(sp.exp)}
    if len(inner) != 1:
        return []
    step = inner.pop()
    return [each for shape in shapes_in(integrand, variable) for each in (shape, shape / step)]


def _by_parts(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """For a power of a function, such as a logarithm, whose derivative is simpler than itself."""
    for factor in sp.Mul.make_args(integrand):
        base, power = factor.as_base_exp()
        if isinstance(base, _SIMPLER_IN_SLOPE) and power.is_Integer and power > 0:
            outer = antiderivative(integrand / factor, variable) if base.has(variable) else None
            if outer is not None and not has_kind(outer, *_SIMPLER_IN_SLOPE):
                shapes = shapes_in(outer * slope(factor, variable), variable)
                rest = {shape: antiderivative(shape, variable) for shape in shapes}
                if None not in rest.values():
                    return outer * factor - sp.Add(*(shapes[x] * rest[x] for x in shapes))
    return None


@lru_cache(maxsize=4096)
def shapes_in(integrand: sp.Expr, variable: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """`{shape: scale}`, where only the shapes hold the variable."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    if not integrand.has(variable):
        found[sp.S.One] = integrand
    elif integrand.is_Add:
        for part in integrand.args:
            for shape, scale in shapes_in(part, variable).items():
                found[shape] += scale
    elif integrand.is_Mul or (integrand.is_Pow and integrand.exp.is_Integer and integrand.exp > 0):
        if integrand.is_Mul:
            first, rest = integrand.as_two_terms()
        else:
            first, rest = integrand.base, integrand.base ** (integrand.exp - 1)
        others = shapes_in(rest, variable)
        for shape, scale in shapes_in(first, variable).items():
            for other, factor in others.items():
                found[shape * other] += scale * factor
    else:
        expanded = sp.expand(integrand) if isinstance(integrand, sp.exp) else integrand
        scale, shape = expanded.as_independent(variable, as_Add=False)
        found[shape] = scale
    return dict(found)


def _is_continuous(function: sp.Expr, limits: sp.Tuple, domain: Domain) -> bool:
    """Strictly between the ends. What unspecified functions must satisfy is taken for granted."""
    integral = sp.Integral(function, limits)
    bound, function = with_fresh_variable(integral, domain)
    for inside in ranges_of(bound, integral, domain):
        for each in obligations_of(function, inside):
            if bound not in symbols_in(each.expression) or has_kind(each.expression, AppliedUndef):
                continue
            if each.kind == "divisor" and not is_nonzero(each.expression, each.domain or inside, 1):
                return False
            if each.kind == "nonnegative" and not is_positive(
                each.expression, each.domain or inside, 1, strict=False
            ):
                return False
    return True


def _at_end(function: sp.Expr, limits: sp.Tuple, end: sp.Expr, domain: Domain) -> sp.Expr | None:
    """Its finite limit at an end of the range, from inside, for every value of the parameters.

    That of `x/(x + t)` at `t = 0` is not 1 where `x` is 0, though `x/x` is.
    """
    if end.is_infinite:
        outward = substituted(function, {limits[0]: sp.sign(end) * limits[0]})
        return _at_infinity(outward, limits[0], domain)
    integral = sp.Integral(function, limits)
    bound, body = with_fresh_variable(integral, domain)
    locus = Locus(bound, end)
    divisors = (x.expression for x in obligations_of(body, domain) if x.kind == "divisor")
    moving = (x for x in divisors if bound in symbols_in(x) and not has_kind(x, AppliedUndef))
    there = (written_value(each, locus, domain) for each in moving)
    is_opaque = has_kind(body, AppliedUndef, sp.Integral)
    if all(each is not None and is_nonzero(each, domain, 1) for each in there):
        return locus.put_into(body) if is_opaque else written_value(body, locus, domain)
    sides = [1 if each[bound].lower == end else -1 for each in ranges_of(bound, integral, domain)]

    def limit_of(shape: sp.Expr) -> sp.Expr | None:
        found = {limit_by_parts(shape, bound, end, domain, side) for side in sides}
        return found.pop() if len(found) == 1 else None

    return None if is_opaque else _by_shapes(limit_of, body, bound)


def _by_shapes(
    limit_of: Callable[[sp.Expr], sp.Expr | None], function: sp.Expr, variable: sp.Symbol
) -> sp.Expr | None:
    """The finite limit of each term by itself, whose constant may then have poles; or of all."""
    for shapes in (shapes_in(function, variable), {function: sp.S.One}):
        ends = {each: limit_of(each) for each in shapes}
        if all(each is not None and not is_endless(each) for each in ends.values()):
            return sp.Add(*(scale * ends[each] for each, scale in shapes.items()))
    return None


def _at_infinity(function: sp.Expr, variable: sp.Symbol, domain: Domain) -> sp.Expr | None:
    def limit_of(shape: sp.Expr) -> sp.Expr | None:
        found = far_limit(shape, variable, domain)
        if found is not None or has_kind(shape, AppliedUndef, sp.Integral) or is_nested(shape):
            return found
        return limit_by_parts(shape, variable, sp.oo, domain, -1)

    return _by_shapes(limit_of, function, variable)


def _closed_form(integrand: sp.Expr, limits: sp.Tuple, domain: Domain) -> sp.Expr | None:
    variable, lower, upper = limits
    if (found := antiderivative(integrand, variable)) is None:
        return by_euler(integrand, limits, domain)
    found = _with_real_logarithms(found, limits, domain)
    if not all(_is_continuous(each, limits, domain) for each in (integrand, found)):
        return None
    first, last = (_at_end(found, limits, end, domain) for end in (lower, upper))
    if first is None or last is None:
        return None
    is_safe = _has_safe_constants(sp.Tuple(found, first, last), integrand, limits, domain)
    return last - first if is_safe else None


def _with_real_logarithms(function: sp.Expr, limits: sp.Tuple, domain: Domain) -> sp.Expr:
    """`log(-u)` has the derivative of `log(u)`, and stands for it where that is a term's factor."""
    variable, turned = limits[0], {}
    for each in function.atoms(sp.log):
        line = coefficients(function, each) or []
        if len(line) == 2 and each.has(variable) and not line[0].has(variable):
            integral = sp.Integral(each.args[0], limits)
            bound, argument = with_fresh_variable(integral, domain)
            if all(signs(argument, x) == {-1} for x in ranges_of(bound, integral, domain)):
                turned[each] = sp.log(-each.args[0])
    return function.xreplace(turned)


def _has_safe_constants(
    results: sp.Tuple, integrand: sp.Expr, limits: sp.Tuple, domain: Domain
) -> bool:
    """Is a new constant divisor zero only where the integral is the limit of the result?

    It is if a real parameter can move away, and the integrand stays continuous on a closed range.
    """

    def doubtful(expression: sp.Expr) -> set[sp.Expr]:
        divisors = (x.expression for x in obligations_of(expression, domain) if x.kind == "divisor")
        known = (each for each in divisors if not has_kind(each, AppliedUndef, ExprWithLimits))
        constant = (each for each in known if limits[0] not in symbols_in(each))
        unsure = (each for each in constant if not is_nonzero(each, domain, 0))
        return {factor for each in unsure for factor in vanishing_factors(each)}

    if not (factors := doubtful(results)):
        return True
    new = [each for each in factors - doubtful(integrand) if not is_nonzero(each, domain, 1)]
    if not new:
        return True
    integral = sp.Integral(integrand, limits)
    bound, body = with_fresh_variable(integral, domain)
    for inside in ranges_of(bound, integral, domain):
        if not is_exact(sp.Tuple(*limits)):
            return False
        divisors = vanishing_divisors(body, with_ends(bound, inside), 1)
        if any(bound in symbols_in(x) and not has_kind(x, AppliedUndef) for x in divisors):
            return False
    return all(crosses_zero(each, domain) for each in new)


@cache
def far_limit(expression: sp.Expr, variable: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """The finite limit as `variable` grows, or None. Nested exponentials go by continuity."""
    if not expression.has(variable):
        return expression
    if expression.is_Add:
        terms = [far_limit(term, variable, domain) for term in expression.args]
        return None if None in terms else sp.Add(*terms)
    outside, rest = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(expression):
        for part in sp.Mul.make_args(sp.expand(factor)) if is_nested(factor) else [factor]:
            if not is_nested(part):
                rest *= part
            elif isinstance(part, sp.exp) and None is not (
                inner := far_limit(part.exp, variable, domain)
            ):
                outside *= sp.exp(inner)
            else:
                return None
    value = limit(rest, variable, sp.oo, domain) if rest.has(variable) else rest
    return None if value is None else outside * value


def is_nested(expression: sp.Expr) -> bool:
    return any(each.exp.has(sp.exp) for each in expression.atoms(sp.exp))


def _integral(integrand: sp.Expr, limits: sp.Tuple, domain: Domain | None) -> sp.Expr:
    undone = sp.Integral(integrand, limits)
    if domain is None and any(end.is_infinite for end in limits[1:]):
        return undone
    domain = completed(domain or Domain(), *limits[1:], undone)
    if (whole := _closed_form(integrand, limits, domain)) is not None:
        return whole
    shapes = shapes_in(integrand, limits[0])
    parts = {shape: _closed_form(shape, limits, domain) for shape in shapes}
    if all(part is None for part in parts.values()):
        return undone
    terms = (
        shapes[shape] * (sp.Integral(shape, limits) if part is None else part)
        for shape, part in parts.items()
    )
    return sp.Add(*terms)


def each_integral(expression: sp.Expr, change: Callable[[sp.Expr, sp.Tuple], sp.Expr]) -> sp.Expr:
    """From the innermost outwards."""

    def changed(integral: sp.Integral) -> sp.Expr:
        value = integral.function
        for limits in integral.limits:
            value = change(value, limits)
        return value

    return rebuilt(expression, (sp.Integral,), changed)


@cache
def integrated(expression: sp.Expr, domain: Domain | None = None) -> sp.Expr:
    """With each integral done that can be. One to infinity needs the `domain` of its symbols."""
    return each_integral(expression, lambda body, limits: _integral(body, limits, domain))
