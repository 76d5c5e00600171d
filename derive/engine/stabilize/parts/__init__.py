"""In parts, and term by term: for a formula that is made of simpler ones.

Open `nested_parts` first.
"""
