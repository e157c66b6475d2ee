"""Enclosures in exact and in ball arithmetic: bounds from constraints."""
