"""Exact linear algebra and linear programming, and matrices of polynomials."""
