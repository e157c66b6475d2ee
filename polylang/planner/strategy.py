"""Estimates of cost, and from them the order in which the methods start."""

from __future__ import annotations

import math
from dataclasses import dataclass

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.algebra.systems.degrees import critical_count
from polylang.compiler.query import Query
from polylang.compiler.values import Member, Semidefinite, Sign, conjuncts
from polylang.methods.lmi.method import is_linear, matrices_of
from polylang.model.expressions.expression import Expression, merged_atoms

# Exact algebra takes some seconds for this many complex critical points, and its time grows faster than their cube.
IN_REACH = 500
# On dense input it takes over 2 s once the critical points times the variables pass this.
_SLOW_COORDINATES = 850
# Past these many paths, sums of squares are the quicker: with equations, and without.
_QUICK_PATHS, _QUICK_PATHS_WITHOUT_EQUATIONS = 20_000, 1500
_MOST_PATHS_UNASKED = 200_000
_QUICK_TRY_SECONDS = 0.3
_FEW_POINTS = 70
_LARGEST_EXACT_MATRIX = 7


@dataclass(frozen=True)
class Strategy:
    """Exact algebra starts, and sums of squares join in after `head_start` seconds. Their answer counts once exact
    algebra has had `patience` seconds. With no patience, they don't run side by side."""

    reason: str
    head_start: float
    patience: float


def critical_points_expected(query: Query) -> int:
    """The count for generic polynomials of these degrees, with the costliest choice of active inequalities."""
    parts = list(conjuncts(query.constraints))
    signs = [part for part in parts if isinstance(part, Sign)]
    equations = [part.expression.degree for part in signs if part.relation == EQ]
    curved = [
        part.expression.degree for part in [*signs, query.claim] if isinstance(part, Sign) and part.relation != EQ
    ]
    curved += [len(part.rows) for part in parts if isinstance(part, Semidefinite)]
    radicals = len(merged_atoms(query.expressions)) - len(query.variables)
    n = len(query.variables) - sum(isinstance(part, Member) for part in parts) + max(radicals, 0)
    always, curved = [d for d in equations if d] + [2] * radicals, sorted((d for d in curved if d > 1), reverse=True)
    most_active = min(len(curved), max(n - len(always), 0), 20)
    return max(
        critical_count(n, query.objective.degree, [*always, *curved[:k]][: max(n, 0)]) for k in range(most_active + 1)
    )


def is_small(query: Query) -> bool:
    """Whether exact algebra is likely to answer in less time than a few forks take."""
    is_plain = len(query.variables) <= 4 and query.method != "homotopy" and not matrices_of(query)
    return is_plain and critical_points_expected(query) <= _FEW_POINTS


def strategy(query: Query) -> Strategy:
    count, n = critical_points_expected(query), len(query.variables)
    size = f"generic polynomials of these degrees have {count if count < 10**9 else 'over 10^9'} critical points"
    if query.kind == "prove":
        return Strategy("either kind of proof will do", 1.5, 1.5)
    if (sizes := [len(rows) for rows in matrices_of(query)]) and is_linear(query):
        if max(sizes) > _LARGEST_EXACT_MATRIX or sum(sizes) > 4 * _LARGEST_EXACT_MATRIX or n > 30:
            return Strategy("the matrix inequalities are too large for exact algebra", 0, 0)
        return Strategy("the matrix inequalities are small", 1.5 if max(sizes) <= 4 else 0.3, 30)
    if count <= IN_REACH:
        return Strategy(f"{size}, which is in reach", 10, 60)
    terms, degree = sum(len(e.terms) for e in query.expressions), max(e.degree for e in query.expressions)
    if n > 16 or (terms > 10 * n and 4 * terms > math.comb(n + degree - 1, n)):
        return Strategy(f"{size}, which is out of reach", _QUICK_TRY_SECONDS * (1 + n / 20), 0)
    return Strategy(f"{size}, but these are sparse", 3, 20)


def _top_terms(e: Expression) -> list[set[str]]:
    degree = e.degree
    return [{name for name, _ in monomial} for monomial in e.terms if sum(power for _, power in monomial) == degree]


def _is_dense(e: Expression, n: int) -> bool:
    """Whether it has half the monomials of its top degree, or as many as half of all the lower ones."""
    top, lower = math.comb(n + e.degree - 1, e.degree), math.comb(n + e.degree - 1, n)
    return 2 * len(_top_terms(e)) >= top or 2 * len(e.terms) >= max(lower, 20 * n)


def paths_expected(query: Query) -> int | None:
    """Over all active sets, at most. None where the problem plainly is not generic, or not for homotopy at all."""
    parts, n = list(conjuncts(query.constraints)), len(query.variables)
    signs = [part for part in parts if isinstance(part, Sign) and part.relation != NE]
    if len(signs) < len(parts) or query.kind == "prove" or n < 2 or len(merged_atoms(query.expressions)) > n:
        return None
    if any(e.degree > 1 and len(set().union(*_top_terms(e))) < n for e in query.expressions):
        return None
    inequalities = sum(part.relation != EQ for part in signs)
    most_active = min(inequalities, max(n - len(signs) + inequalities, 0), 20)
    return max(critical_points_expected(query), 100) * sum(math.comb(inequalities, k) for k in range(most_active + 1))


def homotopy_turn(query: Query) -> str | None:
    """Whether homotopy goes `first`, or `later` if sums of squares fail."""
    if query.method == "homotopy":
        return "first"
    count, n = critical_points_expected(query), len(query.variables)
    if count * n < _SLOW_COORDINATES or (paths := paths_expected(query) or math.inf) > _MOST_PATHS_UNASKED:
        return None
    curved = [e for e in query.expressions if e.degree > 1]
    if query.objective.degree == 2 and [e.degree for e in curved] == [2, 2]:
        return None  # the secular equation is quicker still, and exact
    is_dense = any(_is_dense(e, n) for e in curved)
    if query.method == "exact":
        return "first" if query.kind in ("minimize", "maximize") and (is_dense or count > IN_REACH) else None
    has_equations = any(isinstance(part, Sign) and part.relation == EQ for part in conjuncts(query.constraints))
    return (
        "first"
        if is_dense and paths <= (_QUICK_PATHS if has_equations else _QUICK_PATHS_WITHOUT_EQUATIONS)
        else "later"
    )
