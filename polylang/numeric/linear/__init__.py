"""Linear programs of any size, solved exactly. HiGHS suggests a basis, and exact arithmetic proves or mends it.

Start at `programs.py`. `suggestions.py` calls HiGHS, and `uniqueness.py` tells whether a minimizer is the only one.
The proof is checked in `algebra/linear/simplex.py`.
"""
