"""Inequalities as competitions pose them, with a proof that a person can check.

It proves a claim by the rules of `certificates/`, whose checker has the last word. `presolve/inequalities/` proposes
reductions, and `solvers/forms/` identities. Start with `search.py`, which puts them together.
"""
