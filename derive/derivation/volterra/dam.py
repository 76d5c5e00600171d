"""The formulas of a workload model with a user's own rates, on a declared domain."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.derivation.markov.rate_checks import require_at_end, require_everywhere
from derive.derivation.measures import Measure
from derive.derivation.volterra import workload as general
from derive.derivation.volterra.closed_forms import ClosedForm, RateModel
from derive.derivation.volterra.kernels import K, arrival_rate, speed, x
from derive.derivation.volterra.rate_integrals import Guard
from derive.derivation.volterra.scaled_dam import ScaledDam
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.signs import signs
from derive.engine.formula import Derivation, Equation, Step
from derive.engine.language.display.markup import Label
from derive.system.errors import InputError

__all__ = ["Dam"]

_LOSS, _MASS, _RATE = Label("P_{loss}"), Label("G_0"), Label("μ")


@dataclass(frozen=True, eq=False)
class Dam:
    """`guard` limits the search for each integral."""

    queue: RateModel
    domain: Domain
    guard: Guard

    @property
    def _axis(self) -> Axis:
        """With impatience the work can pass the capacity."""
        end = sp.oo if self.queue.rule == "impatient" else self.queue.capacity
        return Axis(self.domain, x, end, is_discrete=False)

    def check(self) -> None:
        """Raise `InputError` unless the rates make a queue, for all parameters."""
        allowed = {0, 1} if self._axis.capacity != sp.oo else {1}
        for each in self.domain:
            if not signs(each.symbol, self.domain) <= allowed:
                raise InputError(
                    f"{each.name} may be {'' if 0 in allowed else '0 or '}negative, which a "
                    f"parameter under the rule {self.queue.rule} cannot: narrow its interval, and "
                    "write any minus sign in the rate."
                )
        above_zero = replace(self._axis, holds_zero=False)
        stuck = ", so the work never falls below it"
        require_everywhere(above_zero, self.queue.speed, "positive", "the speed", stuck)
        require_everywhere(above_zero, self.queue.arrivals, "nonnegative", "the arrival rate")
        if self._law.has_atom:
            require_at_end(
                above_zero, self.queue.arrivals, sp.S.Zero, "positive", "the arrival rate"
            )

    def measures(self) -> dict[str, Measure]:
        has_zero = self._law.has_atom and not self.queue.speed.subs(x, 0).is_zero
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
        found = self._over_mass(general.v(x), self._law.shape)
        return found._replace(computed=self._code and self._code.density())

    def empty_probability(self) -> Derivation:
        found = self._over_mass(general.EMPTY, sp.Integer(self._law.has_atom))
        return found._replace(computed=self._code and self._code.empty_probability())

    def loss_probability(self) -> Derivation:
        value, law = self._law.loss_probability, general.stationary_law(self.queue.rule)
        result = Step("For these rates that is:", Equation(_LOSS, value))
        computed = self._code.loss_probability() if self._code and value != 0 else None
        return Derivation(value, (*self._steps(), _in_greek(law.loss_step), result), {}, computed)

    def _over_mass(self, symbol: sp.Expr, weight: sp.Expr) -> Derivation:
        steps, mass = self._steps(), self._law.mass
        text = "Put them in, stretch by stretch, and divide by the total weight."
        result = Step(text, Equation(_MASS, mass), Equation(symbol, weight / _MASS))
        parts = {_MASS: mass} if weight != 0 else {}
        return Derivation(weight / _MASS, (*steps, result), parts)

    @cached_property
    def _code(self) -> ScaledDam | None:
        return ScaledDam.of(self.queue, self._axis)

    @cached_property
    def _law(self) -> ClosedForm:
        return ClosedForm(self.queue, self.guard, for_code=True)

    def _steps(self) -> tuple[Step, ...]:
        """Call it once the result is known: each integral to infinity must then be finite."""
        queue, law = self.queue, self._law
        _ = law.mass
        for need in law.needs:
            if signs(need, self.domain) != {1}:
                raise InputError(
                    f"there is a steady state only if {need} > 0: narrow the parameters, or add "
                    f'assume = ["{need} > 0"].'
                )
        given = {
            arrival_rate(x): queue.arrivals,
            speed(x): queue.speed,
            _RATE: queue.service_rate,
        }
        given |= {} if queue.rule == "none" else {K: queue.capacity}
        rates = [Equation(*each) for each in given.items() if str(each[0]) != str(each[1])]
        own = Step(
            "Those letters are the general theory's. This model gives them these values.", *rates
        )
        return (*map(_in_greek, general.stationary_law(queue.rule).steps), own)


def _in_greek(step: Step) -> Step:
    """So that the theory's service rate is not taken for a parameter called mu."""
    equations = (
        Equation(*(side.xreplace({general.mu: _RATE}) for side in each.sides), when=each.when)
        for each in step.equations
    )
    return Step(step.text, *equations)
