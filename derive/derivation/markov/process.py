"""What a chain and a diffusion share: each measure is taken on two lines, to show and for code."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.derivation.markov.chain_lines import ChainLines
from derive.derivation.markov.diffusion_lines import DiffusionLines
from derive.derivation.markov.line import ExactLine, Line
from derive.derivation.markov.rate_checks import require_at_end, require_everywhere
from derive.derivation.measures import Measure
from derive.engine.formula import Derivation, Step
from derive.engine.language.display.notation import Notation

__all__ = ["Process"]


class Process(ABC):
    axis: Axis
    notation: Notation

    def mean_measure(self, name: str, function: sp.Expr) -> Measure:
        """For a function of the state, which must have a value in each."""
        require_everywhere(self.axis, function, "finite", name)
        if self.axis.is_discrete:
            require_at_end(self.axis, function, sp.S.Zero, "finite", name)
        title, symbol = f"Mean of {self.notation.code(function)}", sp.Symbol(name)
        return Measure(title, symbol, self.axis.domain, partial(self.mean_of, function, symbol))

    def _derived(
        self,
        measure: Callable[[Line], sp.Expr],
        text: str,
        *sides: sp.Expr,
        functions: Sequence[sp.Expr] = (),
    ) -> Derivation:
        lines = self._lines(*functions)
        steps = self._law(lines.exact)
        found = lines.exact.concluded(measure(lines.exact), steps, text, *sides)
        return found._replace(computed=measure(lines.scaled))

    @abstractmethod
    def mean_of(self, function: sp.Expr, symbol: sp.Expr) -> Derivation:
        """The stationary mean of a function of the state."""

    @abstractmethod
    def _lines(self, *functions: sp.Expr) -> ChainLines | DiffusionLines: ...

    @abstractmethod
    def _law(self, line: ExactLine) -> tuple[Step, ...]:
        """From the rates to the stationary law."""
