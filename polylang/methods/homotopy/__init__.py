"""All critical points of a generic problem, by homotopy continuation.

It proves the optimum, or all local minima, as enclosures or as algebraic numbers. Krawczyk's test certifies each end of
a path, and once there are as many as generic polynomials have (Nie and Ranestad, 2009), none is missing.

Start at `infimum.py`, and then `solutions.py`. `conjugates.py` makes a value exact.
"""
