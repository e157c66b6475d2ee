"""Conic programs: unknowns that enter `forall`, `is_sos`, `definite` and `log(det(...))` linearly.

A claim for all x holds if its polynomial is a sum of squares times the premises (Parrilo, 2000), which is a
semidefinite program in the unknowns. So this finds points, each with its identities. It gives bounds and refutations
only where a theorem says that the squares lose nothing (`losses.py`), or from the claims at sample points.

Start at `reading.py`, which makes the constraints linear forms and clauses, and then `findings.py`.
"""
