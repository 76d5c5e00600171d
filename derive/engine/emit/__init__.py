"""One printer for each target, from a program to source text. Printers do no algebra.

Within one snippet or file, a routine that several places call is defined once, and any other is
written out in its place. A branch that the domain and the earlier tests rule out is left out.

A new target is one file here and one entry in `targets`. The file subclasses `ScalarWriter` or
`VectorWriter` with its templates, its reserved words and the few helpers that need a loop, and says
how a snippet is built or run: follow `rust` or `r`. A function that the language spells in its own
way, or lacks, is marked in its record in `derive.engine.functions`. The help, `regenerate`,
`check`, the handbook and the tests then take the target up. It is done when it passes
`checks/engine/test_operations.py`, which runs every operation of the tree against mpmath.

Open `targets` first, and then `writer`. A language's own file builds on `scalar_writer` or
`vector_writer`.
"""
