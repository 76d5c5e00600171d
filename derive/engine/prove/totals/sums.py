"""The sums of an expression, by telescoping, and in terms of each other where they do not close."""

from dataclasses import dataclass, field

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.walks import outermost, symbols_in
from derive.engine.prove.antiderivatives import far_limit, shapes_in
from derive.engine.prove.assertion import is_endless, with_parameters
from derive.engine.prove.pieces import is_positive, outside_binders
from derive.engine.prove.singular_points import is_regular
from derive.engine.prove.totals.known_series import series_like
from derive.engine.prove.totals.lengths import MAX_EXTRA_TERMS, length_of
from derive.engine.prove.totals.telescoping import (
    INDEX,
    shrinks,
    step_ratio,
    telescope,
    term_at,
    term_of,
)

__all__ = ["in_fewest_sums"]

_FAR = sp.Symbol("far.", positive=True)


def in_fewest_sums(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Each sum must have a value on the whole domain, so those in pieces are left as they are."""
    related = _related(expression, domain)
    if not _sums_in(related):
        return related
    original = {each: _from_zero(each, domain) or each for each in _sums_in(expression)}
    if all(each == early for each, early in original.items()):
        return related
    other = _related(expression.xreplace(original), domain)
    return other if len(_sums_in(other)) <= len(_sums_in(related)) else related


def _sums_in(expression: sp.Expr) -> list[sp.Sum]:
    parts = outside_binders(expression, pieces=False)
    return ordered({each for each in parts if isinstance(each, sp.Sum)})


def _from_zero(total: sp.Sum, domain: Domain) -> sp.Expr | None:
    """One with a parameter in its start, as the difference of two that start at 0."""
    _, _, first, last = outermost(total)
    if not symbols_in(first) or not is_positive(first, domain, 0, strict=False):
        return None
    term = term_at(term_of(total), INDEX - first)
    if not _Sums(first, domain).is_regular(term):
        return None
    return sp.Sum(term, (INDEX, 0, last)) - sp.Sum(term, (INDEX, 0, first - 1))


def _related(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """The shortest and simplest sums are kept, and the others are put in terms of them."""

    def order(total: sp.Sum) -> tuple[sp.Expr, int]:
        size = sum(1 for _ in sp.preorder_traversal(total))
        return length_of(total).as_coeff_Add()[0], size

    groups: list[_Sums] = []
    values = {}
    for total in sorted(_sums_in(expression), key=order):
        term, length = term_of(total), length_of(total)
        group = next((each for each in groups if each.extra_in(length) is not None), None)
        if group is None:
            groups.append(group := _Sums(length, domain))
        extra = [term_at(term, length - 1 - k) for k in range(group.extra_in(length) or 0)]
        if is_regular(sp.Add(*extra), domain, thin=True) and (value := group.of(term)) is not None:
            values[total] = sp.Add(value, *extra)
    return expression.xreplace(values)


@dataclass
class _Sums:
    """Sums of one length. Those that are `kept` have no relation that could be found."""

    length: sp.Expr
    domain: Domain
    kept: dict[sp.Expr, sp.Expr] = field(default_factory=dict)

    def extra_in(self, length: sp.Expr) -> int | None:
        """How many more terms a sum of that length has, if that is a few."""
        extra = sp.S.Zero if length == self.length else length - self.length
        return int(extra) if extra.is_Integer and 0 <= extra <= MAX_EXTRA_TERMS else None

    def is_regular(self, term: sp.Expr, beyond: int = 0) -> bool:
        """At each index, and as many `beyond`. Only a finite sum is sure to be its own limit."""
        is_finite = not is_endless(self.length)
        indices = Parameter(INDEX, 0, self.length - 1 + beyond, True, is_finite, integer=True)
        return is_regular(term, with_parameters(self.domain, *self.domain, indices), thin=is_finite)

    def of(self, term: sp.Expr) -> sp.Expr | None:
        """The sum of a term. Its parts with a rational ratio are summed apart from the rest."""
        parts = [term]
        if step_ratio(term) is None:
            shapes = shapes_in(term, INDEX)
            parts = [scale * shape for shape, scale in shapes.items() if step_ratio(shape)]
            rest = [scale * shape for shape, scale in shapes.items() if not step_ratio(shape)]
            parts.append(sp.Add(*rest) if parts else term)
        if not all(map(self.is_regular, parts)):
            return None
        values = []
        for part in parts:
            value = self._by_relation(part)
            may_diverge = is_endless(self.length) and part is not parts[-1]
            if value is None and may_diverge and not shrinks(part, self.domain):
                return None
            values.append(self._keep(part) if value is None else value)
        return sp.Add(*values)

    def _keep(self, term: sp.Expr) -> sp.Expr:
        scale, shape = term.as_independent(INDEX, as_Add=False)
        self.kept[shape] = sp.Sum(shape, (INDEX, 0, self.length - 1))
        return scale * self.kept[shape]

    def _by_relation(self, term: sp.Expr) -> sp.Expr | None:
        if term == 0:
            return term
        if is_endless(self.length):
            return self._telescoped(term, dict(series_like(term, self.domain)) | self.kept)
        if INDEX not in symbols_in(term):
            return term * self.length
        found = self._telescoped(term, self.kept)
        if found is None and self.kept:
            return self._telescoped(term_at(term, self.length - 1 - INDEX), self.kept)
        return found

    def _telescoped(self, term: sp.Expr, known: dict[sp.Expr, sp.Expr]) -> sp.Expr | None:
        if (found := telescope(term, list(known))) is None:
            return None
        weights, partial = found
        if not all(map(self.is_regular, weights)):
            return None
        used = [(weight, each) for weight, each in zip(weights, known, strict=True) if weight != 0]
        if is_endless(self.length):
            end = self._far_end(partial) if self.is_regular(partial) else None
        elif self.is_regular(partial, beyond=1):
            end = term_at(partial, self.length)
        elif self.is_regular(partial) and is_positive(self.length, self.domain, 0):
            last_step = term - sp.Add(*(weight * each for weight, each in used))
            end = term_at(partial + last_step, self.length - 1)
        else:
            end = None
        if end is None:
            return None
        return sp.Add(end, -term_at(partial, 0), *(weight * known[each] for weight, each in used))

    def _far_end(self, partial: sp.Expr) -> sp.Expr | None:
        if partial == 0 or shrinks(partial, self.domain):
            return sp.S.Zero
        return far_limit(term_at(partial, _FAR), _FAR, self.domain)
