"""The record of a formula. Guards, test inputs, code, docstrings and LaTeX all come from it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.calls import is_composed, shown_parts, value_at
from derive.engine.algebra.domain import Domain, sides_of
from derive.engine.algebra.limits import Singularity, singularities
from derive.engine.algebra.normal_form import is_zero
from derive.engine.citations import Citation
from derive.engine.language.display.notation import Notation
from derive.engine.language.steps import Equation, Step, singular_step
from derive.system.errors import DerivationError, InputError

__all__ = ["Case", "Derivation", "Equation", "Formula", "Model", "Step"]

_LATEX_RELATIONS = {">=": r"\geq", "!=": r"\neq"}


class Derivation(NamedTuple):
    """`expression` may use the names of `parts`, and so may each part those of the later ones."""

    expression: sp.Expr
    steps: tuple[Step, ...]
    parts: Mapping[sp.Symbol, sp.Expr] = {}
    #: An equal expression that suits floating point better, if the derivation knows one.
    computed: sp.Expr | None = None

    @property
    def written_out(self) -> sp.Expr:
        """The expression, with what its named parts stand for."""
        whole = self.expression
        for name, value in self.parts.items():
            whole = whole.xreplace({name: value})
        return whole


class Case(NamedTuple):
    """One line of a formula as displayed: its value where `symbol` equals `at`, or elsewhere."""

    value: sp.Expr
    symbol: sp.Symbol | None = None
    at: sp.Expr | None = None


@dataclass(frozen=True, eq=False)
class Formula:
    """A named expression over a domain. It is derived when first used."""

    name: str
    title: str
    symbol: sp.Expr
    domain: Domain
    source: Citation | None
    notation: Notation = field(repr=False)
    derive: Callable[[], Derivation] = field(repr=False)
    #: Is it ill-conditioned somewhere, so that its error bound scales by its condition number?
    conditioned: bool = field(default=False, kw_only=True)
    #: Where it is, as a clause for its header, such as "the value is near 0".
    conditioned_where: str = field(default="", kw_only=True)

    @cached_property
    def _derivation(self) -> Derivation:
        return self.derive()

    @cached_property
    def expression(self) -> sp.Expr:
        """The value away from the removable singularities, with its named parts written out."""
        return self._derivation.written_out

    @property
    def parts(self) -> Mapping[sp.Symbol, sp.Expr]:
        """What the names in the displayed formula stand for, the outermost first."""
        return self._derivation.parts

    @property
    def computed(self) -> sp.Expr:
        """What code is made from. It is equal to `expression`, which is the reference."""
        computed = self._derivation.computed
        return self.expression if computed is None else computed

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The derivation, and then a step for each singular case. A user's formula has none."""
        if not self._derivation.steps:
            return ()
        shown = self.cases[-1].value.xreplace(self.notation.abbreviations)
        shown = self.expression if self._derivation.parts else shown
        limits = (singular_step(self.symbol, shown, s, self.notation) for s in self.singularities)
        return (*self._derivation.steps, *limits)

    @property
    def singularities(self) -> tuple[Singularity, ...]:
        return singularities(self.expression, self.domain)

    @property
    def identifier(self) -> str:
        """The name of an exported function."""
        return self.name.replace(".", "_")

    def __call__(self, *arguments: sp.Expr | int) -> sp.Expr:
        """The exact value at numbers or SymPy expressions, with the limit at a singular point."""
        if len(arguments) != len(self.domain.names):
            raise InputError(
                f"{self.name} takes {len(self.domain.names)} arguments "
                f"({', '.join(self.domain.names)}), not {len(arguments)}."
            )
        exact = [sp.sympify(argument, strict=True) for argument in arguments]
        point = dict(zip(self.domain.symbols, exact, strict=True))
        return value_at(self.expression, self.domain, point)

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        """The formula in its shortest form: the singular cases, then the general one."""
        special = [
            Case(self._shortest(each.value), each.locus.symbol, each.locus.value)
            for each in self.singularities
        ]
        if self._derivation.parts:
            return (*special, Case(self._derivation.expression))
        return (*special, Case(self._shortest(self.expression)))

    def _shortest(self, expression: sp.Expr) -> sp.Expr:
        if not self._derivation.steps or is_composed(expression):  # shown as its author wrote it
            return expression
        shortest = self.notation.tidy(expression)
        if shortest == expression:
            return shortest
        if not is_zero(shortest.xreplace(self.notation.abbreviations) - expression):
            raise DerivationError(f"the displayed form of {self.name} differs from the formula.")
        return shortest

    def conditions(self, write: Callable[[sp.Expr], str], unequal: str) -> list[str]:
        """When each case applies, with `unequal` for the sign."""
        special = [(write(case.symbol), write(case.at)) for case in self.cases[:-1]]
        general = ", ".join(f"{symbol} {unequal} {at}" for symbol, at in special)
        return [*(f"{symbol} = {at}" for symbol, at in special), general]

    @property
    def abbreviations(self) -> dict[sp.Symbol, sp.Expr]:
        parts = self._derivation.parts
        used = self.notation.used_in(*(case.value for case in self.cases), *parts.values())
        return {**parts, **used, **shown_parts(self.expression)}

    def latex(self, end: str = "", known: Collection[sp.Symbol] = ()) -> str:
        """The formula for math mode, with `cases` at a singular point. `end` punctuates it.

        The abbreviations that are `known` are not defined again.
        """
        write = self.notation.latex
        values = [write(case.value) for case in self.cases]
        new = {name: value for name, value in self.abbreviations.items() if name not in known}
        where = [rf"{write(name)} = {write(value)}" for name, value in new.items()]
        inner_end, outer_end = ("", end) if where or len(values) == 1 else (end, "")
        right = values[0]
        if len(values) > 1:
            rows = [
                rf"  \displaystyle {value} & \text{{if }} {condition}"
                for value, condition in zip(values, self.conditions(write, r"\neq"), strict=True)
            ]
            right = "\\begin{cases}\n" + ", \\\\[2.5ex]\n".join(rows) + inner_end + "\n\\end{cases}"
        lines = [f"{write(self.symbol)} = {right}", *where]
        if self._derivation.parts or shown_parts(self.expression):  # these need a line each
            stacked = " \\\\[1ex]\n& \\text{with } ".join(lines)
            return f"\\begin{{aligned}}\n& {stacked}{outer_end}\n\\end{{aligned}}"
        return "\n\\qquad \\text{with } ".join(lines) + outer_end

    def assumptions_latex(self) -> str:
        """The conditions beyond the intervals, for math mode."""
        write = self.notation.latex
        return r", \; ".join(
            f"{write(left)} {_LATEX_RELATIONS.get(relation, relation)} {write(right)}"
            for left, relation, right in map(sides_of, self.domain.assumed)
        )

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


@dataclass(eq=False)
class Model:
    """A family of formulas, which becomes one module of the generated code."""

    name: str
    title: str
    description: str
    notation: Notation
    formulas: list[Formula] = field(default_factory=list)
    #: Titled derivations that hold beyond the formulas, for the document.
    theory: dict[str, Callable[[], tuple[Step, ...]]] = field(default_factory=dict, repr=False)

    def formula(
        self,
        title: str,
        symbol: sp.Expr,
        domain: Domain,
        source: Citation,
        *,
        conditioned: bool | str = False,
    ) -> Callable[[Callable[[], Derivation]], Formula]:
        """Decorate a function that derives a formula; the function's name is the formula's.

        If it is ill-conditioned somewhere, `conditioned` is a clause that says where.
        """

        def register(derive: Callable[[], Derivation]) -> Formula:
            name = f"{self.name}.{derive.__name__}"
            self.formulas.append(
                Formula(
                    name,
                    title,
                    symbol,
                    domain,
                    source,
                    self.notation,
                    derive,
                    conditioned=bool(conditioned),
                    conditioned_where=conditioned if isinstance(conditioned, str) else "",
                )
            )
            return self.formulas[-1]

        return register
