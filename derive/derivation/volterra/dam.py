"""The formulas of a workload model with a user's own rates, on a declared domain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.derivation.markov.rate_checks import require_at_end, require_everywhere
from derive.derivation.measures import Measure
from derive.derivation.volterra import workload as general
from derive.derivation.volterra.closed_forms import ClosedForm, RateModel
from derive.derivation.volterra.dam_lines import DamLines, OnLine
from derive.derivation.volterra.kernels import K, arrival_rate, speed, x
from derive.derivation.volterra.rate_integrals import Guard
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.signs import signs
from derive.engine.formula import Derivation, Equation, Step
from derive.engine.language.display.markup import Label
from derive.system.errors import InputError

__all__ = ["Dam"]

_LOSS, _MASS, _RATE = Label("P_{loss}"), Label("G_0"), Label("μ")
_PUT_IN = "Put them in, stretch by stretch, and divide by the total weight."


@dataclass(frozen=True, eq=False)
class Dam:
    """`guard` limits the search for each integral."""

    queue: RateModel
    domain: Domain
    guard: Guard

    def check(self) -> None:
        """Raise `InputError` unless the rates make a queue, for all parameters."""
        above_zero = replace(self._axis, holds_zero=False)
        stuck = ", so the work never falls below it"
        require_everywhere(above_zero, self.queue.speed, "positive", "the speed", stuck)
        require_everywhere(above_zero, self.queue.arrivals, "nonnegative", "the arrival rate")
        if self._has_atom:
            idle = self.queue.arrivals
            require_at_end(above_zero, idle, sp.S.Zero, "positive", "the arrival rate")

    def measures(self) -> dict[str, Measure]:
        has_zero = self._has_atom and not self.queue.speed.subs(x, 0).is_zero
        with_level = replace(self._axis, holds_zero=has_zero).with_state
        title = "Stationary density of the work, beside any atom at 0"
        return {
            "density": Measure(title, general.v(x), with_level, self.density),
            "empty_probability": Measure(
                "Probability of no work", general.EMPTY, self.domain, self.empty_probability
            ),
            "loss_probability": Measure(
                "Share of the arrivals that are not accepted whole",
                _LOSS,
                self.domain,
                self.loss_probability,
            ),
        }

    def density(self) -> Derivation:
        return self._derived(general.v(x), DamLines.density, lambda law: (law.shape, law.mass))

    def empty_probability(self) -> Derivation:
        def fraction(law: ClosedForm) -> tuple[sp.Expr, sp.Expr]:
            return sp.Integer(law.has_atom), law.mass

        return self._derived(general.EMPTY, DamLines.empty_probability, fraction)

    def loss_probability(self) -> Derivation:
        step = _in_greek(general.stationary_law(self.queue.rule).loss_step)
        return self._derived(
            _LOSS, DamLines.loss_probability, lambda law: (law.loss_probability, sp.S.One), step
        )

    def _derived(
        self,
        symbol: sp.Expr,
        on_lines: Callable[[DamLines], OnLine],
        fraction: Callable[[ClosedForm], tuple[sp.Expr, sp.Expr]],
        *further: Step,
    ) -> Derivation:
        steps, computed = (*self._steps(), *further), None
        if self._lines is not None:
            lines, value = on_lines(self._lines)
            computed = value(lines.scaled)
            if lines.is_geometric:
                found = lines.exact.concluded(value(lines.exact), steps, _PUT_IN, symbol)
                return found._replace(computed=computed)
        weight, mass = fraction(self._law)
        self._require_a_steady_state()
        parts = {_MASS: mass} if weight != 0 and mass != 1 else {}
        result = weight / _MASS if parts else weight
        last = Step(_PUT_IN, *(Equation(*each) for each in parts.items()), Equation(symbol, result))
        return Derivation(result, (*steps, last), parts, computed)

    @property
    def _axis(self) -> Axis:
        """With impatience the work can pass the capacity."""
        end = sp.oo if self.queue.rule == "impatient" else self.queue.capacity
        return Axis(self.domain, x, end, is_discrete=False)

    @cached_property
    def _lines(self) -> DamLines | None:
        return DamLines.of(self.queue, self._axis)

    @property
    def _has_atom(self) -> bool:
        return self._lines is not None or self._law.has_atom

    @cached_property
    def _law(self) -> ClosedForm:
        """Its integrals are found for positive parameters, and extend to 0 on a finite range."""
        allowed = {1} if self._axis.capacity == sp.oo else {0, 1}
        for each in self.domain:
            if not signs(each.symbol, self.domain) <= allowed:
                raise InputError(
                    f"these rates need {each.name} {'>=' if 0 in allowed else '>'} 0: narrow its "
                    "interval, and write any minus sign in the rate."
                )
        return ClosedForm(self.queue, self.guard, for_code=True)

    def _require_a_steady_state(self) -> None:
        """Each integral to infinity that has been done must be finite."""
        _ = self._law.mass
        for need in self._law.needs:
            if signs(need, self.domain) != {1}:
                raise InputError(
                    f"there is a steady state only if {need} > 0: narrow the parameters, or add "
                    f'assume = ["{need} > 0"].'
                )

    def _steps(self) -> tuple[Step, ...]:
        queue = self.queue
        given = {arrival_rate(x): queue.arrivals, speed(x): queue.speed, _RATE: queue.service_rate}
        given |= {} if queue.rule == "none" else {K: queue.capacity}
        rates = [Equation(*each) for each in given.items() if str(each[0]) != str(each[1])]
        text = "Those letters are the general theory's. This model gives them these values."
        return (*map(_in_greek, general.stationary_law(queue.rule).steps), Step(text, *rates))


def _in_greek(step: Step) -> Step:
    """So that the theory's service rate is not taken for a parameter called mu."""
    equations = (
        Equation(*(side.xreplace({general.mu: _RATE}) for side in each.sides), when=each.when)
        for each in step.equations
    )
    return Step(step.text, *equations)
