"""Mathematics as people type it, read by a whitelist and never executed.

Open `grammar` first.
"""

from derive.engine.language.parse.adoption import adopt
from derive.engine.language.parse.grammar import parse, parse_condition, parse_expression
from derive.engine.language.parse.named_parts import with_named_parts
from derive.engine.language.parse.size_limits import check_substitution
from derive.engine.language.parse.tokens import require_name

__all__ = [
    "adopt",
    "check_substitution",
    "parse",
    "parse_condition",
    "parse_expression",
    "require_name",
    "with_named_parts",
]
