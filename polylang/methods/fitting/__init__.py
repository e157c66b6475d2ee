"""Local minima from values alone, after Safey El Din, Scholten and Trélat. Nothing is proved.

Their theorem is that a polynomial which is near enough to a function has a critical point near each of its
nondegenerate minima. So the function is fitted, all minimizers of the fit are found, and each is refined.

Start at `approximation.py`.
"""

FITS = ("chebyshev", "legendre")
