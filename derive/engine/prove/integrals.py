"""Identities with integrals and unspecified functions, such as an arrival rate `λ(x)`.

An integral is done if an antiderivative is found and proved by differentiating it. What is left is
brought to a normal form under linearity and affine changes of variable, and is then one more
unknown to the zero test. As there, zero is a proof and anything else proves nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import limit
from derive.engine.algebra.normal_form import Generators, is_zero, ordered, reduced
from derive.engine.prove.statements import Equal, Statement, Witness

__all__ = [
    "Identity",
    "Primitive",
    "antiderivative",
    "define",
    "far_limit",
    "instance",
    "integrated",
    "is_nested",
    "primitive",
]

Example = Mapping[sp.FunctionClass, Callable[..., sp.Expr]]
_UNIT_INTEGRAL, _HALF_LINE_INTEGRAL = sp.Function("unit."), sp.Function("half_line.")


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


def primitive(name: str, variable: sp.Symbol, slope: sp.Expr) -> sp.FunctionClass:
    """A function whose derivative is `slope`. Two with different slopes need different names."""
    members = {"name": name, "slope": sp.Lambda(variable, slope)}
    return UndefinedFunction(name, (Primitive,), members)


def define(expression: sp.Expr, functions: Example) -> sp.Expr:
    """`expression` with the given functions in place of their names."""
    for name, function in functions.items():
        expression = expression.replace(
            name, lambda *at, f=function: sp.sympify(f(*at), strict=True)
        )
    return expression.replace(
        lambda node: isinstance(node, sp.Derivative | sp.Subs), lambda node: node.doit(deep=False)
    )


def instance(expression: sp.Expr, functions: Example, domain: Domain | None = None) -> sp.Expr:
    """A general result for particular functions, with the integrals done where they can be."""
    variable = sp.Dummy("u", positive=True)
    spelled = expression.replace(
        lambda node: isinstance(node, Primitive), lambda node: node.spelled_out(variable)
    )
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
    """By the chain rule read backwards, or by parts. Constants are taken to be generic."""
    if integrand.is_polynomial(variable):
        return sp.Poly(integrand, variable).integrate().as_expr()
    for guess in _guesses(integrand, variable):
        slope = guess.diff(variable)
        scale = integrand if is_zero(slope) else reduced(integrand / slope)
        if not scale.has(variable):
            return scale * guess
        is_linear = isinstance(sp.powsimp(guess), sp.exp) and not reduced(slope / guess).has(
            variable
        )
        if is_linear and scale.is_polynomial(variable):
            rest = antiderivative(scale.diff(variable) * guess, variable)
            return None if rest is None else scale * guess - rest
    return _by_combination(integrand, variable)


def _by_combination(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """Terms with a nested exponential may be integrable only together. Try a sum of their like."""
    outer = (each.exp for each in integrand.atoms(sp.exp))
    inner = {shape for power in outer for shape in _terms(power, variable) if shape.has(sp.exp)}
    if len(inner) != 1:
        return None
    step = inner.pop()
    shapes = ordered(
        {each for shape in _terms(integrand, variable) for each in (shape, shape / step)}
    )
    weights = sp.symbols(f"weight.:{len(shapes)}")
    trial = sp.Add(*(weight * shape for weight, shape in zip(weights, shapes, strict=True)))
    scales = sp.Tuple(*_terms(trial.diff(variable) - integrand, variable).values())
    generators = Generators(*scales)
    for solution in sp.linsolve([generators.rational(each) for each in scales], weights):
        found = generators.restore(trial.xreplace(dict(zip(weights, solution, strict=True))))
        found = found.xreplace(dict.fromkeys(weights, sp.S.Zero))
        if is_zero(found.diff(variable) - integrand):
            return found
    return None


def _terms(integrand: sp.Expr, variable: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """`{shape: scale}`, where only the shapes hold the variable."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    if not integrand.has(variable):
        found[sp.S.One] = integrand
    elif integrand.is_Add:
        for part in integrand.args:
            for shape, scale in _terms(part, variable).items():
                found[shape] += scale
    elif integrand.is_Mul or (integrand.is_Pow and integrand.exp.is_Integer and integrand.exp > 0):
        first, rest = (
            integrand.as_two_terms() if integrand.is_Mul
            else (integrand.base, integrand.base ** (integrand.exp - 1))
        )  # fmt: skip
        others = _terms(rest, variable)
        for shape, scale in _terms(first, variable).items():
            for other, factor in others.items():
                found[shape * other] += scale * factor
    else:
        expanded = sp.expand(integrand) if isinstance(integrand, sp.exp) else integrand
        scale, shape = expanded.as_independent(variable, as_Add=False)
        found[shape] = scale
    return found


