"""Birth-death chains in exact rationals, by linear algebra on their generators.

In the M/M/1/C `Queue`, the service rate is 1 and the state counts the customer in service. In the
token-bank reading a customer is a token and a potential service is a job: a job overflows when it
finds state 0, and a token when it finds state C.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

Vector = dict[int, Fraction]
Matrix = dict[int, Vector]  # Sparse rows, keyed by state.

Rate = Callable[[int], Fraction]

SERVICE_RATE = Fraction(1)


@dataclass(frozen=True)
class Moments:
    mean: Fraction
    second: Fraction

    @property
    def scv(self) -> Fraction:
        return self.second / self.mean**2 - 1


class BirthDeath:
    """A birth at the capacity is an arrival that is lost."""

    def __init__(self, births: Rate, deaths: Rate, capacity: int) -> None:
        self.births, self.deaths, self.capacity = births, deaths, capacity

    @cached_property
    def generator(self) -> Matrix:
        generator: Matrix = {}
        for n in range(self.capacity + 1):
            moves = {n - 1: self.deaths, n + 1: self.births}
            row = {to: Fraction(rate(n)) for to, rate in moves.items() if 0 <= to <= self.capacity}
            generator[n] = row | {n: -sum(row.values(), Fraction(0))}
        return generator

    @cached_property
    def stationary_law(self) -> tuple[Fraction, ...]:
        """The solution of pi Q = 0 with total mass 1."""
        # Fixing the weight of state 0 at 1 replaces the one redundant equation.
        inflow = {n: self.generator[0].get(n, Fraction(0)) for n in self._busy_generator}
        busy = _solve(_transpose(_negate(self._busy_generator)), inflow)
        weights = [Fraction(1), *(busy[n] for n in sorted(busy))]
        total = sum(weights)
        return tuple(weight / total for weight in weights)

    @property
    def mean(self) -> Fraction:
        return self.mean_of(Fraction)

    @cached_property
    def busy_period(self) -> Moments:
        """The time from state 1 to state 0."""
        return _absorption_time(self._busy_generator, start=1)

    @cached_property
    def token_interoverflow(self) -> Moments:
        """The time between arrivals that find the queue full."""
        return self._time_between_events(state=self.capacity, rate=self.births(self.capacity))

    def mean_of(self, function: Rate) -> Fraction:
        return sum((function(n) * p for n, p in enumerate(self.stationary_law)), Fraction(0))

    def on_arrival(self, function: Rate) -> Fraction:
        """The mean over the states that admitted arrivals find."""
        found = self.mean_of(lambda n: self.births(n) * function(n) * (n < self.capacity))
        return found / self.throughput

    @property
    def throughput(self) -> Fraction:
        return self.mean_of(lambda n: self.births(n) * (n < self.capacity))

    @property
    def measures(self) -> dict[str, Fraction]:
        """By the names of a model's formulas."""
        law, mean = self.stationary_law, self.mean
        found = {
            "empty_probability": law[0],
            "full_probability": law[-1],
            "blocking_probability": 1 - self.throughput / self.mean_of(self.births),
            "throughput": self.throughput,
            "mean": mean,
            "variance": self.mean_of(lambda n: (n - mean) ** 2),
            "response_time": mean / self.throughput,
            "busy_period_mean": self.busy_period.mean,
        }
        is_lossy = self.births(self.capacity) > 0
        return found | ({"overflow_scv": self.token_interoverflow.scv} if is_lossy else {})

    @cached_property
    def _busy_generator(self) -> Matrix:
        return {
            n: {to: rate for to, rate in row.items() if to != 0}
            for n, row in self.generator.items()
            if n != 0
        }

    def _time_between_events(self, state: int, rate: Fraction) -> Moments:
        # An overflow leaves the state as it was, so start there and kill the chain at the next.
        row = self.generator[state]
        killed = self.generator | {state: row | {state: row[state] - rate}}
        return _absorption_time(killed, start=state)


class Queue(BirthDeath):
    def __init__(self, rho: Fraction, capacity: int) -> None:
        super().__init__(lambda n: rho, lambda n: SERVICE_RATE, capacity)
        self.rho = rho

    @cached_property
    def job_interoverflow(self) -> Moments:
        """The time between potential services that find the queue empty."""
        return self._time_between_events(state=0, rate=SERVICE_RATE)

    @cached_property
    def busy_period_steps(self) -> Moments:
        """The number D of steps in a busy period of the chain uniformized at rate 1 + rho."""
        clock = self.rho + SERVICE_RATE
        # The transition matrix is P = I + Q/clock, so this is I - P on the busy states.
        leaving = {
            n: {to: -rate / clock for to, rate in row.items()}
            for n, row in self._busy_generator.items()
        }
        # D = 1 + D' after one step, so (I - P) E[D] = 1 and (I - P) E[D^2] = 2 E[D] - 1.
        first = _solve(leaving, dict.fromkeys(leaving, Fraction(1)))
        second = _solve(leaving, {n: 2 * steps - 1 for n, steps in first.items()})
        return Moments(first[1], second[1])


def many_servers(erlangs: Fraction, servers: int, capacity: int) -> dict[str, Fraction]:
    """The measures of the M/M/c/K queue."""
    queue = BirthDeath(lambda n: erlangs, lambda n: Fraction(min(n, servers)), capacity)
    wait = queue.on_arrival(lambda n: Fraction(max(n - servers + 1, 0), servers))
    return queue.measures | {
        "utilization": queue.mean_of(queue.deaths) / servers,
        "mean_waiting": queue.mean_of(lambda n: Fraction(max(n - servers, 0))),
        "waiting_time": wait,
        "response_time": wait + 1,
        "delay_probability": queue.on_arrival(lambda n: Fraction(n >= servers)),
    }


def _absorption_time(transient: Matrix, start: int) -> Moments:
    """Solve -Q E[T^k] = k E[T^(k-1)] for k = 1 and 2."""
    leaving = _negate(transient)
    first = _solve(leaving, dict.fromkeys(leaving, Fraction(1)))
    second = _solve(leaving, {n: 2 * time for n, time in first.items()})
    return Moments(first[start], second[start])


def _negate(matrix: Matrix) -> Matrix:
    return {i: {j: -entry for j, entry in row.items()} for i, row in matrix.items()}


def _transpose(matrix: Matrix) -> Matrix:
    columns: Matrix = {i: {} for i in matrix}
    for i, row in matrix.items():
        for j, entry in row.items():
            columns[j][i] = entry
    return columns


def _solve(matrix: Matrix, right: Vector) -> Vector:
    """Gaussian elimination. A nonsingular M-matrix, as each one here is, needs no pivoting."""
    upper: Matrix = {}
    reduced: Vector = {}
    for i in sorted(matrix):
        row, value = dict(matrix[i]), right[i]
        while (earlier := min(row)) < i:
            factor = row.pop(earlier)
            for j, entry in upper[earlier].items():
                row[j] = row.get(j, 0) - factor * entry
            value -= factor * reduced[earlier]
        pivot = row.pop(i)
        upper[i] = {j: entry / pivot for j, entry in row.items()}
        reduced[i] = value / pivot
    solution: Vector = {}
    for i in reversed(upper):
        solution[i] = reduced[i] - sum(entry * solution[j] for j, entry in upper[i].items())
    return solution
