"""Mathematics as people type it, read by a whitelist and never executed."""

from derive.parse.grammar import parse_expression
from derive.parse.tokens import is_name

__all__ = ["is_name", "parse_expression"]
