"""Mathematics for people: a model's notation, in LaTeX and in plain text.

Open `notation` first.
"""
