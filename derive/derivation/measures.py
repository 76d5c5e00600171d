"""What a kind of model gives, before its formulas have names."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.citations import Citation
from derive.engine.formula import Derivation, Formula, Model

__all__ = ["Measure", "add_formulas", "in_closed_form"]


class Measure(NamedTuple):
    title: str
    symbol: sp.Expr
    domain: Domain
    derive: Callable[[], Derivation]

    def in_closed_form(self) -> "Measure":
        return self._replace(derive=lambda: in_closed_form(self.derive()))


def add_formulas(model: Model, measures: Mapping[str, Measure], source: Citation) -> list[Formula]:
    """Make each a formula of a model in the catalogue."""
    added = [
        Formula(f"{model.name}.{name}", title, symbol, domain, source, model.notation, derive)
        for name, (title, symbol, domain, derive) in measures.items()
    ]
    model.formulas += added
    return added


def in_closed_form(derivation: Derivation) -> Derivation:
    """Its code is then found from the result itself, which takes longer but gives shorter code."""
    return derivation._replace(computed=None)
