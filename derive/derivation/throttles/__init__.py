"""What the approximations for a throttle share.

Open `streams` first.
"""
