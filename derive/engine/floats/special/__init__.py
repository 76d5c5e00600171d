"""Routines for the functions that a language lacks, with polynomials that are derived here.

Open `routines` first.
"""
