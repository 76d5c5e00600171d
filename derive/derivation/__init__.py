"""From a kind of model to its formulas: chains, diffusions, throttles and Volterra kernels.

What several models share belongs here, and it imports none of them. Open `equations` first.
"""
