"""The Python target: functions on scalars and NumPy arrays, and the helpers that they carry.

`functions` writes the package's quick functions, from `entry_points` and `cases`. `masks` writes
short ones for NumPy, and `scalar` plain ones that import only `math`. `files` chooses among them.
"""
