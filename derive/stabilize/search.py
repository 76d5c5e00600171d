"""Try the methods in turn, and keep the first that is accurate or else the best."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp

from derive.domain import Domain
from derive.errors import StabilizeError
from derive.prove.generators import Generators, as_fraction, exponentials, no_hyperbolics
from derive.prove.limits import Locus, Singularity
from derive.stabilize.corners import corner_forms, corners
from derive.stabilize.differences import difference_forms
from derive.stabilize.elementary import Array
from derive.stabilize.parts import integral_forms, is_nested, nested_tree, splittings
from derive.stabilize.piece import Form, Piece
from derive.stabilize.plain import as_written
from derive.stabilize.remainders import remainder_forms
from derive.stabilize.rounding import Estimate, Samples
from derive.stabilize.sampling import sample
from derive.stabilize.space import Space
from derive.stabilize.special import delicate_places, special_values, vanishing_bases
from derive.tree import Condition, Node, Op, Test, Var

__all__ = ["Search"]

# In units of 2**-53. The promise allows 9000, and an exponent of 700 alone costs some thousands.
_ACCURATE = 6000.0
_MAX_DEPTH = 5
# Over one denominator, more than these are slow to treat as one sum, and seldom need to be.
_MANY_EXPONENTIALS = 8


class Search:
    """Finds the forms of one formula, and collects the routines that they call."""

    def __init__(self) -> None:
        self.routines: dict[str, Piece] = {}
        self._calls: dict[tuple[sp.Expr, Domain, str], Node] = {}
        self._depth = 0

    def piece(self, expression: sp.Expr, domain: Domain, role: str = "formula") -> Piece:
        if self._depth > _MAX_DEPTH:
            raise StabilizeError("the formula is nested too deeply.")
        self._depth += 1
        try:
            if expression.has(sp.Integral):
                forms = list(integral_forms(expression, domain, self.call))
            elif corners(expression):
                forms = list(corner_forms(expression, domain, self.call))
            else:
                forms = self._best(expression, domain, role)
        finally:
            self._depth -= 1
        return Piece(expression, domain, tuple(forms), integrand=role == "integrand")

    def call(self, expression: sp.Expr, domain: Domain, stem: str) -> Node:
        if (expression, domain, stem) not in self._calls:
            piece = self.piece(expression, domain, stem)
            tree = piece.forms[0].tree
            if len(piece.forms) > 1 or piece.integrand:
                count = sum(name.startswith(stem) for name in self.routines)
                name = f"{stem}{count + 1}"
                self.routines[name] = piece
                tree = Op(f"call:{name}", *(Var(s.name) for s in piece.parameters))
            self._calls[expression, domain, stem] = tree
        return self._calls[expression, domain, stem]

    def _at(self, special: Singularity, domain: Domain) -> Form:
        gap = as_written(sp.numer(sp.together(special.locus.gap)))
        if any(each.base == 0 for each in special.value.atoms(sp.Pow)):
            return Form((Condition(gap, Test.ZERO),), as_written(special.value))
        return Form((Condition(gap, Test.ZERO),), self.call(special.value, domain, "limit"))

    def _best(self, expression: sp.Expr, domain: Domain, role: str) -> list[Form]:
        ends, inside = vanishing_bases(expression, domain)
        singular = special_values(expression, inside)
        marks = [each.locus for each in singular] + delicate_places(expression, inside)
        samples = sample(inside, marks, self.routines)
        # A limit this simple is worth a branch in any case: whole answers then come out whole.
        plain = [s for s in singular if _is_plain(s.value) and not special_values(s.value, inside)]
        on = {s: samples.values(as_written(s.locus.gap)) == 0 for s in singular}
        found: list[tuple[list[Form], list[Singularity], Array]] = []
        failure: StabilizeError | None = None
        for method in self._methods(expression, inside, samples, [s.locus for s in plain], role):
            try:
                forms = method()
            except StabilizeError as error:
                failure = failure or error
                continue
            estimate = samples.run(forms)
            limits = [s for s in singular if s in plain or np.isnan(estimate.value[on[s]]).any()]
            errors = _of_exponential(estimate) if role == "exponent" else estimate.relative()
            for each in limits:
                errors[on[each]] = 0
            found.append((forms, limits, errors))
            if not (~np.isinf(estimate.value) & (errors > _ACCURATE)).any():
                del found[:-1]
                break
        if not found:
            raise failure or StabilizeError(f"{expression} has no floating-point form.")
        table = np.array([errors for _, _, errors in found])
        avoidable = table > np.maximum(_ACCURATE, 16 * table.min(axis=0))
        forms, limits, _ = found[int(avoidable.sum(axis=1).argmin())]
        return [*(self._at(each, domain) for each in (*ends, *limits)), *forms]

    def _methods(
        self, expression: sp.Expr, domain: Domain, samples: Samples, limits: list[Locus], role: str
    ) -> Iterator[Callable[[], list[Form]]]:
        by_terms = self._term_by_term(expression, domain) if role != "term" else iter(())
        if _exponential_count(expression) > _MANY_EXPONENTIALS:
            yield from by_terms
        if is_nested(expression):
            yield lambda: [Form((), nested_tree(expression, domain, self.call))]
        else:
            space = Space(expression, domain)
            for each in (*space.with_ratios(), space)[-4:]:
                yield partial(remainder_forms, each, samples, limits)
            yield partial(difference_forms, space, samples)
        yield from by_terms
        yield lambda: [Form((), as_written(expression))]

    def _term_by_term(
        self, expression: sp.Expr, domain: Domain
    ) -> Iterator[Callable[[], list[Form]]]:
        with suppress(StabilizeError):
            for tree in splittings(expression, domain, self.call):
                yield partial(list, [Form((), tree)])


def _exponential_count(expression: sp.Expr) -> int:
    generators = Generators(expression)
    return len(generators.terms(as_fraction(generators.rational(expression))[0]))


def _of_exponential(exponent: Estimate) -> Array:
    """An exponent's error is the relative error of its exponential, until that is 0 or infinite."""
    return np.where(abs(exponent.value) < 750, exponent.error, exponent.relative(floor=1))


def _is_plain(expression: sp.Expr) -> bool:
    return not exponentials(no_hyperbolics(expression)) and not expression.has(sp.log)
