"""Try the methods in turn, and keep the first that is accurate or else the best."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus, Singularity
from derive.engine.algebra.normal_form import exponentials, no_hyperbolics
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.error_bounds import Estimate, Mask, Samples
from derive.engine.floats.piece import Form, Piece, Role
from derive.engine.floats.portable_functions import Array
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Condition, Node, Op, Test, Var
from derive.engine.stabilize.methods import METHODS
from derive.engine.stabilize.parts.corners import corner_forms, corners
from derive.engine.stabilize.parts.logarithms import (
    logarithm_forms,
)
from derive.engine.stabilize.parts.nested_parts import (
    integral_forms,
    is_nested,
)
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.singular_places import (
    delicate_places,
    gap_tree,
    simple_places,
    special_values,
    vanishing_bases,
)
from derive.engine.stabilize.true_sizes import Truth
from derive.engine.stabilize.values_on_loci import is_undefined, value_on
from derive.system.errors import InputError, StabilizeError

__all__ = ["Search"]

# In units of 2**-53. The promise allows 9000, and an exponent of 700 alone costs some thousands.
_ACCURATE = 6000.0
_HOPELESS = 1e13
_MAX_RESCUES = 3
_MAX_DEPTH = 8


class _Candidate(NamedTuple):
    """What one method gave, the places that need a branch before it, and its error by sample."""

    limits: list[Singularity]
    forms: list[Form]
    errors: Array


class Search:
    """Finds the forms of one formula, and collects the routines that they call.

    `vet` rules out a method's forms by raising `StabilizeError`.
    """

    def __init__(self, vet: Callable[[Piece, dict[str, Piece]], None] = lambda *_: None) -> None:
        self._vet = vet
        self.routines: dict[str, Piece] = {}
        self._calls: dict[tuple[sp.Expr, Domain, Role], Node] = {}
        self._depth = 0

    def piece(self, expression: sp.Expr, domain: Domain, role: Role = Role.FORMULA) -> Piece:
        if self._depth > _MAX_DEPTH:
            raise StabilizeError("the formula is nested too deeply.")
        self._depth += 1
        try:
            if expression.has(sp.Integral):
                forms = list(integral_forms(expression, domain, self.call))
            elif role is Role.LOGARITHM:
                forms = list(logarithm_forms(expression, domain, self.call))
            elif corners(expression, domain):
                forms = list(corner_forms(expression, domain, self.call))
            else:
                forms = self._best(expression, domain, role)
        finally:
            self._depth -= 1
        return Piece(expression, domain, tuple(forms), integrand=role is Role.INTEGRAND)

    def call(self, expression: sp.Expr, domain: Domain, role: Role) -> Node:
        domain = domain.needed_by(expression)
        if (expression, domain, role) not in self._calls:
            piece = self.piece(expression, domain, role)
            word = f"plain_{role.value}" if piece.is_one_tree else role.value
            name = f"{word}{sum(each.startswith(word) for each in self.routines) + 1}"
            self.routines[name] = piece
            call = Op(ops.RoutineCall(name), *(Var(s.name) for s in piece.parameters))
            is_constant = piece.is_one_tree and not call.args
            self._calls[expression, domain, role] = piece.forms[0].tree if is_constant else call
        return self._calls[expression, domain, role]

    def _at(self, special: Singularity, domain: Domain) -> Form:
        here = (Condition(gap_tree(special.locus), Test.ZERO),)
        has_zero = any(each.base == 0 for each in special.value.atoms(sp.Pow))
        if has_zero and not corners(special.value, domain):
            return Form(here, as_written(special.value))
        return Form(here, self.call(special.value, _on(special.locus, domain), Role.LIMIT))

    def _best(self, expression: sp.Expr, domain: Domain, role: Role) -> list[Form]:
        ends, inside = vanishing_bases(expression, domain)
        singular = special_values(expression, inside)
        marks = [each.locus for each in singular] + delicate_places(expression, inside)
        samples = sample(inside, marks, self.routines)
        truth = Truth(expression, inside, samples, thorough=is_nested(expression))
        # A limit this simple is worth a branch in any case: whole answers then come out whole.
        plain = [s for s in singular if _is_plain(s.value) and not special_values(s.value, inside)]
        poles = np.zeros(samples.size, dtype=bool)
        # Parts that each take their own limit need not give the limit of the whole.
        always = singular if is_nested(expression) else plain
        found: list[_Candidate] = []
        failure: StabilizeError | None = None
        problem = Problem(
            expression, inside, role, samples, tuple(s.locus for s in plain), self.call
        )
        for attempt in (each for method in METHODS for each in method(problem)):
            try:
                forms = attempt()
                self._vet(Piece(expression, inside, tuple(forms)), self.routines)
            except StabilizeError as error:
                failure = failure or error
                continue
            except TooLargeError:  # one method's algebra gave up, and another's may not
                continue
            estimate = samples.run(forms)
            if np.isnan(estimate.value).any() and not found:
                singular, poles = _gaps(expression, inside, samples, estimate, singular)
            on = {s: samples.values(gap_tree(s.locus)) == 0 for s in singular}
            limits = [s for s in singular if s in always or np.isnan(estimate.value[on[s]]).any()]
            errors = np.where(poles, 0, _errors(estimate, truth, role))
            for each in limits:
                errors[on[each]] = 0
            found.append(_Candidate(limits, forms, errors))
            if not (errors > _ACCURATE).any():
                del found[:-1]
                break
        if not found:
            raise failure or StabilizeError(f"{expression} has no floating-point form.")
        if (
            role is not Role.OUTER
        ):  # whose parameters are not independent, so that a locus means little
            off = _off_simple_places(inside, samples)
            faults = [((each.errors > _ACCURATE) & off).sum() for each in found]
            index = faults.index(min(faults))
            found[index] = self._rescued(found[index], truth, role)
        table = np.array([each.errors for each in found])
        avoidable = table > np.maximum(_ACCURATE, 16 * table.min(axis=0))
        scores = [(n, len(each.limits)) for n, each in zip(avoidable.sum(1), found, strict=True)]
        limits, forms, _ = found[scores.index(min(scores))]
        return [*(self._at(each, domain) for each in (*ends, *limits)), *forms]

    def _rescued(self, candidate: _Candidate, truth: Truth, role: Role) -> _Candidate:
        """With branches for the places where it fails by itself, as where its dominant term has
        the coefficient 0."""
        expression, domain, samples = truth.expression, truth.domain, truth.samples
        added: list[Singularity] = []
        errors = candidate.errors.copy()
        for locus in simple_places(domain) if (errors > _HOPELESS).any() else ():
            on, lost = samples.values(gap_tree(locus)) == 0, errors > _HOPELESS
            matters = all(expression.has(each) for each in locus.gap.free_symbols)
            if len(added) == _MAX_RESCUES or not (matters and _stands_out(lost, on)):
                continue
            if (value := value_on(expression, domain, locus)) is not None:
                with suppress(StabilizeError):
                    tree = self._at(Singularity(locus, value), domain).tree
                    there = _errors(samples.estimate(tree), truth, role, on)
                    if 2 * (there > _HOPELESS)[on].sum() <= lost[on].sum():
                        errors[on] = there[on]
                        added.append(Singularity(locus, value))
        return _Candidate([*candidate.limits, *added], candidate.forms, errors)


def _gaps(
    expression: sp.Expr,
    domain: Domain,
    samples: Samples,
    estimate: Estimate,
    known: list[Singularity],
) -> tuple[list[Singularity], Mask]:
    """The singularities, with any one-sided limits at closed ends; and the samples at a pole."""
    singular, poles = [*known], np.zeros(samples.size, dtype=bool)
    for locus in simple_places(domain):
        on = samples.values(gap_tree(locus)) == 0
        is_new = locus not in (each.locus for each in known)
        if (
            is_new
            and np.isnan(estimate.value[on]).any()
            and is_undefined(expression, domain, locus)
        ):
            if (value := value_on(expression, domain, locus)) is None:
                poles |= on
            else:
                singular.append(Singularity(locus, value))
    return singular, poles


def _on(locus: Locus, domain: Domain) -> Domain:
    """The other parameters, with the bounds that they have there if the locus is a number."""
    with suppress(InputError):
        if locus.value.is_number and any(locus.symbol in each.depends_on for each in domain):
            return domain.at(locus.symbol, locus.value)
    return domain


def _errors(estimate: Estimate, truth: Truth, role: Role, rows: Mask | bool = True) -> Array:
    """Infinity is right where the formula overflows, and 0 wrong where it does not underflow."""
    errors = _of_exponential(estimate) if role is Role.EXPONENT else estimate.relative()
    infinite, zero = np.isinf(estimate.value) & rows, (estimate.value == 0) & rows
    errors[infinite & ~truth.refutes(estimate.value, infinite)] = 0
    if role is not Role.EXPONENT:
        errors[truth.vanishes(zero & np.isinf(errors))] = 0
        errors[truth.refutes(estimate.value, zero & (errors <= _ACCURATE))] = np.inf
    return errors


def _off_simple_places(domain: Domain, samples: Samples) -> Mask:
    off = np.ones(samples.size, dtype=bool)
    for locus in simple_places(domain):
        off &= samples.values(gap_tree(locus)) != 0
    return off


def _stands_out(lost: Mask, on: Mask) -> bool:
    """Are failures more than twice as common on the locus as off it?"""
    return bool(lost[on].sum() * (~on).sum() > 2 * lost[~on].sum() * on.sum())


def _of_exponential(exponent: Estimate) -> Array:
    """An exponent's error is the relative error of its exponential, until that is 0 or infinite."""
    return np.where(abs(exponent.value) < 750, exponent.error, exponent.relative(floor=1))


def _is_plain(expression: sp.Expr) -> bool:
    return not exponentials(no_hyperbolics(expression)) and not expression.has(sp.log)
