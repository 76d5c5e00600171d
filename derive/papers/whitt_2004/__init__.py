"""Whitt (2004), section by section."""

from derive.papers.whitt_2004 import (
    comparison,
    heavy_tails,
    local_limits,
    next_terms,
    processes,
    related_models,
    scaling,
)

__all__ = ["CLAIMS"]

_PARTS = (scaling, heavy_tails, local_limits, next_terms, related_models, comparison, processes)
CLAIMS = tuple(claim for part in _PARTS for claim in part.LEDGER.claims)
