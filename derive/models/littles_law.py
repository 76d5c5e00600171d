"""The error of Little's law for one customer in heavy traffic, whose limit is a Laplace law."""

from functools import cache

import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import limit
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.series import series
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import integrated
from derive.models import rbm
from derive.sources import Source

arrivals, service_sd, b = sp.symbols("arrivals service_sd scale", positive=True)
gap_sd = sp.Symbol("gap_sd", nonnegative=True)
correlation, x, t, s = sp.symbols("correlation x t s", real=True)
p, sigma, m, rho, y = sp.symbols("p sigma m rho y", positive=True)

STREAMS = Domain(
    Parameter(arrivals, 0, meaning="the arrival rate, which in the limit is the service rate"),
    Parameter(service_sd, 0, meaning="the standard deviation of a service time"),
    Parameter(gap_sd, 0, lower_closed=True, meaning="that of a gap between arrivals"),
    Parameter(correlation, -1, 1, True, True, meaning="that of the two streams, 0 for GI/GI/1"),
)
SCALE = Domain(Parameter(b, 0, meaning="the scale of the law, from scale or load_scale"))
AT_LEVEL = SCALE.extended(Parameter(x, meaning="a value of the scaled difference"))
NOTATION = Notation(
    {
        arrivals: Label("λ"),
        service_sd: Label("σ_1"),
        gap_sd: Label("σ_2"),
        correlation: Label("σ_{1,2}"),
        sigma: Label("σ"),
        rho: Label("ρ"),
        b: Label("b"),
    },
    ascending=(rho,),
)


@cache
def mm1_transform() -> sp.Expr:
    """`E[exp(s (l - λw))]` in M/M/1, where `s = it` gives the characteristic function."""
    one_service = sp.Integral(sp.exp(-y) * sp.exp(-s * rho * y), (y, 0, sp.oo))
    discount = integrated(one_service, Domain(Parameter(rho, 0, 1), Parameter(s, -1)))
    unknown = Label("G(s)")
    first_step = Equation(unknown, sp.exp(s) * (1 - rho + rho * discount * unknown))
    return solve_linear([first_step.residual], [unknown])[unknown]


def _mm1_steps() -> tuple[Step, ...]:
    small = Label("ε", positive=True)
    scaled = mm1_transform().xreplace({rho: 1 - small**2, s: small * s})
    terms = series(scaled, small, 1).coefficients
    return (
        Step(
            "With probability $ρ$ an arrival finds one more customer ahead, who adds 1 to $l$ and "
            "an exponential time to $w$. So the transform $G(s) = E[e^{s(l − λw)}]$ is",
            Equation(Label("G(s)"), mm1_transform()),
        ),
        Step(
            "Put $ρ = 1 − ε²$. The series in $ε$ holds for complex $s$, so with $s = it$ the "
            "characteristic functions tend to that of a Laplace law. The next term is the bias.",
            Equation(Label("G(εs)"), Label("G_0 + εG_1 + O(ε²)")),
            *(Equation(Label(f"G_{k}"), reduced(term)) for k, term in terms.items()),
        ),
    )


MODEL = Model(
    "littles_law",
    "Little's law in heavy traffic",
    "A customer of an unbounded queue waits for $w$ and makes its length $l$. Let $a$ be the mean "
    "service time less the mean gap. As $a$ rises to 0, $|a|^{1/2}(l − λw)$ tends in law to $X$, "
    "which is Laplace with scale $b$. For dependent times, the deviations and the correlation are "
    "those of long sums, per customer.",
    NOTATION,
    theory={"The M/M/1 queue, exactly": _mm1_steps},
)
_SOURCE = Source("szczotka-1992", "Theorem 1, extended")


@cache
def walk_variance() -> sp.Expr:
    """The variance of a service time less a gap, as two terms that are never negative."""
    shared = correlation * service_sd * gap_sd
    covariance = sp.Matrix([[service_sd**2, shared], [shared, gap_sd**2]])
    difference = sp.Matrix([1, -1])
    total = sp.expand(difference.dot(covariance * difference))
    least = total.subs(correlation, 1)
    return factor(least) + factor(total - least)


