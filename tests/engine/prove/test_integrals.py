"""The prover for integrals: what it must prove, and what it must not."""

import pytest
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.prove.antiderivatives import integrated, primitive
from derive.engine.prove.dominated_convergence import Dominated
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Verdict, judge

a, t, u, x, y = sp.symbols("a t u x y", positive=True)
f, g = sp.Function("f"), sp.Function("g")
F = primitive("F", x, f(x))
DOMAIN = Domain(Parameter(a, 0), Parameter(x, 0))
EXAMPLE = {f: lambda at: at**2, g: lambda at: 1 + at}


def over(body, variable=u, low=0, high=x):
    return sp.Integral(body, (variable, low, high))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (over(f(u) * g(x - u)), over(f(x - t) * g(t), t)),
        (over(a * f(u) + g(u) * g(x)), a * over(f(u)) + g(x) * over(g(u))),
        (over(f(u + a)), over(f(u), u, a, x + a)),
        (over(f(u) * sp.exp(F(u))), sp.exp(F(x)) - 1),
        (over(f(u) * F(u) ** a), F(x) ** (a + 1) / (a + 1) - 0**a),
        (over(u * sp.exp(-a * u), high=sp.oo), 1 / a**2),
        (over((1 - sp.exp(-u)) * sp.exp(-u - sp.exp(-u)), high=sp.oo), sp.exp(-1)),
    ],
)
def test_identities_are_proved(left, right):
    assert judge([Identity(left, right, DOMAIN)]).verdict is Verdict.PROVED


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (over(f(u) * g(x - u)), over(f(u) * g(u))),
        (over(f(u)), over(f(u), high=a)),
        (over(f(u) * g(u)), over(f(u)) * over(g(u))),
        (over(f(u) * over(g(t), t, 0, u)), over(g(u) * over(f(t), t, 0, u))),
        (over(over(f(t) * u, t, 0, u)), over(over(f(u) * t, t, 0, u))),
        (over(f(u)), over(f(u), u, x, 0)),
    ],
)
def test_false_identities_are_refuted(left, right):
    assert judge([Identity(left, right, DOMAIN, example=EXAMPLE)]).verdict is Verdict.REFUTED


def test_an_integral_that_may_diverge_is_left_undone():
    for body in (sp.exp((a - 1) * u), u, 1 / (1 + u)):
        assert integrated(over(body, high=sp.oo), DOMAIN).has(sp.Integral)


def limit_of(body, value, bound):
    domain = Domain(Parameter(a, 0))
    return judge([Dominated(over(body), value, domain, x, sp.oo, bound=bound)]).verdict


def test_dominated_convergence_needs_an_integrable_bound():
    body = sp.exp(-a * u - sp.exp(u - x))
    assert limit_of(body, 1 / a, sp.exp(-a * u)) is Verdict.PROVED
    assert limit_of(body, 2 / a, sp.exp(-a * u)) is Verdict.REFUTED
    # The mass escapes with the upper end: each value tends to 0, and the integral to 1.
    for bound in (sp.exp(-u), sp.S.One):
        assert limit_of(sp.exp(u - x), 0, bound) is Verdict.UNDECIDED
