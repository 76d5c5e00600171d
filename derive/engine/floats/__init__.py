"""The ordered tree of floating-point operations, its error bounds, and the passes over it.

A pass rearranges a tree. Choosing the mathematics belongs in `stabilize`. Open `tree` first.
"""
