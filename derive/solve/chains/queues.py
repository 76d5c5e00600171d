"""The single-server queue with a finite capacity (Whitt 2004, sections 4 and 5)."""

import numpy as np

from derive.laws.distributions import Batch, Distribution, DistributionLike, two_streams
from derive.laws.stations import is_exponential, rate_of
from derive.solve.chains.counted_streams import Streams, stream_text
from derive.solve.chains.embedded_chains import Bank, Bucket
from derive.solve.chains.long_doubles import reported, wide
from derive.solve.queues.measures import Occupancy
from derive.system.array_types import Floats
from derive.system.errors import InputError, quoted

__all__ = ["QueueModel"]


class QueueModel:
    """A queue of any capacity. `label` is what messages call the service."""

    def __init__(self, arrivals: Distribution | Batch, service: Distribution, label: str) -> None:
        self.arrivals = arrivals
        self.job_rate, self.token_rate = rate_of(arrivals, "arrivals"), rate_of(service, label)
        # GI/M/1/K is the bank whose tokens are the customers, and whose jobs the services.
        self._dual = is_exponential(service) and not isinstance(arrivals, Batch)
        if self._dual:
            assert isinstance(arrivals, Distribution)
            self._streams = Streams(service, arrivals)
        elif Streams.can_count(arrivals, service):
            self._streams = Streams(arrivals, service)
        else:
            raise InputError(
                f"arrivals={quoted(stream_text(arrivals))} with "
                f"{label}={quoted(stream_text(service))} has no exact solver. Make either one "
                "exponential, or give phase-type arrivals (erlang or h2) with a phase-type or det "
                f"{label}; or use lossq simulate."
            )

    @staticmethod
    def read(arrivals: DistributionLike | Batch, service: DistributionLike) -> "QueueModel":
        return QueueModel(*two_streams(arrivals, service, "service"), "service")

    def losses(self, capacity: int) -> Floats:
        """The blocking probability at each capacity from 1 on."""
        with np.errstate(under="ignore"):
            if self._dual:
                return reported(Bank(self._streams, capacity).overflow_chances())
            return reported(Bucket(self._streams, capacity).losses())

    def loss_floor(self, capacity: int) -> float:
        """A lower bound on the blocking probability, which costs no solve."""
        lost = 0.0 if self._dual else self._streams.excess_in_one_tick(capacity)
        return lost / (1 + lost)

    def solve(self, capacity: int) -> Occupancy:
        with np.errstate(under="ignore"):
            if self._dual:
                bank = Bank(self._streams, capacity)
                blocking, empty = bank.overflow_chances()[-1], bank.losses()[-1]
                found = bank.before_tick[:-1]
                load = wide(self.job_rate / self.token_rate)
                law = np.append(empty, load * found)  # Berger and Whitt's (68)
            else:
                bucket = Bucket(self._streams, capacity)
                blocking, law, found = bucket.losses()[-1], bucket.occupancy(), bucket.left_behind()
            return Occupancy(np.minimum(law, 1).astype(float), found / found.sum(), float(blocking))
