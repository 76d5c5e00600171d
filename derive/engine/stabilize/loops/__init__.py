"""Formulas that hold a sum, a product or an integral.

Open `program` first. `planner` turns sums and products into the `runs` of first-order recurrences,
with the ratios that `growth` finds. `bodies` writes a run as a loop, and `wide` carries its powers
of 2 through the rest of the formula; `induction` proves both. `series` ends a sum to
infinity. `peaks`, `integrands` and `integrals` prepare an integral for `floats.quadrature`.
`lowering` makes trees of it all.
"""
