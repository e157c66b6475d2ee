"""The strict local minima of a polynomial, exactly."""
