"""Inequalities as competitions pose them, with a proof that a person can check.

It proves a claim by the rules of `certificates/`, whose checker has the last word: identities of squares, and the
inequalities of the means and of Hölder. `presolve/inequalities/` proposes reductions, and `solvers/forms/` identities.

Start at `search.py`, which puts them together.
"""
