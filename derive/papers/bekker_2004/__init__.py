"""Bekker (2004), section by section."""

from derive.papers.bekker_2004 import dam, examples, exits, general, heavy_traffic, rejection

__all__ = ["CLAIMS"]

CLAIMS = tuple(
    claim
    for part in (general, dam, exits, rejection, examples, heavy_traffic)
    for claim in part.LEDGER.claims
)
