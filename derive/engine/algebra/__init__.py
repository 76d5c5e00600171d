"""Exact answers about an expression on a domain: is it zero, what is its sign, what is its limit.

Each answer is proved or withheld. Verdicts on whole claims belong in `prove`. Open `domain` first,
and then `normal_form`.
"""

from derive.engine.algebra.sympy_signs import replace_guessed_signs

replace_guessed_signs()
