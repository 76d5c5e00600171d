"""A check of each proof and each witness, by Arb, on the statement as it was written.

It shares no tactic, no evaluator and no choice of points with the prover. It can only object: what
it cannot compute it lets pass. Open `doubts` first.
"""

from derive.engine.prove.second_opinion.doubts import doubt_about_proof, doubt_about_witness

__all__ = ["doubt_about_proof", "doubt_about_witness"]
