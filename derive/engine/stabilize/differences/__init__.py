"""Divided differences: for a sum whose exponents vary independently.

Open `divided_differences` first. `logged_products` takes the logarithm of its forms.
"""
