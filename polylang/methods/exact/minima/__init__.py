"""The strict local minima of a polynomial, exactly.

It proves the whole list. A strict minimizer is an isolated critical point, and one with a definite Hessian is a strict
minimizer. Where the Hessian is flat in one direction, a power series along the valley decides. Otherwise exact algebra
decides whether points as low come arbitrarily near.

Start at `extrema.py`.
"""
