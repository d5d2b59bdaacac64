"""The search for the best restoration after an outage.

`space` lays out the states that each branch may take, and `judging` solves one choice of them and
keeps the best. `branching` is a branch and bound over switch operations, which is exact where it
ends. `annealing` finds good plans where it does not. `search` shares the effort between the two.
"""
