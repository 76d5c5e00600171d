"""A closed form as a series in 1/n, when its parameters are scaled by a growing n.

`sizes` takes out of an expression what no power series holds, such as `exp(-n)` or `n!`.
`expansions` splits the other symbols into the cases in which one series is right. Open that first.
"""
