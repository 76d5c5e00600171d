"""Forms of an integrand that keep their digits across the whole range.

The rule gives each node's distances from both ends, `t` and `rest`, each with a small relative
error. Every sum in the integrand takes whichever of a few equal forms loses least at the samples.
"""

from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp

from derive.engine.algebra.binders import BINDERS
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import as_fraction, cancel, coefficients, factor
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in
from derive.engine.floats import operations as ops
from derive.engine.functions.held import held
from derive.engine.stabilize.loops.peaks import exponent_and_rest, terms_in
from derive.engine.stabilize.loops.regions import Region
from derive.system.errors import StabilizeError

__all__ = ["IntegrandForms"]

_LOG1P, _EXPM1 = held("log1p", ops.LOG1P), held("expm1", ops.EXPM1)
_PHI2 = held("phi2", ops.Remainder(2))
_TOLERATED = 32.0  # in units of 2**-53
_NEGLIGIBLE, _VANISHED = -60.0, -750.0  # exponents
_RARE = 0.01  # a share of the samples, which their own rounding may account for
_SMALL = sp.S.Half


class IntegrandForms:
    """`constants` has a symbol for each part that does not vary along the range."""

    def __init__(
        self,
        region: Region,
        t: sp.Symbol,
        rest: sp.Symbol,
        length: sp.Expr,
        new_symbol: Callable[[sp.Expr], sp.Symbol],
    ) -> None:
        self._new_symbol = new_symbol
        self._region, self._t, self._rest, self._length = region, t, rest, length
        self.constants: dict[sp.Expr, sp.Symbol] = {}
        #: The sums that cancel in every form that was tried.
        self.cancelling: dict[sp.Expr, sp.Expr] = {}

    def integrand(self, body: sp.Expr) -> sp.Expr:
        exponent, others = exponent_and_rest(body, self._region)
        if exponent == 0 or self._t not in symbols_in(exponent):
            return self.form(body)
        self._region = self._region.focused(exponent, self._t, self._rest)
        chosen = self._best(exponent, list(self._of_exponent(exponent)), floor=1.0)
        self._region = self._region.only(~(self._region.values(chosen) < _NEGLIGIBLE))
        return self.form(others) * sp.exp(chosen, evaluate=False)

    def form(self, node: sp.Basic) -> sp.Basic:
        if node.is_Atom:
            return node
        if isinstance(node, sp.Expr) and symbols_in(node).isdisjoint((self._t, self._rest)):
            return self._constant(node)
        if isinstance(node, BINDERS):
            return node
        if node.is_Mul:
            scale, shape = node.as_independent(self._t, self._rest, as_Add=False)
            return sp.Mul(self.form(scale), *map(self.form, sp.Mul.make_args(shape)))
        if node.is_Add and self._rest not in symbols_in(node):
            return self._best(node, list(self._of_sum(node)))
        if isinstance(node, sp.log) and self._rest not in symbols_in(node):
            return self._best(node, list(self._of_logarithm(node.args[0])))
        return self._around(node)

    def _around(self, node: sp.Basic) -> sp.Basic:
        return node.func(*map(self.form, node.args))

    def _constant(self, value: sp.Expr) -> sp.Expr:
        if -value in self.constants or (value.could_extract_minus_sign() and not value.is_Add):
            return -self.form(-value)
        if value.is_Pow and value.exp == -1:
            return 1 / self.form(value.base)
        if value not in self.constants:
            symbol = self.constants[value] = self._new_symbol(value)
            self._region = self._region.with_values({symbol: self._region.values(value)})
        return self.constants[value]

    def _best(self, node: sp.Expr, forms: list[sp.Expr], floor: float = 0.0) -> sp.Expr:
        """The first that loses digits nowhere, or else at the fewest samples."""
        losses = []
        for each in forms:
            value, error = self._region.estimate(each)
            with np.errstate(all="ignore"):
                is_lost = ~(error <= _TOLERATED * (abs(value) + floor + 1e-280))
            losses.append(np.count_nonzero(is_lost & ~((floor > 0) & (value < _VANISHED))))
        best = forms[losses.index(min(losses))]
        is_hopeless = min(losses) > _RARE * self._region.samples.size
        if is_hopeless and node.is_Add and coefficients(node, self._t) is None:
            self.cancelling[best] = node
        return best

    # Equal forms, the plainest first

    def _sum_of(self, whole: sp.Expr, terms: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        """Once they are proved to add up to `whole`."""
        self._require_equal(sp.Add(*(scale * shape for shape, scale in terms.items())), whole)
        return sp.Add(*(self.form(_tidy(x)) * self.form(shape) for shape, x in terms.items()))

    def _require_equal(self, form: sp.Expr, whole: sp.Expr) -> None:
        meanings: dict[type, Callable[[sp.Expr], sp.Expr]] = {
            _LOG1P: lambda u: sp.log(1 + u),
            _EXPM1: lambda z: sp.exp(z) - 1,
            _PHI2: lambda z: (sp.exp(z) - 1 - z) / z**2,
        }
        plain = rebuilt(form, (*meanings,), lambda call: meanings[call.func](*call.args))
        if not is_zero(plain.xreplace({self._rest: self._length - self._t}) - whole):
            raise StabilizeError(f"{form} is not proved equal to {whole}.")

    def _of_sum(self, total: sp.Expr) -> Iterator[sp.Expr]:
        t, terms = self._t, terms_in(total, self._t)
        yield self._sum_of(total, terms)
        powers = coefficients(total, t)
        if powers and self._length != sp.oo:
            outside = t if powers[-1] == 0 else sp.S.One
            turned = cancel(total / outside).xreplace({t: self._length - self._rest})
            yield outside * self._sum_of(cancel(total / outside), terms_in(turned, self._rest))
        if any(isinstance(each, sp.exp) for each in terms):
            ends = [sp.S.Zero] if self._length == sp.oo else [sp.S.Zero, self._length]
            for end in ends:
                for is_rising in (False, True):
                    yield self._sum_of(total, self._from_end(terms, end, is_rising))
        above, below = as_fraction(total)
        if t in symbols_in(below) and coefficients(above, t) and coefficients(below, t):
            yield self.form(above) / self.form(below)

    def _from_end(
        self, terms: dict[sp.Expr, sp.Expr], end: sp.Expr, is_rising: bool
    ) -> dict[sp.Expr, sp.Expr]:
        """Each exponential as its value at that end, and the change from there."""
        found = {sp.S.One: terms.get(sp.S.One, sp.S.Zero)}
        for shape, scale in terms.items():
            if isinstance(shape, sp.exp):
                there = shape.xreplace({self._t: end})
                change = sp.expand(shape.args[0] - shape.args[0].xreplace({self._t: end}))
                found[sp.S.One] += scale * there
                shape, scale = (
                    (shape * _EXPM1(-change), -scale)
                    if is_rising
                    else (_EXPM1(change), scale * there)
                )
            if shape != 1:
                found[shape] = found.get(shape, sp.S.Zero) + scale
        return found

    def _of_logarithm(self, argument: sp.Expr) -> Iterator[sp.Expr]:
        yield sp.log(self.form(argument))
        yield _LOG1P(self.form(argument - 1))
        if coefficients(argument, self._t):
            yield -_LOG1P(self.form(1 - argument) / self.form(argument))
        is_near = sp.Lt(sp.Abs(self.form(argument - 1)), _SMALL, evaluate=False)
        yield sp.Piecewise(
            (_LOG1P(self.form(argument - 1)), is_near), (sp.log(self.form(argument)), True)
        )

    def _of_exponent(self, exponent: sp.Expr) -> Iterator[sp.Expr]:
        """Near a peak its terms' slopes cancel, so there they are added before `t` is known."""
        forms = list(self._of_sum(exponent))
        yield from forms
        t, sizes, near = self._t, [], sp.S.Zero
        for shape, scale in terms_in(exponent, t).items():
            line = coefficients(shape.args[0], t) if isinstance(shape, sp.exp | sp.log) else None
            if not (line and len(line) == 2):
                near += scale * shape
                continue
            if isinstance(shape, sp.exp):
                z = line[0] * t
                near += scale * sp.exp(line[1]) * (1 + z + z**2 * _PHI2(z))
            else:
                z = factor(line[0] / line[1]) * t
                near += scale * (sp.log(line[1]) + z - _LOG1P(z) ** 2 * _PHI2(_LOG1P(z)))
            sizes.append(sp.Abs(self.form(z)))
        if sizes and not has_kind(exponent, *BINDERS):
            try:
                series = self._sum_of(exponent, terms_in(near, t))
            except StabilizeError:  # as for a logarithm whose factors may be negative
                return
            is_near = sp.Lt(sp.Max(*sizes), _SMALL, evaluate=False)
            yield from (sp.Piecewise((series, is_near), (each, True)) for each in forms)


def _tidy(coefficient: sp.Expr) -> sp.Expr:
    """Over one denominator, where its terms can cancel exactly."""
    return factor(coefficient) if coefficient.is_Add else coefficient
