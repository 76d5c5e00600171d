"""Stable Lévy motion reflected at 0 and kappa, from its jump measure and a balance of flows.

Its results hold special functions, so they are not emitted: `derive.solve.stable` evaluates them.
"""

from functools import cache

import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.scaling_exponents import eta, kappa, rate
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.series import series
from derive.engine.formula import Equation, Step
from derive.engine.language.display.markup import Label
from derive.engine.prove.antiderivatives import antiderivative
from derive.system.errors import DerivationError

alpha, gamma, b, c = sp.symbols("alpha gamma b c", positive=True)
s, x, y = sp.symbols("s x y", positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
z = sp.Symbol("z", real=True)

LABELS = {alpha: Label("α"), gamma: Label("γ")}
#: The rate of jumps larger than `y`.
JUMPS = gamma * y**-alpha
IN_ALPHA = {b: alpha - 1}


def with_gammas(expression: sp.Expr) -> sp.Expr:
    """With `Γ(u + 1)` written `u Γ(u)`, so that the zero test can match them."""
    return expression.replace(sp.gamma, lambda at: sp.expand_func(sp.gamma(sp.expand(at))))


def power_transform(power: sp.Expr) -> sp.Expr:
    """The Laplace transform of `x**power`, for `power > -1`. This is Euler's integral."""
    return sp.gamma(power + 1) / s ** (power + 1)


def _inverse(term: sp.Expr) -> sp.Expr:
    """The function of `x` whose transform is this multiple of a power of `s`."""
    power = sp.expand(reduced(-s * term.diff(s) / term) - 1)
    weight = term.subs(s, 1) / sp.gamma(power + 1)
    require_zero(weight * power_transform(power) - term, "an inverse transform")
    return weight * x**power


def _beyond(integrand: sp.Expr) -> sp.Expr:
    """The integral over `y > x` of a multiple of `y**-alpha`, which vanishes far out."""
    primitive = antiderivative(integrand, y)
    if primitive is None:
        raise DerivationError(f"{integrand} has no known integral.")
    return -primitive.subs(y, x)


@cache
def overshoot() -> sp.Expr:
    """The rate at which jumps carry content past a level that lies `x` above."""
    return sp.powsimp(_beyond(JUMPS).subs(alpha, b + 1))


@cache
def whole_jumps() -> sp.Expr:
    """The rate at which the jumps larger than `x` bring content, counted in full."""
    return _beyond(sp.powsimp(-y * JUMPS.diff(y)))


def _overshoot_transform() -> sp.Expr:
    return overshoot().subs(x, 1) * power_transform(-b)


@cache
def coefficient() -> sp.Expr:
    """`c`, such that the centred jumps have the Laplace exponent `c s**alpha`."""
    value = _overshoot_transform().subs(s, 1)
    require_zero(s**2 * _overshoot_transform() - value * s ** (b + 1), "the Laplace exponent")
    return value


@cache
def scale_transform() -> sp.Expr:
    """The transform of `W`, which is the distribution function over the rate of pushing at 0."""
    unknown = sp.Symbol("w.")
    flow = eta * unknown + s * unknown * c / coefficient() * _overshoot_transform()
    return solve_linear([flow - 1 / s], [unknown])[unknown]


@cache
def scale_term() -> sp.Expr:
    """Term `k` of `W(x)`, from the geometric series of its transform. It is then verified."""
    first = scale_transform().subs(eta, 0)
    ratio = reduced(1 - first / scale_transform())
    shrink = ratio.subs(s, 1)
    term = shrink**k * _inverse(first * (ratio / shrink) ** k)
    require_zero(with_gammas(carried(term.subs(k, 0)) - 1), "the balance of the first term")
    require_zero(
        with_gammas(eta * term + carried(term.subs(k, k + 1))), "the balance of each later term"
    )
    return term


def carried(term: sp.Expr) -> sp.Expr:
    """What jumps carry past `x`, from content whose distribution function is this power of `x`."""
    power = sp.expand(reduced(x * term.diff(x) / term))
    convolved = s * power_transform(power) * c / coefficient() * _overshoot_transform()
    return term.subs(x, 1) * _inverse(convolved)


def mittag_leffler_term(second: sp.Expr) -> sp.Expr:
    """Term `k` of `E_{b,second}(z)`."""
    return z**k / sp.gamma(b * k + second)


ARGUMENT = -eta * kappa**b / c


@cache
def loss_terms() -> tuple[sp.Expr, sp.Expr]:
    """Term `k` of the loss rate's numerator and denominator: the overshoot past kappa, and `W`."""
    above, below = (each.subs(x, kappa) for each in (carried(scale_term()), scale_term()))
    power = (-eta / c) ** k * kappa ** (b * k)
    for term, candidate in (
        (above, mittag_leffler_term(sp.S.One)),
        (below, kappa**b / c * mittag_leffler_term(b + 1)),
    ):
        require_zero(with_gammas(term - candidate.subs(z**k, power)), "a Mittag-Leffler term")
    return above, below


def unbounded_transform() -> sp.Expr:
    """The transform of the density without an upper barrier, where the pushing at 0 is `eta`."""
    return reduced(eta * s * scale_transform())


@cache
def far_tail() -> sp.Expr:
    """What `P(Q > x)` is asymptotic to without an upper barrier, by Karamata's theorem."""
    small = sp.Symbol("small.", positive=True)
    shortfall = (1 - unbounded_transform()).subs(s**b, small)
    power, weight = min(series(shortfall, small, 1).coefficients.items())
    return reduced(_inverse(weight * s ** (b * power - 1)).subs(c, coefficient()))


def far_loss() -> sp.Expr:
    """The loss rate for a large `kappa`. It is `eta` times the odds of that tail."""
    return eta * far_tail().subs(x, kappa)


def _shown(expression: sp.Expr) -> sp.Expr:
    """As text, SymPy's name for the function would read as the parameter."""
    return expression.replace(sp.gamma, sp.Function("Γ"))


def stable_steps() -> tuple[Step, ...]:
    W, J = sp.Function("W"), sp.Function("J")
    loss_terms()
    general = _shown(mittag_leffler_term(Label("β")))
    plain, integral = Label("E_b(z)"), Label("E_{b,α}(z)")
    return (
        Step(
            "Jumps larger than $y$ come at the rate $γy^{−α}$, with $1 < α < 2$, and the mean "
            "drift is $−η$. Put $b = α − 1$. Only a jump's overshoot passes a level, so from $x$ "
            "below it content is carried past at the rate",
            Equation(J(x), sp.Integral(JUMPS, (y, x, sp.oo)), overshoot()),
        ),
        Step(
            "In the steady state the content below $x$ has no trend: the pushing at 0 makes up "
            "for the drift and for what is carried past $x$. Let $W$ be the distribution function "
            "over that rate of pushing. Its equation does not involve $κ$.",
            Equation(eta * W(x) + sp.Integral(J(x - y) * Label("W′(y)"), (y, 0, x)), 1),
        ),
        Step(
            "Take Laplace transforms.",
            Equation(Label("w(s)"), scale_transform()),
            Equation(c, _shown(coefficient())),
        ),
        Step(
            "Expand in powers of $s^{−b}$ and invert term by term. The series is entire in $x^b$, "
            "and its terms are proved to satisfy the equation, for either sign of $η$.",
            Equation(W(x), sp.Sum(_shown(scale_term()), (k, 0, sp.oo))),
        ),
        Step(
            "The distribution function is $W(x)/W(κ)$, and what is carried past $κ$ is lost. In "
            "the Mittag-Leffler functions, with $E_b = E_{b,1}$, the loss rate is",
            Equation(rate, c * plain / (kappa**b * integral)),
            Equation(z, ARGUMENT),
            Equation(Label("E_{b,β}(z)"), sp.Sum(general, (k, 0, sp.oo))),
        ),
        Step(
            "For $η > 0$, Karamata's Tauberian theorem, which is cited, gives the loss rate at a "
            "large $κ$.",
            Equation(Label("lim κ^b π"), reduced(kappa**b * far_loss())),
        ),
    )
