"""Every critical point in a box, by branch and prune in interval arithmetic."""
