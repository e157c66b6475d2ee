"""Spatial branch and bound. It takes integers, `or`, radicals and elementary functions, in any mixture.

It proves bounds on the optimum, and where they meet, the minimizers. A box is given up only if outward-rounded
arithmetic shows that it holds no feasible point as good as a proved one. Floating-point solvers only suggest points
and multipliers, and any multipliers of a linear relaxation give a true bound (Neumaier and Shcherbina, 2004).

Start at `findings.py`, and then `tree/search.py`.
"""
