"""Exact rewrites from a formula to floating-point operations that do not cancel or overflow.

Open `program` first, and then `search`, which tries the `methods` in turn:

1. One tree with expm1, log1p, conjugates and exact sums put in, in `direct`.
2. Regions for trigonometric, error and gamma functions, in `special`.
3. Taylor remainders, in `taylor`.
4. Divided differences, in `differences`.
5. In parts, term by term and factor by factor, in `parts`.

`judge` measures what each gives, `candidates` chooses, and `regimes` drops and joins branches.
`work` bounds the search. `last_bits` mends the roundings that the chosen form still magnifies, and
`proof` then proves the result. Sums and integrals go through `loops`.
The other files here serve several methods.
"""

from derive.engine.stabilize.program import (
    direct_program,
    plain_program,
    searched_program,
    stabilize,
)

__all__ = ["direct_program", "plain_program", "searched_program", "stabilize"]
