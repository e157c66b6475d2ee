"""Elementary functions and constants, by the methods of a calculus course.

It proves an infimum with all its points or its limit, all solutions, all local minima, or a claim; in closed form where
one satisfies the equations by an identity. In one variable that rests on Taylor's theorem in balls, and on expansions
at the ends. In several, each step is an equivalence, or checks the hypothesis of a theorem on compactness or convexity.

Start at `findings.py`, and go on to `solver.py`.
"""
