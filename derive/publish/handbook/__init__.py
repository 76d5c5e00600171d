"""The catalogue, or a user's formulas, as a static site that works from disk.

Jinja fills the templates with autoescaping on, and latex2mathml turns the formulas into MathML. The
font is STIX Two Math; `static/font-credit.txt` has its licence.

Open `pages` first.
"""
