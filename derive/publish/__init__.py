"""What people read: the LaTeX document and the handbook.

They are handed the formulas and the verdicts, and find none themselves. Open `latex_document`
first.
"""
