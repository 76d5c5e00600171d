"""The catalogue, or a user's formulas, as a static site that works from disk.

Open `pages` first.
"""
