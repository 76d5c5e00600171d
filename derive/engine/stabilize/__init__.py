"""Exact rewrites from a formula to floating-point operations that do not cancel or overflow.

Open `program` first, and then `search`, which tries these methods in turn:

1. Taylor remainders, in `taylor`.
2. Divided differences, in `differences`.
3. In parts, in `parts`.
4. Term by term, in `parts.nested_parts`.
5. As written, in `derive.engine.floats.as_written`.

`proof` then proves the result. The other files here serve several methods.
"""

from derive.engine.stabilize.program import (
    direct_program,
    plain_program,
    searched_program,
    stabilize,
)

__all__ = ["direct_program", "plain_program", "searched_program", "stabilize"]
