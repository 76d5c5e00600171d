"""The Python target: functions on scalars and NumPy arrays, and the helpers that they carry.

Open `functions` first.
"""
