"""Whitt (2004), section by section."""

from derive.papers.whitt_2004 import (
    comparison,
    local_limits,
    next_terms,
    processes,
    related_models,
    scaling,
    stable_law,
    stable_loss,
    steady_losses,
)

__all__ = ["CLAIMS"]

_PARTS = (
    scaling,
    stable_law,
    stable_loss,
    local_limits,
    next_terms,
    related_models,
    steady_losses,
    comparison,
    processes,
)
CLAIMS = tuple(claim for part in _PARTS for claim in part.LEDGER.claims)
