"""What any program needs: errors, worker processes and their limits, and reading and writing files.

Nothing here knows any mathematics or loads SymPy. Open `errors` first.
"""
