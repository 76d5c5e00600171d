"""One file for each model: its defining equations in, Formula records out."""
