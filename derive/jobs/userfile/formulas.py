"""A user's formula."""

from collections.abc import Mapping, Sequence
from itertools import islice

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.formula import Derivation
from derive.engine.language.intervals import require_name
from derive.engine.prove.obligations import obligations_of
from derive.engine.prove.witnesses import is_met_at, point_text
from derive.jobs.userfile.expressions import NOTATION, Callables, EntryReader, OwnFormula, Written
from derive.system.errors import InputError

__all__ = ["own_formula"]

_TRIAL_POINTS = 60


def own_formula(
    name: str,
    written: Written,
    domain: Domain,
    description: str,
    label: str,
    others: Callables,
    *,
    assume: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
) -> OwnFormula:
    require_name(name, label)
    reader = EntryReader(domain, others, label, where or {})
    reader.assume(assume)
    syntax, domain = reader.read(written, "expression"), reader.domain
    needs = [each for each in obligations_of(syntax, domain) if each.is_pointwise]
    for point in islice(domain.simple_points(), _TRIAL_POINTS if needs else 0):
        for need in needs:
            if is_met_at(need, point, domain) is False:
                at = point_text(point)
                raise InputError(f"{label}: at {at}, {need.fault}: narrow the parameters.")
    derivation = Derivation(syntax.value, ())
    title = description.strip() or name
    return OwnFormula(
        name, title, sp.Symbol(name), domain, None, NOTATION, lambda: derivation, written=syntax
    )
