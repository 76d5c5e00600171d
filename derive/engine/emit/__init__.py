"""One printer for each target, from a program to source text. Printers do no algebra.

Open `targets` first.
"""
