"""A chain's states as stretches: geometric where births over deaths is constant, else products."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import combinations

import sympy as sp

from derive.derivation.equations import require_zero
from derive.derivation.markov.axis import Axis, Span
from derive.derivation.markov.geometric import ClosedStretch, Geometric, is_one_fraction
from derive.derivation.markov.geometric_code import ScaledGeometric
from derive.derivation.markov.lettering import Letters, Parts
from derive.derivation.markov.line import ExactLine, ScaledLine, Stretch
from derive.derivation.markov.products import FactorialStretch, ProductStretch
from derive.derivation.markov.scaled import Routines
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import substituted, symbols_in
from derive.system.errors import InputError

__all__ = ["ChainLines"]

#: A span, with the law of its weights. Its forms are the two rates, and then the functions.
_Row = tuple[Span, Geometric | ProductStretch]


@dataclass(frozen=True, eq=False)
class ChainLines:
    """Lines that can total these `functions` of the state, and perhaps their `resistance` too."""

    axis: Axis
    births: sp.Expr
    deaths: sp.Expr
    letters: Letters
    functions: Sequence[sp.Expr] = ()
    resistance: bool = False

    @cached_property
    def exact(self) -> ExactLine:
        plain = self._rows(()) if self.functions else self._own_rows
        laws = [law if isinstance(law, Geometric) else None for _, law in plain]
        is_closed = all(isinstance(law, Geometric) for _, law in self._own_rows)
        is_short, parts = is_closed and is_one_fraction(laws), Parts(self.letters)

        def line(rows: list[_Row], uncut: ExactLine | None) -> ExactLine:
            stretches: list[Stretch] = [
                ClosedStretch(law, None if is_short else parts)
                if isinstance(law, Geometric)
                else FactorialStretch(*(getattr(law, each.name) for each in fields(law)))
                for _, law in rows
            ]
            return ExactLine(stretches, _forms(rows), parts, is_short, uncut)

        return line(self._own_rows, line(plain, None) if self.functions else None)

    @cached_property
    def scaled(self) -> ScaledLine:
        routines = Routines(self.axis.with_state)
        stretches: list[Stretch] = []
        for place, (span, law) in enumerate(self._own_rows):
            products = self._products(span, min(place, 1))
            if isinstance(law, Geometric) and not products.is_short:
                stretches.append(ScaledGeometric(law, routines))
            else:
                stretches.append(products)
        return ScaledLine(stretches, _forms(self._own_rows), routines, self._has_one_hump())

    @cached_property
    def _own_rows(self) -> list[_Row]:
        return self._rows(self.functions)

    def _spans(self, functions: Sequence[sp.Expr]) -> list[Span]:
        """In the state `n`, the rates are those of the step from `n - 1`."""
        n = self.axis.state
        return self.axis.split(self.deaths, substituted(self.births, {n: n - 1}), *functions)

    def _rows(self, functions: Sequence[sp.Expr]) -> list[_Row]:
        n, zero = self.axis.state, sp.S.Zero
        spans = self._spans(functions)
        at_zero = [self.axis.at(each, zero) for each in functions]
        pairs = zip(spans[0].forms[2:], at_zero, strict=True)
        if not all(is_zero(substituted(form, {n: zero}) - value) for form, value in pairs):
            spans.insert(0, Span(zero, zero, (sp.S.One, sp.S.One, *at_zero)))
        return [(span, self._law(span, min(place, 1))) for place, span in enumerate(spans)]

    def _law(self, span: Span, skipped: int) -> Geometric | ProductStretch:
        """It is geometric if every sum that is wanted of this span closes."""
        (death, birth, *functions), n = span.forms, self.axis.state
        if span.end == span.start + 1:  # one step, whatever its rates
            birth, death = (substituted(each, {n: span.end}) for each in (birth, death))
        ratio = reduced(birth / death)
        law = Geometric(self.axis, span.start, span.end, ratio, skipped, conductance=death)
        is_constant = n not in symbols_in(ratio) and not (self.resistance and death.has(n))
        is_geometric = is_constant and signs(ratio, self.axis.tight) == {1}
        if is_geometric and all(map(law.closes, [sp.S.One, *functions])):
            require_zero(death * law.weight(n) - birth * law.weight(n - 1), "the balance")
            return law
        if span.end == sp.oo:
            raise InputError(
                "with no capacity, births over deaths must end as a constant below 1, and each "
                f"mean must be a finite geometric sum. Here that ratio ends as {ratio}: give a "
                "capacity, or narrow the parameters."
            )
        return self._products(span, skipped)

    def _products(self, span: Span, skipped: int) -> ProductStretch:
        death, birth, *_ = span.forms
        return ProductStretch(self.axis, self.letters, span.start, span.end, skipped, birth, death)

    def _has_one_hump(self) -> bool:
        """Is it proved that births over deaths never rises with the state?"""
        axis, n = self.axis, self.axis.state
        ratios = [(span, span.forms[1] / span.forms[0]) for span in self._spans(())]
        for span, ratio in ratios:
            change = substituted(ratio, {n: n + 1}) - ratio
            if all(1 in signs(change, each) for each in axis.ranges(span)):
                return False
        return all(
            axis.at_most(substituted(after, {n: high.start + 1}), substituted(before, {n: low.end}))
            for (low, before), (high, after) in combinations(ratios, 2)
        )


def _forms(rows: list[_Row]) -> list[tuple[sp.Expr, ...]]:
    return list(zip(*(span.forms[2:] for span, _ in rows), strict=True))
