"""Fits with a few parameters and many rows, proved globally best.

The parameters that enter linearly are projected out (Golub and Pereyra, 1973), and only the others are searched. On a
small box the rows are nearly linear, which bounds the fit to second order. On any other box, with or without ends, the
columns of the linear parameters are enclosed up to scale, and the fit is bounded by its distance from the cone that
they span. Interval Newton then proves the minimizer in the boxes that are left.

Start at `reading.py` for what a fit is, and then at `search.py`.
"""
