"""The workload of a queue, from the Volterra kernel of its rejection rule.

Open `kernels` first, and then `workload`.
"""
