"""Names and evaluation, and the lowering of queries to polynomial programs."""
