"""Formulas that hold a sum, a product or an integral.

Open `program` first. `planner` turns sums and products into the `runs` of first-order recurrences,
with the ratios that `growth` finds. `bodies` writes a run as a loop, and `wide` carries its powers
of 2 through the rest of the formula; `induction` proves both. `lowering` makes trees of it all.
"""
