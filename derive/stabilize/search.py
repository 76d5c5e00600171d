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
from derive.stabilize.ends import value_on
from derive.stabilize.logarithms import logarithm_forms, logged_sums, shifted_forms
from derive.stabilize.parts import (
    has_mixed_exponents,
    integral_forms,
    is_nested,
    nested_tree,
    splittings,
)
from derive.stabilize.piece import Form, Piece
from derive.stabilize.plain import as_written
from derive.stabilize.remainders import remainder_forms
from derive.stabilize.rounding import Estimate, Mask, Samples
from derive.stabilize.sampling import sample
from derive.stabilize.space import Space, is_root
from derive.stabilize.special import (
    delicate_places,
    simple_places,
    special_values,
    vanishing_bases,
)
from derive.stabilize.truth import Truth
from derive.tree import Condition, Node, Op, Test, Var

__all__ = ["Search"]

# In units of 2**-53. The promise allows 9000, and an exponent of 700 alone costs some thousands.
_ACCURATE = 6000.0
_HOPELESS = 1e13
_MAX_RESCUES = 3
_MAX_DEPTH = 8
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
            elif role == "logarithm":
                forms = list(logarithm_forms(expression, domain, self.call))
            elif corners(expression, domain):
                forms = list(corner_forms(expression, domain, self.call))
            else:
                forms = self._best(expression, domain, role)
        finally:
            self._depth -= 1
        return Piece(expression, domain, tuple(forms), integrand=role == "integrand")

    def call(self, expression: sp.Expr, domain: Domain, stem: str) -> Node:
        domain = domain.needed_by(expression)
        if (expression, domain, stem) not in self._calls:
            piece = self.piece(expression, domain, stem)
            word = f"plain_{stem}" if piece.is_one_tree else stem
            name = f"{word}{sum(each.startswith(word) for each in self.routines) + 1}"
            self.routines[name] = piece
            call = Op(f"call:{name}", *(Var(s.name) for s in piece.parameters))
            self._calls[expression, domain, stem] = call if call.args else piece.forms[0].tree
        return self._calls[expression, domain, stem]

    def _at(self, special: Singularity, domain: Domain) -> Form:
        here = (Condition(as_written(sp.numer(sp.together(special.locus.gap))), Test.ZERO),)
        has_zero = any(each.base == 0 for each in special.value.atoms(sp.Pow))
        if has_zero and not corners(special.value, domain):
            return Form(here, as_written(special.value))
        return Form(here, self.call(special.value, domain, "limit"))

    def _best(self, expression: sp.Expr, domain: Domain, role: str) -> list[Form]:
        ends, inside = vanishing_bases(expression, domain)
        singular = special_values(expression, inside)
        marks = [each.locus for each in singular] + delicate_places(expression, inside)
        samples = sample(inside, marks, self.routines)
        truth = Truth(expression, inside, samples)
        # A limit this simple is worth a branch in any case: whole answers then come out whole.
        plain = [s for s in singular if _is_plain(s.value) and not special_values(s.value, inside)]
        on = {s: samples.values(as_written(s.locus.gap)) == 0 for s in singular}
        # Parts that each take their own limit need not give the limit of the whole.
        always = singular if is_nested(expression) else plain
        found: list[tuple[list[Form], Array]] = []
        failure: StabilizeError | None = None
        for method in self._methods(expression, inside, samples, [s.locus for s in plain], role):
            try:
                forms = method()
            except StabilizeError as error:
                failure = failure or error
                continue
            estimate = samples.run(forms)
            limits = [s for s in singular if s in always or np.isnan(estimate.value[on[s]]).any()]
            errors = _errors(estimate, truth, role)
            for each in limits:
                errors[on[each]] = 0
            rescues = self._rescues(expression, inside, truth, errors, role)
            found.append(([*(self._at(s, domain) for s in limits), *rescues, *forms], errors))
            if not (errors > _ACCURATE).any():
                del found[:-1]
                break
        if not found:
            raise failure or StabilizeError(f"{expression} has no floating-point form.")
        table = np.array([errors for _, errors in found])
        avoidable = table > np.maximum(_ACCURATE, 16 * table.min(axis=0))
        forms, _ = found[int(avoidable.sum(axis=1).argmin())]
        return [*(self._at(each, domain) for each in ends), *forms]

    def _rescues(
        self, expression: sp.Expr, domain: Domain, truth: Truth, errors: Array, role: str
    ) -> list[Form]:
        """Branches for the places where a form fails by itself, as where its dominant term has the
        coefficient 0. `errors` is updated."""
        samples, forms = truth.samples, []
        for locus in (
            simple_places(domain) if role != "outer" and (errors > _HOPELESS).any() else ()
        ):
            on, lost = samples.values(as_written(locus.gap)) == 0, errors > _HOPELESS
            matters = all(expression.has(each) for each in locus.gap.free_symbols)
            if len(forms) == _MAX_RESCUES or not (matters and _stands_out(lost, on)):
                continue
            if (value := value_on(expression, domain, locus)) is not None and value != expression:
                with suppress(StabilizeError):
                    form = self._at(Singularity(locus, value), domain)
                    there = _errors(samples.estimate(form.tree), truth, role, on)
                    if 2 * (there > _HOPELESS)[on].sum() <= lost[on].sum():
                        errors[on] = there[on]
                        forms.append(form)
        return forms

    def _methods(
        self, expression: sp.Expr, domain: Domain, samples: Samples, limits: list[Locus], role: str
    ) -> Iterator[Callable[[], list[Form]]]:
        def nested(**options: bool) -> list[Form]:
            return [Form((), nested_tree(expression, domain, self.call, **options))]

        by_terms = self._term_by_term(expression, domain) if role != "term" else iter(())
        if _exponential_count(expression) > _MANY_EXPONENTIALS:
            yield from by_terms
        if is_nested(expression):
            sums = logged_sums(no_hyperbolics(expression))
            shifted = [
                partial(shifted_forms, expression, domain, self.call, near)
                for near in ((False, True) if sums else ())
            ]
            # A square root is more accurate than the exponential of half a logarithm.
            has_root = any(map(is_root, expression.atoms(sp.Pow)))
            yield from (nested, *shifted) if has_root else (*shifted, nested)
            yield partial(nested, apart=True)
        else:
            space = Space(expression, domain)
            for each in (*space.with_ratios(), space)[-4:]:
                yield partial(remainder_forms, each, samples, limits)
            yield partial(remainder_forms, space, samples, limits, wide=True)
            yield partial(difference_forms, space, samples)
            if role not in ("outer", "term") and has_mixed_exponents(expression):
                yield partial(nested, mixed=True)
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


def _errors(estimate: Estimate, truth: Truth, role: str, rows: Mask | bool = True) -> Array:
    """Infinity is right where the formula overflows, and 0 wrong where it does not underflow."""
    errors = _of_exponential(estimate) if role == "exponent" else estimate.relative()
    infinite, zero = np.isinf(estimate.value) & rows, (estimate.value == 0) & rows
    errors[infinite & ~truth.refutes(estimate.value, infinite)] = 0
    if role != "exponent":
        errors[truth.refutes(estimate.value, zero & (errors <= _ACCURATE))] = np.inf
    return errors


def _stands_out(lost: Mask, on: Mask) -> bool:
    """Are failures more than twice as common on the locus as off it?"""
    return bool(lost[on].sum() * (~on).sum() > 2 * lost[~on].sum() * on.sum())


def _of_exponential(exponent: Estimate) -> Array:
    """An exponent's error is the relative error of its exponential, until that is 0 or infinite."""
    return np.where(abs(exponent.value) < 750, exponent.error, exponent.relative(floor=1))


def _is_plain(expression: sp.Expr) -> bool:
    return not exponentials(no_hyperbolics(expression)) and not expression.has(sp.log)
