"""CVXPY's problems: `problems.py` makes a query of one, with `atoms.py`, and `solutions.py` puts the answer back."""
