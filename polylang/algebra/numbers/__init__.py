"""Rationals, real algebraic numbers, their fields, and their digits and closed forms."""
