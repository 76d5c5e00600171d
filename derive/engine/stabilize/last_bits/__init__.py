"""The last step, for a rounding that a formula magnifies beyond its condition number.

`wide_bounds` bounds errors that are too large for first order, and `faults` finds the inputs at
which they break the promise. `mending` keeps the fewest `remedies` that put those right, some of
which use `error_sizes`. `edges` keeps the code real at the last inputs that its guards admit.
"""
