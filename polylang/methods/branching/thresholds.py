"""How much effort the search spends, as benchmarks/models.py weighs it. A box is about a millisecond's work."""

from polylang.execution.work import KILO, MEGA

BOXES_BEFORE_SHARING, BOXES_IN_A_TASK = 600, 500
WORK_IN_A_TASK = 2 * MEGA  # where boxes are costly, this ends it
BOXES_FOR_TIES = 200  # once the bounds meet: so many, and half as many again as that took, to find every minimizer
MORE_IF_ASKED = 5  # times that, with `using` or more digits
MORE_FOR_DIGITS, MORE_FOR_ATTAINMENT = 40, 10  # and if the value is small, or `optimal` is in doubt
LINEAR_SLICE, CURVED_SLICE = 3 * MEGA, 300 * KILO  # for exact algebra, with the decisions fixed
WINNING_FACE = 750 * KILO  # and with the face fixed too
HIGHEST_DEGREE_OF_A_FACE = 256  # critical points there, past which algebra is not tried
MOST_SOLUTIONS = 10_000
MEMORY_FOR_BOXES = 2**28  # bytes, or a quarter of the cap