@cache
def wait_density() -> sp.Expr:
    """The density at `m` of the scaled wait: Brownian motion with drift -1, reflected at 0."""
    top = sp.Symbol("top.", positive=True)
    bounded = rbm.density.expression.xreplace(
        {rbm.drift: -1, rbm.variance: sigma**2, rbm.capacity: top, rbm.x: m}
    )
    return limit(bounded, top, sp.oo, Domain(Parameter(sigma, 0), Parameter(m, 0)))


def _averaged(density: sp.Expr) -> sp.Expr:
    normal = sp.exp(-(arrivals**3) * service_sd**2 * m * t**2 / 2)
    return sp.Integral(normal * density, (m, 0, sp.oo))


@cache
def mixture() -> sp.Expr:
    """The characteristic function of the theorem's limit, which is normal given the wait."""
    domain = Domain(*(Parameter(each, 0) for each in (arrivals, service_sd, sigma)), Parameter(t))
    return reduced(integrated(_averaged(wait_density()), domain))


@cache
def unit_scale() -> sp.Expr:
    """The `b` for which the mixture is `1/(1 + b²t²)`, in terms of `sigma`."""
    square = reduced((1 / mixture() - 1) / t**2)
    require_zero(square.diff(t), "that the mixture is a Laplace law")
    return sp.sqrt(square)


@cache
def _mixture_steps() -> tuple[Step, ...]:
    return (
        Step(
            "Customers come to an unbounded queue at rate $λ$. One waits for $w$ and makes its "
            "length $l$. A service time and a gap between arrivals have the standard deviations "
            "$σ_1$ and $σ_2$ and the correlation $σ_{1,2}$, and their difference has the mean $a$. "
            "As $a$ rises to 0, $|a|^{1/2}(l − λw)$ tends in law to $X$."
        ),
        Step(
            "The theorem, which is cited, gives $X = λ^{3/2}σ_1N√M$ with $N$ standard normal. The "
            "scaled wait $M$ is independent of it. Its density $f(m)$ is that of a reflected "
            "Brownian motion with drift $−1$ and variance $σ²$, in the steady state.",
            Equation(Label("f(m)"), wait_density()),
            Equation(sigma**2, walk_variance()),
        ),
        Step(
            "Given $M$, $X$ is normal. Average its characteristic function $φ(t)$ over $M$. The "
            "result is that of a Laplace law, whose scale is called $b$.",
            Equation(Label("φ(t)"), _averaged(Label("f(m)")), mixture(), 1 / (1 + b**2 * t**2)),
        ),
    )


@MODEL.formula("Scale of the limit, as the theorem normalises it", b, STREAMS, _SOURCE)
def scale() -> Derivation:
    value = unit_scale().subs(sigma, sp.sqrt(walk_variance()))
    return Derivation(value, (*_mixture_steps(), Step("Read off the scale.", Equation(b, value))))


@MODEL.formula("Scale of the limit, as the abstract normalises it", Label("b_ρ"), STREAMS, _SOURCE)
def load_scale() -> Derivation:
    mean_gap, size = 1 / arrivals, sp.Symbol("size.", positive=True)
    spare = 1 - (mean_gap - size) / mean_gap
    value = sp.sqrt(reduced(spare / size)) * scale.expression
    step = Step(
        "The load $ρ$ has $1 − ρ = λ|a|$. So the limit of $(1 − ρ)^{1/2}(l − λw)$ is $√λ X$, whose "
        "scale is free of units.",
        Equation(Label("b_ρ"), value),
    )
    return Derivation(value, (*scale.steps, step))


@cache
def _characteristic() -> sp.Expr:
    return reduced(mixture().subs(sigma, solve_linear([unit_scale() - b], [sigma])[sigma]))


@MODEL.formula(
    "Characteristic function",
    Label("φ(t)"),
    SCALE.extended(Parameter(t, meaning="the argument")),
    _SOURCE,
)
def characteristic() -> Derivation:
    return Derivation(_characteristic(), _mixture_steps())


