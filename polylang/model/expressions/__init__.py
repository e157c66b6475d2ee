"""The expression graph: polynomials in atoms, the operations that make atoms, and their values."""
