"""Local minimization, and the proof of its point, with sparse matrices throughout.

`derivatives.py` differentiates the tape, `descent.py` hands it to an interior-point solver, and `proof.py` proves a
feasible point near that solver's, by the test in `newton.py`.
"""
