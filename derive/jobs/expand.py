"""The series of a formula under a scaling that a user typed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from unicodedata import normalize

import sympy as sp

from derive.derivation import chain_heavy_traffic
from derive.derivation.chain_heavy_traffic import HeavyTraffic, chain_scaling, n
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.asymptotics.expansions import Scaling
from derive.engine.formula import Formula
from derive.engine.language.intervals import MAX_PARAMETERS
from derive.engine.language.parse import adopt, parse, parse_condition
from derive.jobs.selection import one_formula
from derive.jobs.userfile.expressions import OwnFormula, Written
from derive.jobs.userfile.loading import read_limited
from derive.system.errors import InputError, TimeLimitError, unknown_name
from derive.system.workers import run_limited

__all__ = ["expand"]

_SECONDS = 60


def expand(
    name: Formula | str,
    order: int = 1,
    *,
    scale: Mapping[str, Written] | None = None,
    assume: Sequence[str] = (),
) -> HeavyTraffic:
    """The limit of a closed form as `n` grows, and its first `order` corrections.

    `scale` gives parameters in terms of `n` and of new names, as in `{"K": "c*sqrt(n)"}`, and
    `assume` has conditions on those names. An `mm1c` formula is scaled as in Berger and Whitt's
    Theorem 4.5 unless you say otherwise.
    """
    formula = one_formula(name)
    typed = {str(key): value for key, value in (scale or {}).items()}
    conditions = [assume] if isinstance(assume, str) else assume
    scaling = None if typed else chain_scaling(formula)
    if scaling is None and (typed or "n" in formula.domain.names):
        scaling = read_limited("the scaling", partial(_scaling, formula.domain, typed))
    if scaling is not None and conditions:
        scaling = read_limited("the assumptions", partial(_assuming, scaling, conditions))
    task = partial(chain_heavy_traffic.expand, formula, order, scaling)
    if not (typed or conditions or isinstance(formula, OwnFormula)):
        return task()
    try:
        found = run_limited(task, _SECONDS, "the expansion")
    except TimeLimitError as error:
        raise TimeLimitError(f"{error}: lower the order, or give some names values.") from None
    return replace(found, formula=formula)


def _scaling(parameters: Domain, typed: Mapping[str, Written]) -> Scaling:
    """A parameter without a scale stays as it is, unless it is called `n`."""
    by_name = {normalize("NFKC", each.name): each.symbol for each in parameters}
    scales = {}
    for name, written in typed.items():
        if (symbol := by_name.get(normalize("NFKC", name))) is None:
            raise unknown_name("parameter", name, parameters.names)
        scales[symbol] = written
    scales = {each: n for each in parameters.symbols if each.name == "n"} | scales
    # Its bounds come back as conditions, since they may rest on a parameter that is scaled.
    kept = [
        Parameter(each.symbol) if each.depends_on & scales.keys() else each for each in parameters
    ]
    kept = [replace(each, integer=False) for each in kept if each.symbol not in scales]
    names = {"n": n} | {each.name: each.symbol for each in kept}
    values = {}
    for symbol, written in scales.items():
        others = {each.name for each in scales if each != symbol}
        values[symbol] = _value(written, names, others, f"the scale of {symbol}")
    if not any(each.has(n) for each in values.values()):
        raise InputError('no scale depends on n: write one like "K=c*sqrt(n)".')
    new = [*names.values()][1 + len(kept) :]
    if len(new) > MAX_PARAMETERS:
        raise InputError(f"the scales have {len(new)} new names: the limit is {MAX_PARAMETERS}.")
    return Scaling(values, n, Domain(*kept, *map(Parameter, new)))


def _value(written: Written, names: dict[str, sp.Symbol], scaled: set[str], label: str) -> sp.Expr:
    """It adds the new names to `names`."""

    def new_symbol(name: str) -> sp.Symbol:
        return names.setdefault(name, sp.Symbol(name, real=True))

    if isinstance(written, str):
        value = parse(written, names, label=label, new_symbol=new_symbol).value
    else:
        for each in sorted(getattr(written, "free_symbols", ()), key=str):
            new_symbol(each.name)
        value = adopt(written, names, label=label).value
    if twice := sorted({each.name for each in value.free_symbols} & scaled - {"n"}):
        raise InputError(
            f"{label}: {twice[0]} is scaled too: write its scale here, or choose another name."
        )
    return value


def _assuming(scaling: Scaling, conditions: Sequence[str]) -> Scaling:
    names = {each.name: each.symbol for each in scaling.domain}
    needs = [need for each in conditions for need in parse_condition(each, names, label="assume")]
    return scaling._replace(domain=Domain(*scaling.domain, assumed=needs))
