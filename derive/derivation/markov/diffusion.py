"""The formulas of a diffusion with reflecting barriers, from its forward and Poisson equations."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import sympy as sp

from derive.derivation.equations import require_zero, slope_at
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.diffusion_lines import DRIFT, LETTERS, VARIANCE, DiffusionLines
from derive.derivation.markov.lettering import Letters
from derive.derivation.markov.line import ExactLine, Line
from derive.derivation.markov.process import Process
from derive.derivation.markov.rate_checks import require_everywhere
from derive.derivation.measures import Measure
from derive.engine.algebra.walks import slope, substituted
from derive.engine.formula import Derivation, Equation, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation

__all__ = ["Diffusion"]

_LETTERS = {
    "drift": "mμb",
    "variance": "vVa",
    "density": "pπP",
    "flow": "qFQ",
    "process": "ZXY",
    **LETTERS,
    "resistance": "RQW",
    "poisson": "hgf",
    "lower": "αAγ",
    "upper": "βBδ",
}
_SPREAD = Label("σ_U²")


@dataclass(frozen=True, eq=False)
class Diffusion(Process):
    """`drift` and `variance` are per unit of time, and may depend on the level."""

    axis: Axis
    drift: sp.Expr
    variance: sp.Expr
    notation: Notation = field(default_factory=Notation)

    def check(self) -> None:
        """Raise `InputError` unless the motion reaches every level, for all parameters."""
        stuck = ", so the motion cannot cross that level both ways"
        require_everywhere(self.axis, self.variance, "positive", "the variance", stuck)
        require_everywhere(self.axis, self.drift, "finite", "the drift")
        if self.axis.capacity == sp.oo:
            _ = self._lines().exact

    def measures(self) -> dict[str, Measure]:
        """The usual formulas. Those about the upper barrier need one."""
        x, domain, with_level = self.axis.state, self.axis.domain, self.axis.with_state
        lower, upper = self._letters.label("lower"), self._letters.label("upper")
        mean = Label(f"E[{self._letters['process']}]")
        found = {
            "density": Measure("Stationary density", self._p(x), with_level, self.density),
            "cdf": Measure("Stationary distribution function", self._cdf, with_level, self.cdf),
            "mean": Measure("Stationary mean", mean, domain, partial(self.mean_of, x, mean)),
            "lower_rate": Measure(
                "Rate of pushing at the lower barrier", lower, domain, self.lower_rate
            ),
        }
        if self.axis.capacity != sp.oo:
            title = "Rate of pushing at the upper barrier"
            found["upper_rate"] = Measure(title, upper, domain, self.upper_rate)
            title = "Asymptotic variance over mean of the pushing at the upper barrier"
            found["overflow_scv"] = Measure(title, _SPREAD / upper, domain, self.overflow_scv)
        return found

    def density(self) -> Derivation:
        x = self.axis.state

        def density(line: Line) -> sp.Expr:
            rows = zip(line.weights(x), line.forms[VARIANCE], strict=True)
            return line.by_stretch(
                x, [line.share(flow * (1 / variance)) for flow, variance in rows]
            )

        return self._derived(density, "Put both in.", self._p(x))

    def cdf(self) -> Derivation:
        x, y = self.axis.state, self._letters.level("outer")

        def cdf(line: Line) -> sp.Expr:
            rows = zip(line.masses_below[:-1], line.levels, line.stretches, strict=True)
            masses = (before + level * each.below(x) for before, level, each in rows)
            return line.by_stretch(x, [line.share(each) for each in masses])

        definition = sp.Integral(self._p(y), (y, 0, x))
        return self._derived(cdf, "Integrate the density.", self._cdf, definition)

    def mean_of(self, function: sp.Expr, symbol: sp.Expr) -> Derivation:
        y = self._letters.level("outer")
        term = substituted(function, {self.axis.state: y}) * self._p(y)
        sides = symbol, sp.Integral(term, (y, 0, self.axis.capacity))
        text = "Integrate against the density."
        return self._derived(
            lambda line: line.share(line.total()), text, *sides, functions=[function]
        )

    def lower_rate(self) -> Derivation:
        return self._pushing("lower", sp.S.Zero, lambda line: line.share(1) / 2)

    def upper_rate(self) -> Derivation:
        return self._pushing("upper", self.axis.capacity, lambda line: line.share(line.top) / 2)

    def _pushing(self, barrier: str, level: sp.Expr, rate: Callable[[Line], sp.Expr]) -> Derivation:
        text = (
            "By Itô's formula, the mean of the generator of any smooth function is balanced by the "
            "pushing times its slopes at the barriers. Integrating by parts leaves this rate at "
            f"the {barrier} one."
        )
        definition = self._v(level) * self._p(level) / 2
        return self._derived(rate, text, self._letters.label(barrier), definition)

    def overflow_scv(self) -> Derivation:
        lines, letters, top = self._lines(), self._letters, self.axis.capacity
        exact, scaled = lines.exact, lines.scaled
        steps = (*self._law(exact), *self._poisson_equation())
        q, y, z = letters.function("flow"), letters.level("outer"), letters.level("inner")
        squares = sp.Integral(sp.Integral(q(z) / self._v(z), (z, 0, y)) ** 2 / q(y), (y, 0, top))
        resistance = exact.parts.named("resistance", exact.resistance(), squares, numbered=False)
        value, computed = (
            line.share(2 * line.top * total, 2)
            for line, total in ((exact, resistance), (scaled, scaled.resistance()))
        )
        sides = (
            _SPREAD / letters.label("upper"),
            2 * q(top) * resistance / letters.label("mass") ** 2,
        )
        found = exact.concluded(value, steps, "Divide that by the rate of the pushing.", *sides)
        return found._replace(computed=computed)

    def _poisson_equation(self) -> tuple[Step, ...]:
        m, v, p, x, top = self._m, self._v, self._p, self.axis.state, self.axis.capacity
        letters = self._letters
        h, y, rate = letters.function("poisson"), letters.level("outer"), letters.label("upper")
        _prove_poisson_solution()
        return (
            Step(
                f"Let ${letters['poisson']}({x})$ and the constant ${rate}$ solve this Poisson "
                "equation. By Itô's formula, the pushing at the upper barrier then grows at the "
                f"rate ${rate}$, apart from a bounded term and a martingale.",
                Equation(v(x) / 2 * h(x).diff(x, 2) + m(x) * h(x).diff(x), -rate),
                Equation(slope_at(h(x), 0), 0),
                Equation(slope_at(h(x), top), -1),
            ),
            Step(
                "Multiply by the density, and the left side is a derivative. The variance of the "
                f"pushing grows at the rate ${_SPREAD}$ of the martingale's quadratic variation.",
                Equation(h(x).diff(x), -2 * rate * sp.Integral(p(y), (y, 0, x)) / (v(x) * p(x))),
                Equation(rate, v(top) * p(top) / 2),
                Equation(_SPREAD, sp.Integral(v(x) * h(x).diff(x) ** 2 * p(x), (x, 0, top))),
            ),
        )

    def _law(self, line: ExactLine) -> tuple[Step, ...]:
        m, v, p, x, letters = self._m, self._v, self._p, self.axis.state, self._letters
        q, y, plain = letters.function("flow"), letters.level("outer"), line.plain
        flows, top = plain.weights(x), self.axis.capacity
        for flow, drift, variance in zip(
            flows, plain.forms[DRIFT], plain.forms[VARIANCE], strict=True
        ):
            residual = variance * slope(flow, x) / 2 - drift * flow
            require_zero(line.parts.written_out(residual), "the forward equation")
        weight = plain.by_stretch(x, flows)
        upper = " and at the capacity" if top != sp.oo else ""
        steps = (
            Step(
                f"At the level ${x}$, the motion ${letters['process']}$ has the drift "
                f"${letters['drift']}({x})$ and the variance ${letters['variance']}({x})$ for each "
                f"unit of time. It is pushed back at 0{upper}.",
                Equation(m(x), self.drift),
                Equation(v(x), self.variance),
            ),
            Step(
                f"Let ${letters['density']}({x})$ be the stationary density. By the forward "
                "equation, the same probability flows past every level, and at a barrier none "
                "does. So the variance times the density is proportional to a "
                f"${letters['flow']}({x})$ that starts at 1 and solves this.",
                Equation(v(x) * q(x).diff(x) / 2, m(x) * q(x)),
                *line.new_definitions(weight),
                Equation(q(x), weight),
            ),
        )
        law = Equation(p(x), q(x) / (letters.label("mass") * v(x)))
        return (*steps, line.mass_step(sp.Integral(q(y) / v(y), (y, 0, top)), law, steps))

    def _lines(self, *functions: sp.Expr) -> DiffusionLines:
        return DiffusionLines(self.axis, self.drift, self.variance, self._letters, functions)

    @cached_property
    def _letters(self) -> Letters:
        return Letters(self.axis.with_state, self.notation, **_LETTERS)

    @property
    def _cdf(self) -> sp.Expr:
        return Label(f"P({self._letters['process']} ≤ {self.axis.state})")

    def _m(self, level: sp.Expr) -> sp.Expr:
        return self._letters.function("drift")(level)

    def _v(self, level: sp.Expr) -> sp.Expr:
        return self._letters.function("variance")(level)

    def _p(self, level: sp.Expr) -> sp.Expr:
        return self._letters.function("density")(level)


@cache
def _prove_poisson_solution() -> None:
    """Put the slope back into its equation, for any drift and variance."""
    drift = sp.Symbol("m", real=True)
    variance, flow, below, rate = sp.symbols("v q P beta", positive=True)
    gradient = -2 * rate * below / flow  # `flow` is v p, and `below` the distribution function
    curvature = (
        slope(gradient, below) * flow / variance
        + slope(gradient, flow) * 2 * drift * flow / variance
    )
    require_zero(variance / 2 * curvature + drift * gradient + rate, "the Poisson equation")
