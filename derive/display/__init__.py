"""Mathematics for people: the papers' notation, in LaTeX and in plain text."""
