"""Proofs by derivatives, in one variable at a time, that both a reader and the checker can follow.

Forms and samples only suggest a step. The checker's own rule takes it, so a fault here costs a proof, and can't make a
false one. Start at `search.py`; `plans.py` has its table of steps.
"""
