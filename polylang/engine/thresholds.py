"""Every figure by which a method is chosen or scheduled. Times are in seconds.

Each group names the benchmark that weighs it: suites of `benchmarks/run.py`, or their scripts. Run that after a change.
"""

# Suites dense, attained and coercive: exact algebra against homotopy and sums of squares.
IN_REACH = 500  # critical points for which exact algebra takes some seconds; its time grows faster than their cube
SLOW_COORDINATES = 850  # critical points times variables, past which it takes over 2 s on dense input
MOST_SPARSE_VARIABLES, SPARSE_TERMS_PER_VARIABLE = 16, 10  # within these, the generic count is too pessimistic
TRIAL = 0.3  # for exact algebra that seems out of reach, and a twentieth more for each variable
QUICK_PATHS, QUICK_PATHS_WITHOUT_EQUATIONS = 20_000, 1500  # past these, sums of squares are the quicker
MOST_PATHS_UNASKED = 200_000
QUICKER_CONJUGATES = 72  # critical points from which their conjugates give an exact value sooner than msolve does
LEAST_CONJUGATES = 40  # with fewer, msolve is as quick, and its coordinates may have closed forms

# Suite textbook, and benchmarks/warm.py: small problems.
FEW_VARIABLES, FEW_POINTS = 4, 70  # within these, exact algebra takes less time than a few forks
FEW_TERMS, FEW_POINTS_IF_DENSE = 30, 30  # with more terms, the generic count of points is the true one
PROJECTION_VARIABLES, PROJECTION_TERMS = 6, 80  # only within these can projection win a race with critical points
FEW_INEQUALITIES = 8  # with more, and over FEW_VARIABLES, critical points have too many faces
VARIABLES_OF_A_LARGE_LP = 50  # from here on, checking a basis from HiGHS is quicker than exact pivoting
MOST_VARIABLES_TO_OUTLINE = 300  # past this, `explain` lowers no problem to a polynomial program
LEAD_OF_NLSAT = 0.5  # over critical points, where any point will do and there is no equation
LEAD_FOR_ANY_POINT, LEAD_WITH_MANY_FACES, LEAD_IF_SMALL = 0.3, 0.1, 1.0  # of critical points over projection
LEAD_OF_A_PROOF = 1.5  # of exact algebra over sums of squares; either kind of proof will do

# Suite pencils, and benchmarks/matrices.py: matrix inequalities.
LARGEST_EXACT_MATRIX, MOST_EXACT_ROWS, MOST_EXACT_ENTRIES = 7, 28, 30  # rows of one and of all; variables
SMALL_MATRIX, LEAD_WITH_SMALL_MATRICES, LEAD_WITH_MATRICES = 4, 1.5, 0.3
FEW_ENTRIES = 3  # with so few variables, the general methods race the primal-dual pair, and count the minimizers

# Suites attained and coercive: at full priority, local search adds up to 1 s to a query that keeps both cores busy.
IDLE_ASSISTANT_DELAY = 1.0  # then it starts on whatever processor time is spare
ASSISTANT_DELAY = 10.0  # then it starts again at full priority, if there is still no point
SHARE_OF_THAT_DELAY, TIME_FOR_ASSISTANTS = 0.2, 8.0  # sooner if the time is short, but not before this share of it

# benchmarks/models.py: branch and bound. Its effort is counted in boxes, each about a millisecond's work.
FEW_FACES = 64  # sets of inequalities that may be active together; with more, it goes before exact algebra
FEW_VARIABLES_TO_WAIT, WAIT_IF_SMALL, WAIT_IF_LARGE = 5, 0.7, 0.1  # for algebra, to make its certified answer exact
BRANCHING_IF_SPARSE, BRANCHING_IF_DENSE = 0.5, 10.0  # with few faces: when it starts beside algebra
BOXES_BEFORE_SHARING, BOXES_IN_A_TASK = 600, 500
BOXES_FOR_TIES = 200  # once the bounds meet: so many, and half as many again as that took, to find every minimizer
MORE_IF_ASKED = 5  # times that, with `using` or more digits
MORE_FOR_DIGITS, MORE_FOR_ATTAINMENT = 40, 10  # and if the value is small, or `optimal` is in doubt
LINEAR_SLICE, CURVED_SLICE, WINNING_FACE = 3.0, 0.3, 0.5  # for exact algebra, with the decisions or the face fixed
HIGHEST_DEGREE_OF_A_FACE = 256  # critical points there, past which algebra is not tried
MOST_SOLUTIONS = 10_000
MEMORY_FOR_BOXES = 2**28  # bytes, or a quarter of the cap

