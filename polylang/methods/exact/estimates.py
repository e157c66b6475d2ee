"""The cost of exact algebra, for the methods that rest on it."""

from __future__ import annotations

import math

from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost
from polylang.execution.work import KILO, MEGA
from polylang.model.problem import Problem

# Suites dense, attained, coercive and textbook. Delays are in units of work.
MOST_SPARSE_VARIABLES = 16  # within these, the generic count of critical points is too pessimistic
TRIAL = 300 * KILO  # where it seems out of reach, and a twentieth more for each variable
FEW_TERMS, FEW_POINTS_IF_DENSE = 30, 30  # with more terms, the generic count of points is the true one
MOST_POINTS_FOR_A_TRIAL = 10_000  # where that count is sure
LEAD_OF_A_PROOF = 1500 * KILO  # over sums of squares; either kind of proof will do
MANY_VARIABLES_OF_A_CLAIM = 25  # from these on, sums of squares go first if the degree is over 2
# Suite pencils, and benchmarks/matrices.py.
LARGEST_EXACT_MATRIX, MOST_EXACT_ROWS, MOST_EXACT_ENTRIES = 7, 28, 30  # rows of one and of all; variables
LEAD_WITH_SMALL_MATRICES, LEAD_WITH_MATRICES = 1500 * KILO, 300 * KILO
# How long a user would wait for an exact answer.
LEAD_IN_REACH, PATIENCE_IN_REACH = 3 * MEGA, 60 * MEGA
LEAD_IF_SPARSE, PATIENCE_IF_SPARSE = 2 * MEGA, 20 * MEGA
PATIENCE_WITH_MATRICES, MOST_ENTRIES_TO_WAIT_FOR, PATIENCE_WITH_MANY_ENTRIES = 30 * MEGA, 6, 5 * MEGA


def _of_linear_matrices(problem: Problem) -> Assessment:
    sizes = [len(rows) for rows in problem.matrices]
    if max(sizes) > LARGEST_EXACT_MATRIX or sum(sizes) > MOST_EXACT_ROWS or len(problem.variables) > MOST_EXACT_ENTRIES:
        return Assessment(Cost.OUT_OF_REACH, "it is the last resort for matrix inequalities this large")
    is_small = max(sizes) <= thresholds.SMALL_MATRIX
    lead = LEAD_WITH_SMALL_MATRICES if is_small else LEAD_WITH_MATRICES
    has_few_entries = len(problem.variables) <= MOST_ENTRIES_TO_WAIT_FOR
    patience = PATIENCE_WITH_MATRICES if has_few_entries else PATIENCE_WITH_MANY_ENTRIES
    return Assessment(Cost.MODERATE, "the matrix inequalities are small", lead, patience)


def _is_sparse(problem: Problem) -> bool:
    n, expressions = len(problem.variables), problem.expressions
    terms, degree = sum(len(e.terms) for e in expressions), max(e.degree for e in expressions)
    if n > MOST_SPARSE_VARIABLES:
        return False
    return terms <= thresholds.SPARSE_TERMS_PER_VARIABLE * n or 4 * terms <= math.comb(n + degree - 1, n)


def _leads_with_even_powers(problem: Problem) -> bool:
    """Whether it minimizes positive even powers of all its variables plus lower terms, with no constraint.

    Then no curve escapes, and the generic count of critical points is the true one (Parrilo and Sturmfels, 2003).
    """
    if problem.parts or not problem.has_objective or (degree := problem.goal.degree) % 2:
        return False
    leading = {m: c for m, c in problem.goal.terms.items() if sum(k for _, k in m) == degree}
    return leading.keys() == {((name, degree),) for name in problem.variables} and min(leading.values()) > 0


def _by_structure(problem: Problem) -> Assessment:
    if problem.has_claim:
        if len(problem.variables) >= MANY_VARIABLES_OF_A_CLAIM and max(e.degree for e in problem.expressions) > 2:
            return Assessment(Cost.OUT_OF_REACH, "it is the last resort for a claim in so many variables")
        lead = LEAD_OF_A_PROOF
        return Assessment(Cost.MODERATE, "it can prove or refute any algebraic claim", lead, lead)
    if problem.matrices and problem.is_linear:
        return _of_linear_matrices(problem)
    count, n = problem.critical_points, len(problem.variables)
    in_reach = Assessment(Cost.MODERATE, "", LEAD_IN_REACH, PATIENCE_IN_REACH)
    if len(problem.whole.variables) < 2 and not problem.matrices:
        return in_reach._replace(reason="it is quick in one variable")
    size = f"generic polynomials of these degrees have {count if count < 10**9 else 'over 10^9'} critical points"
    if count <= thresholds.IN_REACH:
        return in_reach._replace(reason=f"{size}, which is in reach")
    if _is_sparse(problem):
        reason = f"{size}, but these are sparse"
        return Assessment(Cost.MODERATE, reason, LEAD_IF_SPARSE, PATIENCE_IF_SPARSE)
    reason = f"it is the last resort: {size}"
    is_hopeless = count > MOST_POINTS_FOR_A_TRIAL and _leads_with_even_powers(problem)
    return Assessment(Cost.OUT_OF_REACH, reason, trial=0 if is_hopeless else TRIAL * (1 + n / 20))


def exact_algebra(problem: Problem) -> Assessment:
    estimate = _by_structure(problem)
    has_few_variables = len(problem.whole.variables) <= thresholds.FEW_VARIABLES and not problem.matrices
    has_many_terms = sum(len(e.terms) for e in problem.expressions) > FEW_TERMS
    most_points = FEW_POINTS_IF_DENSE if has_many_terms else thresholds.FEW_POINTS
    if has_few_variables and problem.critical_points <= most_points:
        estimate = estimate._replace(cost=Cost.INSTANT)
    return estimate._replace(reason=ASKED) if problem.method else estimate
