"""The formulas of a birth-death chain, from the balance across each step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import combinations

import sympy as sp

from derive.derivation.equations import require_zero
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.chain_lines import ChainLines
from derive.derivation.markov.lettering import Letters
from derive.derivation.markov.line import ExactLine, Line, ScaledLine
from derive.derivation.markov.process import Process
from derive.derivation.markov.rate_checks import require_at_end, require_everywhere
from derive.derivation.markov.scaled import Scaled
from derive.derivation.measures import Measure
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.walks import has_kind, substituted, symbols_in
from derive.engine.formula import Derivation, Equation, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation

__all__ = ["Chain"]

_LETTERS = {
    "births": "λb",
    "deaths": "μd",
    "probability": "pπP",
    "weight": "wW",
    "mass": "GZH",
    "total": "SUV",
    "rate": "rqz",
    "resistance": "RQY",
    "outer": "jhl",
    "factor": "kim",
    "inner": "igy",
    "inner_factor": "lsx",
    "first": "mt",
    "second": "uv",
}
_LOSS, _THROUGHPUT, _STAY = Label("P_{loss}"), Label("λ_{in}"), Label("E[D]")
_BUSY, _SCV = Label("E[B]"), Label("c_{loss}²")
_SUMMED = "Sum over the stationary distribution."


@dataclass(frozen=True, eq=False)
class Chain(Process):
    """`births` and `deaths` are rates in the state. Births at the capacity are lost arrivals."""

    axis: Axis
    births: sp.Expr
    deaths: sp.Expr
    notation: Notation = field(default_factory=Notation)
    #: The letters that may stand for the number present, the best first.
    process: str = "NXY"

    def check(self) -> None:
        """Raise `InputError` unless every state is reached, and left, for all parameters."""
        axis, stuck = self.axis, ", so the chain never falls from it"
        require_everywhere(axis, self.deaths, "positive", "the death rate", stuck)
        unreached = ", so the state {above} cannot be reached"
        require_everywhere(axis, self.births, "positive", "the birth rate", unreached, shift=1)
        if axis.capacity == sp.oo:
            _ = self._lines().exact
        else:
            require_at_end(axis, self.births, axis.capacity, "nonnegative", "the birth rate")

    def measures(self) -> dict[str, Measure]:
        """The usual formulas. Those about lost arrivals need a capacity, and arrivals there."""
        p, axis, process = self._p, self.axis, self._letters["process"]
        mean, spread = Label(f"E[{process}]"), Label(f"Var[{process}]")
        found: dict[str, Measure] = {}

        def add(name: str, title: str, symbol: sp.Expr, derive: Callable[[], Derivation]) -> None:
            domain = axis.with_state if name == "probability" else axis.domain
            found[name] = Measure(title, symbol, domain, derive)

        add("probability", "Stationary probability of a state", p(axis.state), self.probability)
        add("empty_probability", "Probability of the state 0", p(0), self.empty_probability)
        if axis.capacity != sp.oo:
            title = "Probability of the top state"
            add("full_probability", title, p(axis.capacity), self.full_probability)
            title = "Share of the arrivals that are lost"
            add("blocking_probability", title, _LOSS, self.blocking_probability)
        add("throughput", "Rate of the arrivals that are admitted", _THROUGHPUT, self.throughput)
        add("mean", "Mean number present", mean, partial(self.mean_of, axis.state, mean))
        add("variance", "Variance of the number present", spread, partial(self.variance, spread))
        add("response_time", "Mean stay of an admitted arrival", _STAY, self.response_time)
        add("busy_period_mean", "Mean busy period", _BUSY, self.busy_period_mean)
        if axis.capacity != sp.oo and self._last_births != 0:
            title = "Squared coefficient of variation of the time between lost arrivals"
            add("overflow_scv", title, _SCV, self.overflow_scv)
        return found

    def probability(self) -> Derivation:
        n, lines = self.axis.state, self._lines()
        exact, scaled = lines.exact, lines.scaled
        value = exact.share(exact.by_stretch(n, exact.weights(n)))
        computed = scaled.by_stretch(n, [scaled.share(each) for each in scaled.weights(n)])
        found = exact.concluded(value, self._law(exact), "Put both in.", self._p(n))
        return found._replace(computed=computed)

    def empty_probability(self) -> Derivation:
        return self._derived(lambda line: line.share(1), "The state 0 has weight 1.", self._p(0))

    def full_probability(self, text: str = "Take the top state.", *symbols: sp.Expr) -> Derivation:
        top = self._p(self.axis.capacity)
        return self._derived(lambda line: line.share(line.top), text, *symbols, top)

    def blocking_probability(self, symbol: sp.Expr = _LOSS) -> Derivation:
        if self.axis.state not in symbols_in(self.births):
            text = "An arrival is lost in the top state, and Poisson arrivals see time averages."
            return self.full_probability(text, symbol)
        b, p, capacity = self._b, self._p, self.axis.capacity
        text = (
            "Arrivals meet each state in proportion to its birth rate, and are lost in the top one."
        )
        definition = b(capacity) * p(capacity) / self._summed(b, 0)
        # Births in pieces would cut the line again, one state off. The deaths balance them.
        by_deaths = has_kind(self.births, sp.Piecewise, sp.Min, sp.Max, sp.Abs)

        def share(line: Line) -> sp.Expr:
            lost = self._last_births * line.top
            return line.ratio(lost, lost + line.total() if by_deaths else line.total())

        flow = self._departures if by_deaths else self.births
        return self._derived(share, text, symbol, definition, functions=[flow])

    def throughput(self) -> Derivation:
        text = "Whoever is admitted also leaves, so count the deaths."
        return self.mean_of(self._departures, _THROUGHPUT, text, self._summed(self._d, 1))

    def mean_of(
        self,
        function: sp.Expr,
        symbol: sp.Expr,
        text: str = _SUMMED,
        definition: sp.Expr | None = None,
    ) -> Derivation:
        if definition is None:
            definition = self._summed(lambda j: substituted(function, {self.axis.state: j}), 0)
        return self._derived(_mean, text, symbol, definition, functions=[function])

    def mean_on_arrival(self, function: sp.Expr, symbol: sp.Expr, text: str) -> Derivation:
        """The mean of a function of the state that an admitted arrival finds."""
        n, j = self.axis.state, self._letters.index("outer")
        flow, limits = self._b(j) * self._p(j), (j, 0, self.axis.capacity - 1)
        definition = sp.Sum(substituted(function, {n: j}) * flow, limits) / sp.Sum(flow, limits)
        text += (
            " Admitted arrivals meet each state below the top in proportion to its birth rate. By "
            "the balance equation, that is the flow of deaths from the state above."
        )
        found = self._above_zero(self.deaths * substituted(function, {n: n - 1}))
        return self._derived(_ratio, text, symbol, definition, functions=[found, self._departures])

    def variance(self, symbol: sp.Expr) -> Derivation:
        n = self.axis.state
        lines = self._lines(n, n**2)
        exact, steps = lines.exact, self._law(lines.exact)
        value = exact.share(exact.total(1)) - exact.share(exact.total(0)) ** 2
        definition = self._summed(lambda j: j**2, 0) - self._summed(lambda j: j, 0) ** 2
        text = "Take the mean of the square, less the square of the mean."
        found = exact.concluded(value, steps, text, symbol, definition)
        return found._replace(computed=lines.scaled.share(_pairs(lines.scaled, n), 2))

    def response_time(self) -> Derivation:
        text = "By Little's law, divide the mean number present by the rate at which they leave."
        definition = self._summed(lambda j: j, 0) / self._summed(self._d, 1)
        functions = [self.axis.state, self._departures]
        return self._derived(_ratio, text, _STAY, definition, functions=functions)

    def busy_period_mean(self) -> Derivation:
        p, b, lines = self._p, self._b, self._lines(self._above_zero(sp.S.One))
        exact, scaled, idle = lines.exact, lines.scaled, self.axis.at(self.births, sp.S.Zero)
        text = (
            f"Stays in the state 0, of mean $1/{b(0).name}(0)$, alternate with busy periods $B$. "
            "Their means are in the same ratio as their shares of the time."
        )
        steps, definition = self._law(exact), (1 - p(0)) / (b(0) * p(0))
        found = exact.concluded(exact.total() / idle, steps, text, _BUSY, definition)
        return found._replace(computed=scaled.quotient(scaled.total(), idle))

    def busy_period_second_moment(self, symbol: sp.Expr) -> Derivation:
        """It has no form for code, since the weight above a state is found as a difference."""
        line, w, d = self._lines(resistance=True).exact, self._w, self._d
        steps, mass, top = self._law(line), line.mass, self.axis.capacity
        squares = mass**2 * line.resistance(0) - 2 * mass * line.resistance(1) + line.resistance(2)
        i, j = self._letters.index("inner"), self._letters.index("outer")
        above = sp.Sum(sp.Sum(w(i), (i, j, top)) ** 2 / (d(j) * w(j)), (j, 1, top))
        value = 2 * squares / self.axis.at(self.births, sp.S.Zero)
        text = (
            "A busy period $B$ is a step down from the state 1. Read from the top state down, the "
            "same sums give its moments."
        )
        sides = symbol, 2 * above / (d(1) * w(1))
        return line.concluded(value, (*steps, *self._passage()), text, *sides)

    def overflow_scv(self, symbol: sp.Expr = _SCV) -> Derivation:
        lines, b, w, top = self._lines(resistance=True), self._b, self._w, self.axis.capacity
        exact, scaled = lines.exact, lines.scaled
        steps = (*self._law(exact), *self._passage())
        i, j = self._letters.index("inner"), self._letters.index("outer")
        squares = sp.Sum(sp.Sum(w(i), (i, 0, j - 1)) ** 2 / (self._d(j) * w(j)), (j, 1, top))
        resistance = exact.parts.named("resistance", exact.resistance(), squares, numbered=False)
        value, computed = (
            1 + line.share(2 * self._last_births * line.top * total, 2)
            for line, total in ((exact, resistance), (scaled, scaled.resistance()))
        )
        first, second = (self._letters.function(each)(top) for each in ("first", "second"))
        mass, flow = self._letters.label("mass"), b(top) * w(top)
        from_top = Step(
            "An arrival is lost in the top state, so the next loss is a step up from there.",
            *exact.new_definitions(resistance, steps),
            Equation(first, mass / flow),
            Equation(second, 2 * first**2 + 2 * resistance / flow),
        )
        sides = symbol, second / first**2 - 1, 1 + 2 * flow * resistance / mass**2
        text = "Divide that time's variance by the square of its mean."
        found = exact.concluded(value, (*steps, from_top), text, *sides)
        return found._replace(computed=computed)

    def _passage(self) -> tuple[Step, Step]:
        """The first two moments of the time to step up."""
        b, d, w, n, letters = self._b, self._d, self._w, self.axis.state, self._letters
        m, u = letters.function("first"), letters.function("second")
        i, j = letters.index("inner"), letters.index("outer")
        _prove_passage_moments()
        return (
            Step(
                f"Let ${letters['first']}({n})$ and ${letters['second']}({n})$ be the first two "
                f"moments of the time to step up from ${n}$. Condition on the first event: after "
                "a death, two such steps are needed. In the state 0 there is no death.",
                Equation(b(n) * m(n), 1 + d(n) * m(n - 1)),
                Equation(b(n) * u(n), 2 * b(n) * m(n) ** 2 + d(n) * u(n - 1)),
            ),
            Step(
                "Multiply each by the weight. By the balance equation they then telescope.",
                Equation(m(n), sp.Sum(w(i), (i, 0, n)) / (b(n) * w(n))),
                Equation(u(n), 2 * sp.Sum(b(j) * w(j) * m(j) ** 2, (j, 0, n)) / (b(n) * w(n))),
            ),
        )

    def _law(self, line: ExactLine) -> tuple[Step, ...]:
        b, d, w, p, n, letters = self._b, self._d, self._w, self._p, self.axis.state, self._letters
        j, top = letters.index("outer"), self.axis.capacity
        weight = line.plain.by_stretch(n, line.plain.weights(n))
        lost = " At the capacity, a birth is an arrival that is lost." if top != sp.oo else ""
        steps = (
            Step(
                f"The state ${n}$ rises by one at the rate ${letters['births']}({n})$, and falls "
                f"by one at the rate ${letters['deaths']}({n})$.{lost}",
                Equation(b(n), self.births),
                Equation(d(n), self.deaths),
            ),
            Step(
                f"Let ${letters['probability']}({n})$ be the stationary probability. The chain "
                "crosses each step as often upwards as downwards. So that is proportional to a "
                f"weight ${letters['weight']}({n})$, which starts at 1 and is a product of ratios "
                "of the rates.",
                Equation(d(n) * w(n), b(n - 1) * w(n - 1)),
                *line.new_definitions(weight),
                Equation(w(n), weight),
            ),
        )
        law = Equation(p(n), w(n) / letters.label("mass"))
        return (*steps, line.mass_step(sp.Sum(w(j), (j, 0, top)), law, steps))

    def _lines(self, *functions: sp.Expr, resistance: bool = False) -> ChainLines:
        return ChainLines(self.axis, self.births, self.deaths, self._letters, functions, resistance)

    def _summed(self, function: Callable[[sp.Symbol], sp.Expr], first: int) -> sp.Expr:
        j = self._letters.index("outer")
        return sp.Sum(function(j) * self._p(j), (j, first, self.axis.capacity))

    def _above_zero(self, function: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, sp.Le(self.axis.state, 0)), (function, True))

    @property
    def _departures(self) -> sp.Expr:
        return self._above_zero(self.deaths)

    @cached_property
    def _last_births(self) -> sp.Expr:
        value = self.axis.at(self.births, self.axis.capacity)
        return sp.S.Zero if is_zero(value) else value

    @cached_property
    def _letters(self) -> Letters:
        return Letters(self.axis.with_state, self.notation, **_LETTERS, process=self.process)

    def _b(self, state: sp.Expr | int) -> sp.Expr:
        return self._letters.function("births")(state)

    def _d(self, state: sp.Expr | int) -> sp.Expr:
        return self._letters.function("deaths")(state)

    def _p(self, state: sp.Expr | int) -> sp.Expr:
        return self._letters.function("probability")(state)

    def _w(self, state: sp.Expr | int) -> sp.Expr:
        return self._letters.function("weight")(state)


def _mean(line: Line) -> sp.Expr:
    return line.share(line.total())


def _ratio(line: Line) -> sp.Expr:
    return line.ratio(line.total(0), line.total(1))


def _pairs(line: ScaledLine, n: sp.Symbol) -> Scaled:
    """The total over all pairs of states of their weights times their squared distance.

    By Lagrange's identity that is the variance times the squared mass, and nothing cancels.
    """
    rows = list(zip(line.levels, line.stretches, strict=True))
    total: Scaled = sum((level**2 * stretch.spread() for level, stretch in rows), Scaled({}))
    for (low_level, low), (high_level, high) in combinations(rows, 2):
        for power, count in enumerate((1, 2, 1)):
            pair = low.total((low.end - n) ** power) * high.total((n - low.end) ** (2 - power))
            total += pair * count * low_level * high_level
    return total


@cache
def _prove_passage_moments() -> None:
    """Put the two sums back into their recurrences, for any rates."""
    birth, death, weight, mass, squares = sp.symbols("b d w G U", positive=True)
    flows = death * weight, birth * weight  # up from n - 1, by the balance, and up from n
    before, now = mass / flows[0], (mass + weight) / flows[1]
    require_zero(birth * now - 1 - death * before, "the mean time to step up")
    earlier, later = 2 * squares / flows[0], 2 * (squares + flows[1] * now**2) / flows[1]
    require_zero(birth * (later - 2 * now**2) - death * earlier, "its second moment")
