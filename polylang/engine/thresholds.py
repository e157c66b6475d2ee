"""The figures of the schedule, and the sizes by which several methods divide the work. Each method has its own too."""

# Suites textbook, dense, attained and coercive of benchmarks/run.py.
FEW_VARIABLES, FEW_POINTS = 4, 70  # within these, exact algebra takes less time than a few forks
IN_REACH = 500  # critical points for which exact algebra takes some seconds; its time grows faster than their cube
QUICKER_CONJUGATES = 72  # critical points from which their conjugates give an exact value sooner than msolve does
SPARSE_TERMS_PER_VARIABLE = 10  # within these, the generic count of critical points is too pessimistic
SMALL_MATRIX = 4  # rows, for a matrix inequality that is written as signs of minors
FEW_VARIABLES_TO_DECOMPOSE = 5  # free ones; with more, each quantifier is eliminated by itself

# Times are in seconds. At full priority, local search adds up to 1 s to a query that keeps both cores busy.
IDLE_ASSISTANT_DELAY = 1.0  # then it starts on whatever processor time is spare
ASSISTANT_DELAY = 10.0  # then it starts again at full priority, if there is still no point
SHARE_OF_THAT_DELAY, TIME_FOR_ASSISTANTS = 0.2, 8.0  # sooner if the time is short, but not before this share of it
LEAST_MEMORY_FOR_ASSISTANTS = 2**28  # bytes; loading SciPy must not be what breaks a cap
SHARE_OF_A_LEAD = 0.4  # of the time left, at most
AFTER_BOUNDS = 20.0  # for a method that is out of reach, once both bounds are known

# benchmarks/models.py and the suite dense.
BOXES_FOR_TIES = 200  # once the bounds meet: so many, and half as many again as that took, to find every minimizer
MORE_IF_ASKED = 5  # times that, with `using` or more digits
MORE_FOR_DIGITS, MORE_FOR_ATTAINMENT = 40, 10  # and if the value is small, or `optimal` is in doubt
LINEAR_SLICE, CURVED_SLICE, WINNING_FACE = 3.0, 0.3, 0.5  # for exact algebra, with the decisions or the face fixed
HIGHEST_DEGREE_OF_A_FACE = 256  # critical points there, past which algebra is not tried
LEAST_CONJUGATES = 40  # with fewer, msolve is as quick, and its coordinates may have closed forms
