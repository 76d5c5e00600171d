"""Ways to reduce an inequality to simpler ones, for `inequalities` to search among.

A tactic is given a goal that is smooth on its domain. It offers lists of goals that together imply
its own. Open `goals` first.
"""
