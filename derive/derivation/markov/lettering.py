"""Letters for a derivation that the model's own parameters do not use, and its named parts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, count

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.formula import Equation
from derive.engine.language.display.markup import GREEK, Label
from derive.engine.language.display.notation import Notation

__all__ = ["Letters", "Parts"]


class Letters:
    """A letter for each role: the first of its choices that is free, or one with a subscript."""

    def __init__(self, domain: Domain, notation: Notation, **choices: str) -> None:
        shown = sp.Tuple(*domain.symbols, *notation.abbreviations).xreplace(notation.labels)
        taken = {*domain.names, *(each.name for each in shown.free_symbols)}
        self._given: dict[str, str] = {}
        for role, letters in choices.items():
            names = chain(letters, map(f"{letters[0]}_{{}}".format, count()))
            self._given[role] = next(x for x in names if taken.isdisjoint({x, GREEK.get(x)}))
            taken.add(self._given[role])

    def __getitem__(self, role: str) -> str:
        return self._given[role]

    def label(self, role: str) -> Label:
        return Label(self[role])

    def function(self, role: str) -> sp.FunctionClass:
        return sp.Function(self[role])

    def index(self, role: str) -> sp.Symbol:
        return sp.Symbol(self[role], integer=True, nonnegative=True)

    def level(self, role: str) -> sp.Symbol:
        return sp.Symbol(self[role], nonnegative=True)


@dataclass
class Parts:
    """Long or recurring parts of one result, in the order in which they were named."""

    letters: Letters
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    _meanings: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def named(
        self, role: str, value: sp.Expr, meaning: sp.Expr | None = None, *, numbered: bool = True
    ) -> sp.Expr:
        """A name for `value`, unless it is as short as one. `meaning` is its definition."""
        if value.is_Atom:
            return value
        if known := [name for name, each in self.values.items() if each == value]:
            return known[0]
        name = self.letters.label(role)
        if numbered:
            numbers = (Label(f"{name.name[0]}_{index}") for index in count(1))
            name = next(each for each in numbers if each not in self.values)
        self.values[name] = value
        self._meanings[name] = value if meaning is None else meaning
        return name

    def used_by(self, expressions: Iterable[sp.Expr]) -> list[sp.Symbol]:
        needed = set().union(*(each.free_symbols for each in expressions))
        for name, value in reversed(self.values.items()):
            if name in needed:
                needed |= value.free_symbols
        return [name for name in self.values if name in needed]

    def equation(self, name: sp.Symbol) -> Equation:
        return Equation(*dict.fromkeys([name, self._meanings[name], self.values[name]]))

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        for name, value in reversed(self.values.items()):
            expression = expression.xreplace({name: value})
        return expression
