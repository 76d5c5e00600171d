"""Each paper's statements as printed, in a folder of its own.

They are compared with, and never used to derive. Open `ledger` first.
"""
