"""Exact algebra on any algebraic query."""
