"""Exact linear algebra and linear programming, and matrices of polynomials."""

from polylang import former_names

former_names.forward(globals(), "Chart")
