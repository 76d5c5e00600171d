"""From any formula to its verdicts, its LaTeX and its floating-point code.

Nothing here knows of queues, papers or the catalogue. Open `formula`, the record that every part
works on, and then `functions`.
"""
