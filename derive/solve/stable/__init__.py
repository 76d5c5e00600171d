"""The heavy-traffic limit under heavy-tailed service.

Open `reflected_motion` first.
"""
