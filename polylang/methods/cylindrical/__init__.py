"""Cylindrical decomposition: complete for algebraic queries, and the one method for parameters and quantifiers."""
