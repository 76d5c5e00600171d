"""Bekker (2004), section by section."""

from derive.papers.bekker_2004 import (
    constant_rates,
    dam,
    exits,
    exponential_service,
    formal_solution,
    heavy_traffic,
    model,
    random_barrier,
    rejection,
    renewal_conjecture,
    two_queues,
)

__all__ = ["CLAIMS"]

_PARTS = (
    model,
    two_queues,
    formal_solution,
    dam,
    exits,
    renewal_conjecture,
    rejection,
    constant_rates,
    exponential_service,
    random_barrier,
    heavy_traffic,
)
CLAIMS = tuple(claim for part in _PARTS for claim in part.LEDGER.claims)
