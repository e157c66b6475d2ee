"""Limits, Taylor polynomials and integrals. SymPy may suggest an antiderivative; all the rest is proved here.

Start at `parts.py`, which says where a formula is smooth. `limits.py` and `integrals.py` rest on that.
"""
