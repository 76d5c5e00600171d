"""From a kind of model to its formulas: chains, diffusions and Volterra kernels.

What several models share belongs here. Open `equations` first.
"""
