"""Local minima from values alone, by polynomial fits. Nothing is proved."""

FITS = ("chebyshev", "legendre")
