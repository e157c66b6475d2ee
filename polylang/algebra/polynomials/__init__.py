"""Polynomials in several variables, their values at points, and conditions on their signs."""

from polylang import former_names

former_names.forward(globals(), "ring_of", "_unpickled")
