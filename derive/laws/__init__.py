"""What users say about traffic: distributions of times, and rates that depend on the workload.

The solvers and the simulator both read them from here. Open `distributions` first.
"""
