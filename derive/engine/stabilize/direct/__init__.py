"""The formula as it is written, with expm1, log1p, conjugates and their like put in.

It needs no branch, so it is tried first. Open `short_forms` first, and then `builder`, which takes
its proposals from the other files. `beats` and `large_inputs` are methods of their own.
"""
