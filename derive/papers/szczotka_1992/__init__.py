"""Szczotka (1992): the results, the two lemmas, and the proof of Theorem 1."""

from derive.papers.szczotka_1992 import lemmas, proof, results

__all__ = ["CLAIMS"]

CLAIMS = tuple(claim for part in (results, lemmas, proof) for claim in part.LEDGER.claims)
