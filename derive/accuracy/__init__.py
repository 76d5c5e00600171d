"""Measure floating-point code against the derived expression, at high precision."""