@cache
def generating_function() -> sp.Expr:
    """`E[exp(s X)]`, for `|s| < 1/b`."""
    return reduced(_characteristic().subs(t**2, -(s**2)))


@cache
def half_density() -> sp.Expr:
    """The density at `y > 0`, from the pole of the generating function, and then verified."""
    (pole,) = (root for root in sp.roots(1 / generating_function(), s) if root.is_positive)
    value = reduced(generating_function() * (pole - s)).subs(s, pole) * sp.exp(-pole * y)
    both_sides = sp.Integral(value * (sp.exp(s * y) + sp.exp(-s * y)), (y, 0, sp.oo))
    strip = SCALE.extended(Parameter(s, -pole, pole))
    require_zero(integrated(both_sides, strip) - generating_function(), "the Laplace density")
    return value


@MODEL.formula("Density", Label("p(x)"), AT_LEVEL, _SOURCE)
def density() -> Derivation:
    value = half_density().subs(y, abs(x))
    step = Step(
        "The law is symmetric, and a pole of its transform gives each half of the density $p(x)$. "
        "Integrating the result gives the transform back.",
        Equation(Label("p(x)"), value),
    )
    return Derivation(value, (*_mixture_steps(), step))


@cache
def _beyond() -> sp.Expr:
    """`P(X > m)`, for `m >= 0`."""
    return integrated(sp.Integral(half_density(), (y, m, sp.oo)), SCALE.extended(Parameter(m, 0)))


def _from_density(text: str, name: str, value: sp.Expr) -> Derivation:
    return Derivation(value, (*density.steps, Step(text, Equation(Label(name), value))))


def _below(level: sp.Expr) -> sp.Expr:
    left = _beyond().subs(m, -sp.Min(level, 0))
    return left + _beyond().subs(m, 0) - _beyond().subs(m, sp.Max(level, 0))


@MODEL.formula("Distribution function", Label("P(X ≤ x)"), AT_LEVEL, _SOURCE)
def cdf() -> Derivation:
    return _from_density("Integrate on each side of 0.", "P(X ≤ x)", _below(x))


@MODEL.formula("Tail", Label("P(X > x)"), AT_LEVEL, _SOURCE)
def tail() -> Derivation:
    return _from_density(
        "By symmetry, this is the chance to be below $−x$. Integrate on each side of 0.",
        "P(X > x)",
        _below(-x),
    )


@MODEL.formula(
    "Quantile", Label("x_p"), SCALE.extended(Parameter(p, 0, 1, meaning="a probability")), _SOURCE
)
def quantile() -> Derivation:
    half = _beyond().subs(m, 0)
    distance = solve_linear([sp.expand_log(sp.log(_beyond() / half / y))], [m])[m]
    above, below = (distance.subs(y, sp.Min(share / half, 1)) for share in (1 - p, p))
    return _from_density(
        "Solve for the point with $1 − p$ above it, or $p$ below. One of the two terms is 0.",
        "x_p",
        above - below,
    )


def absolute_moment(order: int) -> sp.Expr:
    """`E|X|**order`. The odd moments of `X` itself vanish."""
    return integrated(sp.Integral(2 * y**order * half_density(), (y, 0, sp.oo)), SCALE)


@MODEL.formula("Mean absolute value", Label("E|X|"), SCALE, _SOURCE)
def mean_absolute() -> Derivation:
    return _from_density("Integrate against the density.", "E|X|", absolute_moment(1))


@MODEL.formula("Variance", Label("Var X"), SCALE, _SOURCE)
def variance() -> Derivation:
    return _from_density("The mean is 0. Integrate $x²$.", "Var X", absolute_moment(2))


@MODEL.formula("Fourth moment", Label("E[X^4]"), SCALE, _SOURCE)
def fourth_moment() -> Derivation:
    text = "Integrate $x^4$ against the density."
    return _from_density(text, "E[X^4]", absolute_moment(4))
