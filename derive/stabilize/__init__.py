"""Exact rewrites from a formula to floating-point operations that do not cancel or overflow."""

from derive.stabilize.program import remember, stabilize

__all__ = ["remember", "stabilize"]
