"""The scopes that several rows share."""

from derive.engine.findings import given, special

BY_INDUCTION = given("induction over the events, of which the statements are one step")
BY_RENEWAL_THEOREM = given("the renewal theorem, by which only the poles at 0 matter")

ANY_SEQUENCE = (
    "that other sequences give the same limit, as the formulas are jointly continuous in "
    "$√n (ρ − 1)$, $C/√n$ and $1/√n$"
)
CYCLE = "the renewal-reward theorem, for a bucket's cycle from full to full"
ONE_SOLUTION = "that the first-step equations of an ergodic chain have one solution"
SERIES = "the chain's balance and first-step equations, which are entered as generating functions"

AT_POINTS = special("the listed points")
