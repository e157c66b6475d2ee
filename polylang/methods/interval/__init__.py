"""Branch and bound on a box, in interval arithmetic."""
