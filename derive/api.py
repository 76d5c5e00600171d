"""The calls of the Python interface that have no job of their own."""

from derive.catalogue import formula
from derive.derivation import chain_heavy_traffic

__all__ = ["expand"]


def expand(name: str, order: int = 1) -> chain_heavy_traffic.HeavyTraffic:
    """The heavy-traffic limit of an `mm1c` formula, and its first `order` corrections."""
    return chain_heavy_traffic.expand(formula(name), order)
