"""Sums of squares and conic programs: identities, whose Gram matrices are found as semidefinite programs."""
