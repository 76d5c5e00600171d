"""Mathematics as text: `parse` reads it, and `display` writes it.

Open `parse.grammar` first.
"""
