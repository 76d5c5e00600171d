"""A user's model: its rates are read and checked at once, and each formula is derived when used."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.derivation.markov.birth_death import Chain
from derive.derivation.markov.diffusion import Diffusion
from derive.derivation.measures import Measure
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import signs
from derive.engine.algebra.whole_numbers import is_whole
from derive.engine.formula import Derivation, Formula
from derive.engine.language.display.markup import one_line
from derive.engine.language.intervals import infinity, require_name
from derive.jobs.userfile.expressions import NOTATION, EntryReader, OwnFormula, Written
from derive.jobs.userfile.toml_document import require_model_keys
from derive.system.errors import DerivationError, InputError, TimeLimitError, unknown_name
from derive.system.workers import run_limited

__all__ = ["ModelEntry"]

_T = TypeVar("_T")

_DERIVING_SECONDS = 60
_INTEGRAL_SECONDS = 8
_MAX_MEANS = 20
_STATES = {
    "birth-death": sp.Symbol("n", integer=True, nonnegative=True),
    "diffusion": sp.Symbol("x", nonnegative=True),
    "workload": sp.Symbol("x", nonnegative=True),
}


@dataclass
class ModelEntry:
    """`keys` has the kind, the rates and the capacity. `label` starts the messages about it."""

    name: str
    label: str
    keys: Mapping[str, Written]
    domain: Domain
    means: Mapping[str, Written] = field(default_factory=dict)
    assume: Sequence[str] = ()
    where: Mapping[str, str] = field(default_factory=dict)

    def formulas(self) -> dict[str, Formula]:
        """By their full names, such as `pool.mean`."""
        require_name(self.name, self.label)
        kind = require_model_keys(
            [*self.keys, *(["means"] if self.means else [])], self.keys.get("kind"), self.label
        )
        if (state := _STATES[kind]).name in (*self.domain.names, *self.where):
            raise InputError(
                f"{self.label}: {state} is the state of this model: rename the parameter."
            )
        reader = EntryReader(self.domain, {}, self.label, self._fixed_parts(state))
        reader.assume(self.assume)
        self.domain = reader.domain
        measures = self._workload(reader) if kind == "workload" else self._markov(reader, kind)
        named = {f"{self.name}.{key}": each for key, each in measures.items()}
        about = one_line(str(self.keys.get("description", ""))).rstrip(".")
        return {name: _formula(name, each, about) for name, each in named.items()}

    def _fixed_parts(self, state: sp.Symbol) -> dict[str, str]:
        """The named parts that do not depend on the state."""
        moving = {state.name}
        for _ in self.where:
            moving |= {
                k for k, text in self.where.items() if moving & set(re.findall(r"[^\W\d]\w*", text))
            }
        return {name: text for name, text in self.where.items() if name not in moving}

    def _rate(self, key: str, state: sp.Symbol, written: Written | None = None) -> sp.Expr:
        domain = self.domain.extended(
            Parameter(state, 0, sp.oo, True, integer=bool(state.is_integer))
        )
        reader = EntryReader(domain, {}, self.label, self.where)
        return reader.read(self.keys[key] if written is None else written, key).value

    def _capacity(self, reader: EntryReader, is_discrete: bool) -> sp.Expr:
        written = self.keys.get("capacity", "K")
        if infinity(str(written), dict.fromkeys(self.domain.names)) == sp.oo:
            return sp.oo
        capacity = reader.read(written, "capacity").value
        if is_discrete and not is_whole(capacity, self.domain):
            raise InputError(
                f"{self.label}: the capacity {capacity} must be a whole number: declare its "
                'parameters like "integer [1, inf)".'
            )
        axis = Axis(self.domain, _STATES["birth-death"], capacity, is_discrete)
        if signs(capacity, axis.tight) != {1}:
            least = "at least 1" if is_discrete else "positive"
            raise InputError(
                f"{self.label}: the capacity {capacity} must be {least}: narrow the parameters."
            )
        return capacity

    def _markov(self, reader: EntryReader, kind: str) -> dict[str, Measure]:
        state, is_chain = _STATES[kind], kind == "birth-death"
        axis = Axis(self.domain, state, self._capacity(reader, is_chain), is_chain)
        model: Chain | Diffusion
        if is_chain:
            model = Chain(axis, self._rate("births", state), self._rate("deaths", state), NOTATION)
        else:
            model = Diffusion(
                axis, self._rate("drift", state), self._rate("variance", state), NOTATION
            )
        self._labelled(model.check)
        measures = model.measures()
        if len(self.means) > _MAX_MEANS:
            raise InputError(
                f"{self.label} has {len(self.means)} means: the limit is {_MAX_MEANS}."
            )
        for name, written in self.means.items():
            require_name(name, f"{self.label}, means")
            if name in measures:
                raise InputError(
                    f"{self.label}, means: every such model has a {name}: rename this one."
                )
            function = self._rate(f"means {name}", state, written)
            measures[name] = self._labelled(partial(model.mean_measure, name, function))
        return measures

    def _workload(self, reader: EntryReader) -> dict[str, Measure]:
        from derive.derivation.volterra.closed_forms import RateModel  # the theory is slow to load
        from derive.derivation.volterra.dam import Dam
        from derive.derivation.volterra.kernels import RULES
        from derive.jobs.density import service_rate

        state, rule = _STATES["workload"], str(self.keys["rule"])
        if rule not in RULES:
            raise InputError(f"{self.label}: {unknown_name('rule', rule, RULES)}")
        capacity = (
            sp.oo
            if rule == "none" and "capacity" not in self.keys
            else self._capacity(reader, False)
        )
        if (rule == "none") != (capacity == sp.oo):
            raise InputError(f"{self.label}: the rule none, and no other, goes without a capacity.")
        service = str(self.keys.get("service", "exp(mean=1)"))
        rate = self._labelled(
            partial(service_rate, service, lambda text: reader.read(text, "service").value)
        )
        speed = self._rate("speed", state, self.keys.get("speed", "1"))
        queue = RateModel(rule, self._rate("arrivals", state), speed, rate, capacity)
        dam = Dam(
            queue, self.domain, partial(run_limited, seconds=_INTEGRAL_SECONDS, step="an integral")
        )
        self._labelled(dam.check)
        return dam.measures()

    def _labelled(self, action: Callable[[], _T]) -> _T:
        try:
            return action()
        except InputError as error:
            is_labelled = str(error).startswith(self.label)
            raise InputError(str(error) if is_labelled else f"{self.label}: {error}") from None


def _formula(name: str, measure: Measure, description: str) -> Formula:
    title = f"{measure.title} ({description})" if description else measure.title
    derive = partial(_derived, name, measure.derive)
    return OwnFormula(
        name, title, measure.symbol, measure.domain, None, NOTATION, derive, written=None
    )


def _derived(name: str, derive: Callable[[], Derivation]) -> Derivation:
    try:
        return run_limited(derive, _DERIVING_SECONDS, f"deriving {name}")
    except TimeLimitError as error:
        raise TimeLimitError(
            f"{error}: simplify the rates, or give some parameters values."
        ) from None
    except (InputError, DerivationError) as error:
        raise type(error)(f"{name}: {error}") from None