def _between(
    antiderived: sp.Expr, variable: sp.Symbol, ends: sp.Tuple, domain: Domain | None
) -> sp.Expr | None:
    lower, upper = ends
    if upper != sp.oo:
        return antiderived.subs(variable, upper) - antiderived.subs(variable, lower)
    if domain is None:
        return None
    total = -antiderived.subs(variable, lower)
    for shape, scale in _terms(antiderived, variable).items():
        if (far := far_limit(shape, variable, domain)) is None:
            return None
        total += scale * far
    return total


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
    variable, ends = limits[0], limits[1:]

    def done(function: sp.Expr) -> sp.Expr | None:
        antiderived = antiderivative(function, variable)
        return None if antiderived is None else _between(antiderived, variable, ends, domain)

    if (whole := done(integrand)) is not None:
        return whole
    terms = _terms(integrand, variable)
    parts = {shape: done(shape) for shape in terms}
    if all(part is None for part in parts.values()):
        return sp.Integral(integrand, limits)
    return sp.Add(*(
        terms[shape] * (sp.Integral(shape, limits) if part is None else part)
        for shape, part in parts.items()
    ))  # fmt: skip


def _each_integral(expression: sp.Expr, change: Callable[[sp.Expr, sp.Tuple], sp.Expr]) -> sp.Expr:
    """From the innermost outwards."""

    def changed(integral: sp.Integral) -> sp.Expr:
        value = integral.function
        for limits in integral.limits:
            value = change(value, limits)
        return value

    return expression.replace(lambda node: isinstance(node, sp.Integral), changed)


@cache
def integrated(expression: sp.Expr, domain: Domain | None = None) -> sp.Expr:
    """With each integral done that can be. One to infinity needs the `domain` of its symbols."""
    return _each_integral(expression, lambda body, limits: _integral(body, limits, domain))


def _expanded_arguments(expression: sp.Expr) -> sp.Expr:
    return expression.replace(
        lambda node: isinstance(node, AppliedUndef | sp.exp),
        lambda node: node.func(*map(sp.expand, node.args)),
    )


def _anonymous(name: sp.FunctionClass, shape: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """An integral as an unknown, its variable named by how many others lie inside."""
    depth = sum(each.name.startswith("t.") for each in shape.atoms(sp.Symbol))
    bound = sp.Symbol(f"t.{depth}", positive=True)
    return name(shape.xreplace({variable: bound}), bound)


def _standard(integrand: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    """As a combination of integrals over (0, 1), averaged with its mirror image, or over (0, ∞)."""
    variable, lower, upper = limits
    t = sp.Dummy(positive=True)
    if upper == sp.oo:
        name, weight, points = _HALF_LINE_INTEGRAL, sp.S.One, [lower + t]
    else:
        width = upper - lower
        name, weight, points = _UNIT_INTEGRAL, width / 2, [lower + width * t, upper - width * t]
    return weight * sp.Add(*(
        scale * _anonymous(name, shape, t)
        for point in points
        for shape, scale in _terms(_expanded_arguments(integrand.subs(variable, point)), t).items()
    ))  # fmt: skip


@dataclass(frozen=True)
class Identity(Statement):
    """An equality for every choice of its unspecified functions.

    A witness is sought with the functions of `example` in their place.
    """

    example: Example = field(default_factory=dict, kw_only=True, hash=False)

    def proof(self) -> str | None:
        gap = integrated(self.left, self.domain) - integrated(self.right, self.domain)
        gap = gap.replace(sp.factorial, lambda n: sp.expand_func(sp.gamma(n + 1)))
        if not is_zero(_expanded_arguments(_each_integral(gap, _standard))):
            return None
        is_general = bool(sp.Tuple(self.left, self.right).has(AppliedUndef))
        return "normal form" + " in unspecified functions" * is_general

    def witness(self) -> Witness | None:
        sides = [instance(side, self.example, self.domain) for side in (self.left, self.right)]
        if any(side.has(AppliedUndef, sp.Integral) for side in sides):
            return None
        return Equal(sides[0], sides[1], self.domain).witness()
