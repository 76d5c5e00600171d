"""A paper's names for a model's parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.calls import Call
from derive.engine.algebra.normal_form import Generators
from derive.engine.algebra.polynomials import as_fraction, coefficients, factor, ordered
from derive.engine.algebra.walks import with_parts
from derive.engine.language.display.markup import Label
from derive.engine.language.display.printers import LatexWriter, SourceWriter, TextWriter
from derive.engine.language.display.shortest_form import length, tidy
from derive.engine.prove.antiderivatives import is_nested

__all__ = ["Notation"]


@dataclass(frozen=True, eq=False)
class Notation:
    """`labels` renames symbols; `abbreviations` names recurring parts, as θ does 2μ/σ².

    Sums rise in powers of the `ascending` symbols, so that `1 - ρ` is not written `-ρ + 1`.
    """

    labels: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    abbreviations: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    ascending: tuple[sp.Symbol, ...] = ()

    def tidy(self, expression: sp.Expr) -> sp.Expr:
        """The shortest form of a result. An equation still to be solved is left as written."""
        return _tidy(self, expression)

    def latex(self, expression: sp.Expr) -> str:
        return LatexWriter(*self._style).show(_labelled(self, expression))

    def text(self, expression: sp.Expr) -> str:
        return TextWriter(*self._style).show(_labelled(self, expression))

    def code(self, expression: sp.Expr, *, for_sympy: bool = False) -> str:
        """Plain ASCII in the parameters' own names, as a formula file or else SymPy reads it."""
        writer = TextWriter if for_sympy else SourceWriter
        return writer(self.ascending, self._style[1], times="*").show(expression)

    def used_in(self, *expressions: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The abbreviations that a reader of these expressions needs."""
        return {
            name: meaning
            for name, meaning in self.abbreviations.items()
            if any(expression.has(name) for expression in expressions)
        }

    @cached_property
    def _style(self) -> tuple[list[sp.Expr], bool]:
        """The ascending labels, and whether to leave each difference as it was written."""
        ascending = [symbol.xreplace(self.labels) for symbol in self.ascending]
        return ascending, not (self.labels or self.abbreviations or self.ascending)


@lru_cache(maxsize=1 << 15)
def _labelled(notation: Notation, node: sp.Basic) -> sp.Basic:
    """As `xreplace`, but a part that statements share is rebuilt once."""
    if node in notation.labels:
        return notation.labels[node]
    parts = tuple(_labelled(notation, each) for each in node.args)
    if parts == node.args:
        return node
    is_choice = isinstance(node, sp.Min | sp.Max)  # SymPy would compare all of its parts again
    return node.func(*parts, evaluate=False) if is_choice else with_parts(node, *parts)


@cache
def _tidy(notation: Notation, expression: sp.Expr) -> sp.Expr:
    if expression.is_Atom or expression.has(AppliedUndef, sp.Sum, sp.Integral, sp.Limit):
        return expression
    if expression.has(sp.Piecewise, Call):
        return expression
    if is_nested(expression):
        return expression
    if any(len(label.name) > 3 for label in expression.atoms(Label)):
        return expression
    return min(map(tidy, _abbreviated(notation, expression)), key=length)


def _abbreviated(notation: Notation, expression: sp.Expr) -> Iterator[sp.Expr]:
    """Exponents always take an abbreviation. The rest may take it for any of its symbols."""
    for name, meaning in notation.abbreviations.items():
        if expression.has(sp.exp) and meaning.free_symbols <= expression.free_symbols:
            generators = Generators(expression)
            rational = generators.rational(expression)
            ways = _ways_in(name, meaning)
            generators.exponents = {
                g: factor(z.xreplace(ways[0])) for g, z in generators.exponents.items()
            }
            yield from (generators.restore(rational.xreplace(way)) for way in (*ways, {}))
            return
    yield expression


@cache
def _ways_in(name: sp.Symbol, meaning: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]]:
    """Each symbol of an abbreviation in terms of its name. It must be linear in each."""
    above, _ = as_fraction(name - meaning)
    lines = {each: coefficients(above, each) or [] for each in ordered(meaning.free_symbols)}
    return [{each: -offset / slope} for each, (slope, offset) in lines.items()]
