"""Reductions that make a problem smaller, each with its way back.

They work on the expression graph, and so serve every method. Each step takes time in proportion to the terms.
"""
