"""Verdicts on claims: the kinds of statement, the tactics that prove them, and the search for a
witness.

Open `statements` first. `tactics` reduce inequalities, `totals` does sums, products and integrals,
and `second_opinion` checks each verdict.
"""
