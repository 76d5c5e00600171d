"""`derive.display.markup.Label` is public, for adding a formula.

Its code is in `derive.engine.language.display`.
"""
