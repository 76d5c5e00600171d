"""Exact rewrites from a formula to floating-point operations that do not cancel or overflow."""

from derive.stabilize.program import plain_program, remember, stabilize

__all__ = ["plain_program", "remember", "stabilize"]
