"""One printer for each target, from a program to source text. Printers do no algebra.

Open `targets` first, and then `writer`. A language's own file builds on `scalar_writer` or
`vector_writer`.
"""
