"""CVXPY's problems, from `solving.py` on: `problems.py` makes a query of one, and `solutions.py` takes the answer."""
