"""The figures of the schedule, and the sizes by which several methods divide the work. Each method has its own too."""

from polylang.execution.work import KILO, MEGA
from polylang.expressions.formulas import Definite, Formula, Quantified, Semidefinite, SumOfSquares, leaves

# Suites textbook, dense, attained and coercive of benchmarks/run.py.
FEW_VARIABLES, FEW_POINTS = 4, 70  # within these, exact algebra takes less time than a few forks
IN_REACH = 500  # critical points for which exact algebra takes some seconds; its time grows faster than their cube
SPARSE_TERMS_PER_VARIABLE = 10  # within these, the generic count of critical points is too pessimistic
MOST_VARIABLES_IN_A_RING = 300  # for sums of squares; each term of a FLINT polynomial has room for them all
SMALL_MATRIX = 4  # rows, for a matrix inequality that is written as signs of minors
FEW_VARIABLES_TO_DECOMPOSE = 5  # free ones; with more, each quantifier is eliminated by itself

# In units of work.
AN_INSTANT = 250 * KILO  # for a method that expects to need less than loading its rivals would take
ASSISTANT_DELAY = 1 * MEGA
HANDICAP_OF_ASSISTANTS = 4  # their work counts so many times, so that an answer seldom waits for them
SHARE_OF_A_LEAD = 0.4  # of the work left, at most, where an inner query has a limit
AFTER_BOUNDS = 20 * MEGA  # for a method that is out of reach, once both bounds are known

LEAST_MEMORY_FOR_ASSISTANTS = 2**28  # bytes; loading SciPy must not be what breaks a cap


def has_large_minors(formula: Formula) -> bool:
    """Whether it has a matrix that is too large to be written as signs of minors."""
    return any(
        (isinstance(leaf, SumOfSquares) and len(leaf.names) > 1)
        or (isinstance(leaf, Definite | Semidefinite) and len(leaf.rows) > SMALL_MATRIX)
        or (isinstance(leaf, Quantified) and has_large_minors(leaf.body))
        for leaf in leaves(formula)
    )
