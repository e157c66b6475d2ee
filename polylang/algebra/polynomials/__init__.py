"""Polynomials in several variables, their values at points, and conditions on their signs."""
