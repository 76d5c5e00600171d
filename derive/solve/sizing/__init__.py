"""The least capacity that meets a target, and its setting in a real limiter.

Open `least_capacity` first.
"""
