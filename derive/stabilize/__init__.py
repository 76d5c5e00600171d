"""Exact rewrites from a formula to floating-point operations that do not cancel or overflow."""

from derive.stabilize.program import (
    has_high_powers,
    plain_program,
    remember,
    second_choice,
    stabilize,
)

__all__ = ["has_high_powers", "plain_program", "remember", "second_choice", "stabilize"]
