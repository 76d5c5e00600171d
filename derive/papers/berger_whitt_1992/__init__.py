"""Berger and Whitt (1992), section by section."""

from derive.papers.berger_whitt_1992 import brownian, heavy_traffic, poisson

__all__ = ["CLAIMS"]

CLAIMS = (*poisson.LEDGER.claims, *brownian.LEDGER.claims, *heavy_traffic.LEDGER.claims)
