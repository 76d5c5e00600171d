"""The Python target: functions on scalars and NumPy arrays, and the helpers that they carry.

Open `functions` first, which puts together `entry_points` and `cases`. `scalar` writes the plain
functions that import only `math`.
"""
