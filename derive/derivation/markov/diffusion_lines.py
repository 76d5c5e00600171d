"""A diffusion's levels as stretches: exponential where drift and variance are constant."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.derivation.markov.axis import Axis, Span
from derive.derivation.markov.geometric import ClosedStretch, Geometric, is_one_fraction
from derive.derivation.markov.geometric_code import ScaledGeometric
from derive.derivation.markov.lettering import Letters, Parts
from derive.derivation.markov.line import ExactLine, ScaledLine, Stretch
from derive.derivation.markov.scaled import Routines
from derive.derivation.markov.smooth import IntegratedStretch, ScaledIntegrals, Smooth
from derive.engine.algebra.polynomials import coefficients, factor, factor_list
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import symbols_in
from derive.system.errors import InputError

__all__ = ["DRIFT", "LETTERS", "VARIANCE", "DiffusionLines"]

#: Their places in a line's `forms`, after the functions.
DRIFT, VARIANCE = -2, -1
#: The roles that the stretches need letters for.
LETTERS = {
    "mass": "GZH",
    "total": "SUV",
    "rate": "kwc",
    "outer": "yξη",
    "inner": "zζω",
    "exponent": "sru",
}


@dataclass(frozen=True, eq=False)
class DiffusionLines:
    """Lines that can total these `functions` of the level."""

    axis: Axis
    drift: sp.Expr
    variance: sp.Expr
    letters: Letters
    functions: Sequence[sp.Expr] = ()

    @property
    def is_geometric(self) -> bool:
        """Is every total one of exponentials?"""
        return all(map(self._geometric, self._spans(self.functions)))

    @cached_property
    def exact(self) -> ExactLine:
        own, plain = self._spans(self.functions), self._spans(())
        is_short = self.is_geometric and is_one_fraction([self._geometric(each) for each in plain])
        parts = Parts(self.letters)

        def stretch(span: Span) -> Stretch:
            if law := self._geometric(span):
                return ClosedStretch(law, None if is_short else parts)
            self._require_an_end(span)
            return IntegratedStretch(self._smooth(span))

        def line(spans: list[Span], uncut: ExactLine | None) -> ExactLine:
            return ExactLine([*map(stretch, spans)], _forms(spans), parts, is_short, uncut)

        return line(own, line(plain, None) if self.functions else None)

    @cached_property
    def scaled(self) -> ScaledLine:
        """Cut at the drift's zeros too, so that each stretch has its peak at one end."""
        routines, spans = Routines(self.axis.with_state), []
        stretches: list[Stretch] = []
        for whole in self._spans(self.functions):
            if law := self._geometric(whole):
                stretches.append(ScaledGeometric(law, routines))
                spans.append(whole)
                continue
            signed = whole._replace(forms=(self._sign(whole.forms[DRIFT]), *whole.forms))
            for span in self.axis.cut(signed):
                sign, *forms = span.forms
                tilt = None if self.axis.state in symbols_in(sign) else sign
                stretches.append(ScaledIntegrals(self._smooth(span), tilt, routines))
                spans.append(span._replace(forms=tuple(forms)))
        return ScaledLine(stretches, _forms(spans), routines)

    def _spans(self, functions: Sequence[sp.Expr]) -> list[Span]:
        """The rates come first while the line is cut, since their cuts matter most."""
        spans = self.axis.split(self.drift, self.variance, *functions)
        return [each._replace(forms=(*each.forms[2:], *each.forms[:2])) for each in spans]

    def _sign(self, drift: sp.Expr) -> sp.Expr:
        """An expression with its sign, in which the level only chooses between pieces."""
        sign, factors = factor_list(drift)
        for base, power in factors:
            if self.axis.state not in symbols_in(base):
                sign *= base ** (power % 2)
            elif power % 2 and signs(base, self.axis.with_state) != {1}:
                sign *= sp.Piecewise((-1, sp.Lt(base, 0)), (1, True))
        return sign

    def _smooth(self, span: Span) -> Smooth:
        *_, drift, variance = span.forms
        rate = factor(2 * drift / variance)
        return Smooth(self.axis, self.letters, span.start, span.end, rate, variance)

    def _geometric(self, span: Span) -> Geometric | None:
        """None unless every integral that is wanted of this span is one of exponentials."""
        *functions, drift, variance = span.forms
        rate = factor(2 * drift / variance)
        law = Geometric(self.axis, span.start, span.end, rate, density=1 / variance)
        is_constant = self.axis.state not in symbols_in(drift) | symbols_in(variance)
        return law if is_constant and all(map(law.closes, [sp.S.One, *functions])) else None

    def _require_an_end(self, span: Span) -> None:
        """Or else an integral to infinity that is known to be finite."""
        *_, drift, variance = span.forms
        if span.end == sp.oo and not self._is_bell_curve(span):
            raise InputError(
                "with no capacity, the variance must end as a constant, the drift as a negative "
                "constant or a falling line, and each mean must close. Here they end as "
                f"{variance} and {drift}: give a capacity, or narrow the parameters."
            )

    def _is_bell_curve(self, span: Span) -> bool:
        *functions, drift, variance = (coefficients(each, self.axis.state) for each in span.forms)
        if drift is None or variance is None or None in functions:
            return False
        return len(variance) == 1 and len(drift) == 2 and signs(drift[0], self.axis.tight) == {-1}


def _forms(spans: list[Span]) -> list[tuple[sp.Expr, ...]]:
    return list(zip(*(each.forms for each in spans), strict=True))
