"""How much effort the search spends, as benchmarks/models.py weighs it. A box is about a millisecond's work."""

BOXES_BEFORE_SHARING, BOXES_IN_A_TASK = 600, 500
MOST_SOLUTIONS = 10_000
MEMORY_FOR_BOXES = 2**28  # bytes, or a quarter of the cap
