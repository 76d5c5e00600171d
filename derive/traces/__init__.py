"""Request logs, from a file to exact arrival times. Nothing here loads SymPy.

Open `trace_files` first.
"""
