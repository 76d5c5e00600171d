"""Taylor remainders: for a sum whose exponents grow together, as in `exp(x) - 1 - x`.

Open `remainders` first.
"""
