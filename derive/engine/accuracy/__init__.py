"""Measure floating-point code against the derived expression, with Hypothesis and mpmath.

Open `properties` first.
"""
