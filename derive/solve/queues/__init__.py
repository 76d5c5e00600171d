"""Queues with any number of servers: a file for each method, and the measures that follow.

Open `choice` first. Each method gives an `Occupancy`, from which `measures` takes every result.
"""
