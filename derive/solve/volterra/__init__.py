"""Queues whose rates depend on the workload, by the level-crossing equation.

Open `steady_state` first.
"""
