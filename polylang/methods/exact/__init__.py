"""Exact algebra on any algebraic query.

It proves the infimum as an algebraic number, whether it is attained, and where. A minimum is a critical value on some
stratum of an active set (Lagrange), and any other infimum is a limit along a polar curve (Greuet and Safey El Din,
2014).

Start at `method.py`, and go on to `solver.py`, which reduces the program and picks a solver.
"""
