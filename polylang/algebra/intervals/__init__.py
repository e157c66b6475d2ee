"""Enclosures: bounds from constraints, ranges on boxes, and Newton's method with proof."""
