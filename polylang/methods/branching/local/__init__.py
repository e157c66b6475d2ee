"""Local search, for any kind of problem.

It proves only that a point is feasible, and so a bound from one side, a solution or a counterexample. Floating point
suggests the point; exact substitution or interval Newton proves it (`numeric/points/proof.py`).

Start at `search.py`.
"""
