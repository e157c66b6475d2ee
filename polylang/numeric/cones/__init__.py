"""Linear programs over semidefinite matrices, with exact points, bounds and refutations.

Start at `program.py`, which has the form, and `sides.py`, which makes exact points of its two sides. `faces.py` finds
a point where there is no interior, or proves that there is none; `optimum.py` closes in on the optimal value.
"""
