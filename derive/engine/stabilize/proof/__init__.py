"""The proof that a finished program equals its formula, whichever method found it.

Open `branches` first.
"""
