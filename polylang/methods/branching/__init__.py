"""Spatial branch and bound, with proof. It takes integers, `or`, radicals and elementary functions, in any mixture.

A box is given up only if outward-rounded arithmetic shows that it holds no feasible point as good as a proved one.
Floating-point solvers only suggest multipliers and points. Start reading at `findings.py`, then `tree/search.py`.
"""
