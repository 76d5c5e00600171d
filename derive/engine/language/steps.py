"""The steps of a derivation, and the one that leads to the value where a result reads 0/0."""

from dataclasses import dataclass

import sympy as sp

from derive.engine.algebra.limits import Locus, Singularity
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.series import series
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.system.errors import DerivationError

__all__ = ["Equation", "Step", "singular_step"]

_SMALL = sp.Symbol("small.", positive=True)
_TIMES = {1: "once", 2: "twice"}


@dataclass(init=False, unsafe_hash=True)
class Equation:
    """A chain `a = b = c`, and when it holds."""

    sides: tuple[sp.Expr, ...]
    when: str

    def __init__(self, *sides: sp.Expr | int, when: str = "") -> None:
        self.sides = tuple(sp.sympify(side, strict=True) for side in sides)
        self.when = when

    @property
    def residual(self) -> sp.Expr:
        return self.sides[0] - self.sides[-1]


@dataclass(init=False, unsafe_hash=True)
class Step:
    """A sentence or two, with `$...$` around mathematics, and the equations that follow.

    Equal steps of several formulas are printed once.
    """

    text: str
    equations: tuple[Equation, ...]

    def __init__(self, text: str, *equations: Equation) -> None:
        self.text = text
        self.equations = equations


def singular_step(
    symbol: sp.Expr, general: sp.Expr, singularity: Singularity, notation: Notation
) -> Step:
    """L'Hôpital's rule on `general`, with both derivatives shown so that a reader can redo it."""
    locus = singularity.locus
    variable = notation.text(locus.symbol)
    place = f"{variable} = {notation.text(locus.value)}"
    opening = f"At ${place}$ the result reads 0/0, and its value is the limit."
    result = Equation(symbol, singularity.value, when=place)
    numerator, denominator = sp.fraction(sp.together(general))
    order = _order_of_zero(denominator, locus)
    if order < 1:  # the 0/0 lies inside a function, as in exp(expm1(x)/x)
        return Step(opening, result)

    above, below = (_derivative(part, locus, order) for part in (numerator, denominator))
    if not is_zero(above / below - singularity.value):
        raise DerivationError(f"l'Hôpital's rule does not give the limit of {general}.")
    primes = "′" * order
    return Step(
        f"{opening} Write it as $N/D$, and differentiate both "
        f"{_TIMES.get(order, f'{order} times')} in ${variable}$. The lower derivatives vanish "
        "there, so l'Hôpital's rule gives the ratio of these.",
        Equation(Label("N"), numerator),
        Equation(Label("D"), denominator),
        Equation(Label(f"N{primes}"), above, when=place),
        Equation(Label(f"D{primes}"), below, when=place),
        result,
    )


def _taylor(part: sp.Expr, locus: Locus, order: int) -> dict[int, sp.Expr]:
    """The coefficients that are not zero, up to this power of the distance from the locus."""
    return series(part.subs(locus.symbol, locus.value + _SMALL), _SMALL, order).coefficients


def _order_of_zero(part: sp.Expr, locus: Locus) -> int:
    order = 2
    while not (coefficients := _taylor(part, locus, order)):
        order *= 2
    return min(coefficients)


def _derivative(part: sp.Expr, locus: Locus, order: int) -> sp.Expr:
    return reduced(sp.factorial(order) * _taylor(part, locus, order).get(order, sp.S.Zero))
