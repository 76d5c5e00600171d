"""Queues and throttles as embedded Markov chains, solved without a subtraction.

Open `queues` first, and then `embedded_chains`.
"""
