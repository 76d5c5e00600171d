"""Mathematics as people type it, read by a whitelist and never executed.

Open `grammar` first.
"""

from derive.engine.language.parse.grammar import parse_expression
from derive.engine.language.parse.size_limits import check_substitution
from derive.engine.language.parse.tokens import is_name

__all__ = ["check_substitution", "is_name", "parse_expression"]
