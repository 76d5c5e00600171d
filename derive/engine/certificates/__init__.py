"""Scripts that redo the proof of an equality or a limit, and import nothing of lossq.

Open `scripts` first. A script is a claim, from `claim_text`, above the parts of the `checker` that
its argument needs, from `checker_text`. The prover may suggest a step, but the script checks it.
"""
