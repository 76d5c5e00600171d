"""A user's formula."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import islice

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import is_zero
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
    derivation = _with_names_kept(written, syntax.value, reader) or Derivation(syntax.value, ())
    if reader.calls_code:
        computed = replace(reader, for_code=True).read(written, "expression").value
        derivation = derivation._replace(computed=computed)
    title = description.strip() or name
    return OwnFormula(
        name, title, sp.Symbol(name), domain, None, NOTATION, lambda: derivation, written=syntax
    )


def _with_names_kept(written: Written, value: sp.Expr, reader: EntryReader) -> Derivation | None:
    """The formula in terms of its named parts, unless a name hides something that matters.

    With a plain symbol for `q`, `diff(q, x)` would be shown as 0.
    """
    if not reader.where:
        return None
    names = {sp.Symbol(name, real=True): text for name, text in reader.where.items()}
    widened = Domain.part(*reader.domain, *map(Parameter, names))
    plain = EntryReader(widened, reader.formulas, reader.label)
    try:
        shown = plain.read(written, "expression").value
        values = {name: plain.read(text, "where").value for name, text in names.items()}
    except InputError:  # such as a part that is a condition
        return None
    uses = {name: [other for other in names if each.has(other)] for name, each in values.items()}
    parts, whole = {}, shown
    for name in reversed(list(TopologicalSorter(uses).static_order())):
        if whole.has(name):
            parts[name] = values[name]
            whole = whole.xreplace({name: values[name]})
    return Derivation(shown, (), parts) if whole == value or is_zero(whole - value) else None
