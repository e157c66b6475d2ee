"""Polynomial systems: their solutions, ideals, strata and projections, by msolve and nlsat."""
