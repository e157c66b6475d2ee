"""The kernel: polynomials, real algebraic numbers, polynomial systems and sign conditions."""
