"""Lagrange multipliers at an answer's first point, from the conditions of Karush, Kuhn and Tucker.

Start at `findings.py`. Where the active constraints' gradients are independent, the multipliers are unique, and are
the rates at which the value at that point changes with the right sides (Gauvin and Dubeau, 1982).
"""
