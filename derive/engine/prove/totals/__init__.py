"""Sums, products and integrals, in closed form or else in terms of as few others as possible.

A result is equal to what it replaces wherever that has a value, and is its limit on the thin sets
where it divides by zero. Open `closing` first.
"""

from derive.engine.prove.totals.closing import closed

__all__ = ["closed"]
