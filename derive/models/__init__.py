"""One file for each model, and nothing else: its defining equations in, `Formula` records out.

Open `mm1c` first; it is the pattern.
"""
