"""Lower bounds for a problem that is algebraic but for constants such as pi.

Each constant becomes a variable between two close rationals. That keeps every feasible point and its value, so the
exact infimum of the new problem is a lower bound, and if it has no point, nor has the old. Other methods find points.

Start at `method.py`.
"""
