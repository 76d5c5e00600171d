"""Zwart (2003), section by section."""

from derive.papers.zwart_2003 import exits, heavy_tails, light_tails, preliminaries, results

__all__ = ["CLAIMS"]

_PARTS = (preliminaries, results, exits, light_tails, heavy_tails)
CLAIMS = tuple(claim for part in _PARTS for claim in part.LEDGER.claims)
