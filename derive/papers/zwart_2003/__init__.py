"""Zwart (2003), section by section."""

from derive.papers.zwart_2003 import exits, heavy_tails, light_tails, results

__all__ = ["CLAIMS"]

CLAIMS = tuple(
    claim for part in (results, exits, light_tails, heavy_tails) for claim in part.LEDGER.claims
)
