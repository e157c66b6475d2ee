"""How the checker verifies the sign of a term. Read `ratios`, `values`, `theorems` and then `reasons`."""
