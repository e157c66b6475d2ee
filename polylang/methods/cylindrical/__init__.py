"""Cylindrical decomposition: complete for algebraic queries, with parameters and quantifiers too."""
