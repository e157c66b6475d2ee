"""Every critical point of a formula in a box, by branch and prune in interval arithmetic.

It proves each strict local minimizer, and that there is no other outside the boxes that it calls undecided. That rests
on Krawczyk's test for the gradient, and on the signs of the Hessian's characteristic polynomial.

Start at `local.py`.
"""
