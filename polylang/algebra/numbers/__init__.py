"""Rationals, real algebraic numbers, their fields, and their digits and closed forms."""

from polylang import former_names

former_names.forward(globals(), "RealAlgebraic")
