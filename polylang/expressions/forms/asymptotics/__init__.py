"""Limits and eventual signs, from asymptotic expansions with proved remainders."""
