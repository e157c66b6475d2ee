"""Reductions that make a problem smaller, each with its way back.

`problems` works on the expression graph, and so serves every method. `reductions` goes on from there on a polynomial
program, with steps that only exact algebra can use or take back.
"""
