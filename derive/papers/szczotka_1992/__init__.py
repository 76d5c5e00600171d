"""Szczotka (1992): the results, the two lemmas, and the proof of Theorem 1."""

from derive.papers.szczotka_1992 import lemmas, limits, paths, results

__all__ = ["CLAIMS"]

_PARTS = (results, lemmas, paths, limits)
CLAIMS = tuple(claim for part in _PARTS for claim in part.LEDGER.claims)
