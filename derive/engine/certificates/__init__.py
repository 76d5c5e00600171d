"""Scripts that redo the proof of an equality or a limit, and import nothing of lossq.

Open `scripts` first. A script is a claim with the steps of its argument, from `claim_text`, above
the parts of the `checker` that verify those steps, from `checker_text`. `search` finds the steps.
"""
