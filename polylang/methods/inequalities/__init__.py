"""Inequalities as competitions pose them, with a proof that a person can check.

It proves a claim by the rules of `proofs/`, whose checker has the last word: identities of squares, and the
inequalities of the means and of Hölder. `reductions/` proposes reductions, and `forms/` identities.

Start at `search.py`, which puts them together.
"""
