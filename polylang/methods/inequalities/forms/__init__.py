"""Identities that show a homogeneous polynomial to be at least 0, up to a group of permutations of its variables.

`sparse.py` looks for a short one among simple squares, by linear programming. `gram.py` looks among all squares.
"""
