"""Verdicts on claims: the kinds of statement, the tactics that prove them, and the search for a
witness.

Open `statements` first.
"""