# benchmarks/calculus.py and models.py: calculus against branch and bound.
FEW_VARIABLES_FOR_CALCULUS, MOST_VARIABLES_FOR_CALCULUS = 8, 30  # between them, it only tries convexity
VARIABLES_OF_AN_EXERCISE, BITS_OF_AN_EXERCISE = 4, 120  # in all its coefficients; past these, both start at once
LEAD_ON_A_LINE, LEAD_IN_SPACE = 1.0, 0.5  # of calculus on an exercise, with one variable and with more
PATIENCE_FOR_CALCULUS, PATIENCE_ON_A_MODEL = 3.0, 0.5  # for a closed form
CALCULUS_IN_SPACE = 20.0  # in all, with several variables

# benchmarks/quantifiers.py: parameters, quantifiers and sets.
FEW_VARIABLES_TO_DECOMPOSE = 5  # free ones; with more, each quantifier is eliminated by itself, for the other methods
LEAD_OF_DECOMPOSITION, PATIENCE_FOR_DECOMPOSITION = 0.3, 3.0  # over exchange
DOMAIN_CHECK = 10.0  # to show that a power's base is positive, or that a part of a finite quantifier is defined
BRIEF_ELIMINATION = 0.5  # for simplifying what substitution has made of a quantifier
SET_UNASKED, SHORTER_SET_UNASKED = 1.0, 0.25  # where there is no quantifier: to find a set, and to shorten it
MOST_VARIABLES_OF_A_SET, LONGEST_SET_UNASKED = 8, 600  # characters
SHORTER_SET = 10.0  # for one that substitution has freed of its quantifiers

# benchmarks/control.py: conic programs.
FEW_UNKNOWNS_TO_EXCHANGE = 12  # with so few, exchange goes first, since it may find the optimum exactly
CONES_IF_SMALL, LEAD_OF_CONES = 0.7, 2.0  # when they start beside the exact methods; or else, their lead over those
WAIT_OF_CONES = PATIENCE_FOR_EXCHANGE = 4.0  # for an exact answer

# benchmarks/inequalities.py: proofs to read.
MOST_VARIABLES_OF_A_PROOF, MOST_TERMS_OF_A_PROOF, BITS_OF_A_PUZZLE = 8, 400, 250  # bits in all, for an optimum
DEGREE_OF_A_PROOF = 100
PATIENCE_FOR_A_PROOF = 6.0  # once another method has proved the claim
PROOF_FOR_AN_OPTIMUM, WAIT_OF_A_PROOF = 0.7, 5.0  # when it starts; how long its answer then waits for a count
PROOFS_UNASKED = 60.0

# No benchmark sets these. They are a choice of how long a user would wait for a stronger answer.
LEAD_IN_REACH, PATIENCE_IN_REACH = 10.0, 60.0
LEAD_IF_SPARSE, PATIENCE_IF_SPARSE = 3.0, 20.0
PATIENCE_WITH_MATRICES, MOST_ENTRIES_TO_WAIT_FOR, PATIENCE_WITH_MANY_ENTRIES = 30.0, 6, 5.0
MOST_CONSTANTS, BRACKETS_AFTER, BRACKETS = 4, 1.5, 60.0  # for algebra with a variable for each constant
BRACKETS_FOR_ESCAPE = 5.0  # and then, to show that the best points do not run off
LEAD_OF_EXACT_MINIMA = 20.0  # over intervals
RELAXED_INTEGERS = 10.0  # for algebra that takes integers with no bounds for real numbers
FAR_WITNESS = 2.0  # for algebra, where a certified `unbounded` has only a point near by
SQUARES_UNASKED = 300.0
AFTER_BOUNDS = 20.0  # for a method that is out of reach, once both bounds are known
SHARE_OF_QUICK_PATHS, SHARE_OF_MANY_PATHS, SHARE_OF_SQUARES = 0.6, 0.8, 0.9  # of the time left
SHARE_OF_CONES = 0.8  # before quantifiers are eliminated one by one
SHARE_OF_A_LEAD = 0.4
LEAST_MEMORY_FOR_ASSISTANTS = 2**28  # bytes; loading SciPy must not be what breaks a cap
