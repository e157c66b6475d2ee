"""The cost of exact algebra, for the methods that rest on it."""

from __future__ import annotations

import math

from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost
from polylang.model.problem import Problem


def _of_linear_matrices(problem: Problem) -> Assessment:
    sizes = [len(rows) for rows in problem.matrices]
    if (
        max(sizes) > thresholds.LARGEST_EXACT_MATRIX
        or sum(sizes) > thresholds.MOST_EXACT_ROWS
        or len(problem.variables) > thresholds.MOST_EXACT_ENTRIES
    ):
        return Assessment(Cost.OUT_OF_REACH, "it is the last resort for matrix inequalities this large")
    is_small = max(sizes) <= thresholds.SMALL_MATRIX
    lead = thresholds.LEAD_WITH_SMALL_MATRICES if is_small else thresholds.LEAD_WITH_MATRICES
    has_few_entries = len(problem.variables) <= thresholds.MOST_ENTRIES_TO_WAIT_FOR
    patience = thresholds.PATIENCE_WITH_MATRICES if has_few_entries else thresholds.PATIENCE_WITH_MANY_ENTRIES
    return Assessment(Cost.MODERATE, "the matrix inequalities are small", lead, patience)


def is_dense(problem: Problem) -> bool:
    """Whether some curved polynomial has half the monomials of its top degree, or as many as half of the lower ones."""
    n = len(problem.variables)
    for e in (e for e in problem.expressions if e.degree > 1):
        top, lower = math.comb(n + e.degree - 1, e.degree), math.comb(n + e.degree - 1, n)
        present = [sum(power for _, power in monomial) for monomial in e.terms].count(e.degree)
        if 2 * present >= top or 2 * len(e.terms) >= max(lower, 20 * n):
            return True
    return False


def _is_sparse(problem: Problem) -> bool:
    n, expressions = len(problem.variables), problem.expressions
    terms, degree = sum(len(e.terms) for e in expressions), max(e.degree for e in expressions)
    if n > thresholds.MOST_SPARSE_VARIABLES:
        return False
    return terms <= thresholds.SPARSE_TERMS_PER_VARIABLE * n or 4 * terms <= math.comb(n + degree - 1, n)


def _by_structure(problem: Problem) -> Assessment:
    if problem.kind == "prove":
        lead = thresholds.LEAD_OF_A_PROOF
        return Assessment(Cost.MODERATE, "it can prove or refute any algebraic claim", lead, lead)
    if problem.matrices and problem.is_linear:
        return _of_linear_matrices(problem)
    count, n = problem.critical_points, len(problem.variables)
    in_reach = Assessment(Cost.MODERATE, "", thresholds.LEAD_IN_REACH, thresholds.PATIENCE_IN_REACH)
    if len(problem.whole.variables) < 2 and not problem.matrices:
        return in_reach._replace(reason="it is quick in one variable")
    size = f"generic polynomials of these degrees have {count if count < 10**9 else 'over 10^9'} critical points"
    if count <= thresholds.IN_REACH:
        return in_reach._replace(reason=f"{size}, which is in reach")
    if _is_sparse(problem):
        reason = f"{size}, but these are sparse"
        return Assessment(Cost.MODERATE, reason, thresholds.LEAD_IF_SPARSE, thresholds.PATIENCE_IF_SPARSE)
    reason = f"it is the last resort: {size}"
    return Assessment(Cost.OUT_OF_REACH, reason, trial=thresholds.TRIAL * (1 + n / 20))


def exact_algebra(problem: Problem) -> Assessment:
    estimate = _by_structure(problem)
    has_few_variables = len(problem.whole.variables) <= thresholds.FEW_VARIABLES and not problem.matrices
    has_many_terms = sum(len(e.terms) for e in problem.expressions) > thresholds.FEW_TERMS
    most_points = thresholds.FEW_POINTS_IF_DENSE if has_many_terms else thresholds.FEW_POINTS
    if has_few_variables and problem.critical_points <= most_points:
        estimate = estimate._replace(cost=Cost.INSTANT)
    return estimate._replace(reason=ASKED) if problem.method else estimate
