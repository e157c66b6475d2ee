"""Semidefinite programs that are too large for rational matrices: both bounds are proved in floating point.

The point is rational, and satisfies the equations exactly. The lower bound is by weak duality, from a box that holds
a dual solution (`numeric/sdp/bounds.py`). Both need an interior; where they fail, sums of squares take over.

Start at `findings.py`.
"""
