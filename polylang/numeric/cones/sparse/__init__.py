"""Proved lower bounds on polynomial programs in many variables, in time and memory that grow as the cliques.

`programs.py` has the program as tables, `levels.py` its cliques and their orders, and `relaxation.py` the bases and the
blocks. `remainder.py` proves a bound from any guess at the Gram matrices, and `moments.py` reads the dual solution.
`windows.py` closes a gap that lies in a few cliques.
"""
