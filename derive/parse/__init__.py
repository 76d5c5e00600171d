"""Mathematics as people type it, read by a whitelist and never executed."""

from derive.parse.grammar import parse_expression
from derive.parse.limits import check_substitution
from derive.parse.tokens import is_name

__all__ = ["check_substitution", "is_name", "parse_expression"]
