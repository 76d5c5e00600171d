"""The records of the error functions and the gamma functions."""

import mpmath
import sympy as sp
from flint import arb

from derive.engine.functions.held import held
from derive.engine.functions.record import Function, Need, positive

__all__ = ["SPECIAL"]

_ERFC = held("erfc", positive=True)
_FAR = 100


class loggamma(sp.loggamma):
    """SymPy's own turns into the logarithms of gamma functions at a whole or half number."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return super().eval(x) if x.is_number else None


def _erfc(x: arb) -> arb:
    """Far out, Arb's own gives only a bound. Tricomi's U gives digits."""
    if x > _FAR:
        return (-x * x).exp() * (x * x).hypgeom_u(0.5, 0.5) / arb.pi().sqrt()
    return x.erfc()


def _off_the_poles(x: sp.Expr) -> list[Need]:
    """Of gamma. This is positive but at 0, -1, -2 and so on."""
    return [] if x.is_positive else positive(sp.Max(x, 0) + sp.sin(sp.pi * x) ** 2)


def _difference(name: str, a: sp.Expr, b: sp.Expr | int) -> sp.Expr:
    """By a routine, which is given the gap too: that may be exact where `a` and `b` are rounded."""
    return held(f"{name}_difference")(a, b, a - b)


SPECIAL = (
    Function(
        "erf",
        sp.erf,
        derivative=lambda x: 2 * sp.exp(-(x**2)) / sp.sqrt(sp.pi),
        enclosure=arb.erf,
        precise=mpmath.erf,
        direction=1,
        spellings=dict.fromkeys(["numpy", "js", "rust", "r"]),
        differences=lambda a, b: [_difference("erf", a, b)],
        offsets=lambda x: [(1, -_ERFC(x)), (-1, _ERFC(-x))],
    ),
    Function(
        "erfc",
        sp.erfc,
        derivative=lambda x: -2 * sp.exp(-(x**2)) / sp.sqrt(sp.pi),
        enclosure=_erfc,
        precise=mpmath.erfc,
        definition=lambda x: 1 - sp.erf(x),
        direction=-1,
        spellings=dict.fromkeys(["numpy", "js", "rust", "r"]),
        differences=lambda a, b: [_difference("erf", b, a)],
        offsets=lambda x: [(1, -sp.erf(x)), (2, -_ERFC(-x))],
    ),
    Function(
        "gamma",
        sp.gamma,
        derivative=lambda x: sp.gamma(x) * sp.polygamma(0, x),
        enclosure=arb.gamma,
        precise=mpmath.gamma,
        domain=_off_the_poles,
        # R's own loses three digits towards 171.
        spellings={"c": "tgamma", **dict.fromkeys(["numpy", "js", "rust", "r"])},
    ),
    Function(
        "lgamma",
        loggamma,
        derivative=lambda x: sp.polygamma(0, x),
        enclosure=arb.lgamma,
        precise=mpmath.loggamma,
        domain=positive,
        definition=lambda x: sp.log(sp.gamma(x)),
        # Python's and R's own have no relative accuracy beside 1 and 2.
        spellings={
            **dict.fromkeys(["scipy", "octave"], "gammaln"),
            **dict.fromkeys(["math", "numpy", "js", "rust", "r"]),
        },
        differences=lambda a, b: [_difference("lgamma", a, b)],
        offsets=lambda x: [(0, _difference("lgamma", x, zero)) for zero in (1, 2)],
    ),
    Function(
        "factorial",
        sp.factorial,
        derivative=lambda n: sp.factorial(n) * sp.polygamma(0, n + 1),
        enclosure=lambda n: (n + 1).gamma(),
        precise=mpmath.factorial,
        domain=lambda n: positive(n + 1),
        definition=lambda n: sp.gamma(n + 1),
        is_emitted=False,
    ),
    Function(
        "binomial",
        sp.binomial,
        derivative=lambda n, k: (
            sp.binomial(n, k) * (sp.polygamma(0, n + 1) - sp.polygamma(0, n - k + 1)),
            sp.binomial(n, k) * (sp.polygamma(0, n - k + 1) - sp.polygamma(0, k + 1)),
        ),
        enclosure=lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
        precise=mpmath.binomial,
        # 1/gamma is continuous, and 0 at each pole: so is this for a whole k outside 0..n.
        domain=lambda n, k: positive(n + 1),
        definition=lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
        arity=2,
        is_emitted=False,
    ),
)
