"""Exact rewrites from a formula to floating-point operations that do not cancel or overflow."""

from derive.stabilize.program import (
    has_high_powers,
    plain_program,
    remember,
    searched_program,
    stabilize,
)

__all__ = ["has_high_powers", "plain_program", "remember", "searched_program", "stabilize"]
