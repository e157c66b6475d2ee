"""Expressions and formulas, the functions in them, and their views."""
