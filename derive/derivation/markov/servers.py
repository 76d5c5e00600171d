"""The measures of a chain that is a queue, whose equal servers each work at the rate 1."""

from dataclasses import dataclass
from functools import partial

import sympy as sp

from derive.derivation.markov.birth_death import Chain
from derive.derivation.measures import Measure
from derive.engine.formula import Derivation
from derive.engine.language.display.markup import Label

__all__ = ["Servers"]


@dataclass(frozen=True)
class Servers:
    """Customers are served in the order in which they come, by `count` servers."""

    chain: Chain
    count: sp.Expr

    def measures(self) -> dict[str, Measure]:
        """Those of any chain, and then those that tell waiting from service."""
        rows = {
            "utilization": ("Share of the time that a server is busy", "U", self._utilization),
            "mean_waiting": ("Mean number who wait for service", "E[Q]", self._mean_waiting),
            "waiting_time": ("Mean wait of an admitted arrival", "E[W]", self._waiting_time),
            "delay_probability": (
                "Share of the admitted arrivals that wait",
                "P(W > 0)",
                self._delay,
            ),
        }
        domain = self.chain.axis.domain
        return self.chain.measures() | {
            name: Measure(title, Label(symbol), domain, partial(derive, Label(symbol)))
            for name, (title, symbol, derive) in rows.items()
        }

    def _utilization(self, symbol: sp.Expr) -> Derivation:
        busy = sp.Min(self.chain.axis.state, self.count)
        text = "Average the share of the servers that are busy."
        return self.chain.mean_of(busy / self.count, symbol, text)

    def _mean_waiting(self, symbol: sp.Expr) -> Derivation:
        waiting = sp.Max(self.chain.axis.state - self.count, 0)
        return self.chain.mean_of(waiting, symbol, "Average the number $Q$ who have no server.")

    def _waiting_time(self, symbol: sp.Expr) -> Derivation:
        departures = sp.Max(self.chain.axis.state + 1 - self.count, 0)
        text = (
            "An arrival who finds every server busy waits a time $W$ for one departure, and for "
            "one more for each customer who is waiting."
        )
        return self.chain.mean_on_arrival(departures / self.count, symbol, text)

    def _delay(self, symbol: sp.Expr) -> Derivation:
        waits = sp.Piecewise((1, self.chain.axis.state >= self.count), (0, True))
        text = "The wait $W$ is positive for an arrival who finds every server busy."
        return self.chain.mean_on_arrival(waits, symbol, text)
