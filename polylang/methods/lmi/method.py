"""Exact results on linear matrix inequalities. The general solver stands behind each special method."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ
from polylang.algebra.polynomials.points import Point, algebraic_degree, distinct_points
from polylang.compiler.query import Query
from polylang.compiler.values import All, RankBound, Rows, Semidefinite, conjuncts
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget, race
from polylang.lowering.program import Lowered, Lowering
from polylang.methods.lmi.low_rank import RankLoci
from polylang.methods.lmi.pencil import Pencil, pencil_of
from polylang.model.result import Result
from polylang.model.status import Status
from polylang.solvers.outcomes import general_result, result_of

LOW_RANK = "rank-loci"


def matrices_of(query: Query) -> list[Rows]:
    return [part.rows for part in conjuncts(query.constraints) if isinstance(part, Semidefinite)]


def is_linear(query: Query) -> bool:
    return all(e.degree <= 1 and e.used <= set(query.variables) for e in query.expressions)


def rank_limit(query: Query) -> tuple[Query, int] | None:
    """For `find` on one matrix inequality: the query without bounds on that matrix's rank, and the least of them."""
    if query.kind != "find" or len(matrices := matrices_of(query)) != 1:
        return None
    parts, entries = list(conjuncts(query.constraints)), [[e.terms for e in row] for row in matrices[0]]
    bounds = [
        p
        for p in parts
        if isinstance(p, RankBound) and p.at_most and [[e.terms for e in row] for row in p.rows] == entries
    ]
    others = All(tuple(part for part in parts if all(part is not bound for bound in bounds)))
    return replace(query, constraints=others), min([len(entries), *(bound.bound for bound in bounds)])


def _found(lowered: Lowered, points: Sequence[Point], rank: int, query: Query) -> Result:
    shown = distinct_points({name: point[x] for name, x in lowered.names.items()} for point in points)
    shown = shown if query.options.get("points") == "all" else shown[:1]
    return Result(query="find", status=Status.FEASIBLE, method=LOW_RANK, points=tuple(shown), rank=rank)


def _with_rank(query: Query, budget: Budget, *bounds: RankBound) -> Result:
    result = general_result(replace(query, constraints=All((query.constraints, *bounds))), budget)
    return replace(result, rank=bounds[0].bound) if result.points else result


def _of_rank(pencil: Pencil | None, seed: int, is_least: bool, rank: int) -> list[Point] | None:
    """Feasible points of a rank; None if the rank loci can't tell. If it `is_least`, lower ranks have no point."""
    if pencil is None:
        return None
    loci = RankLoci(pencil, seed)
    try:
        if is_least:
            return loci.least(rank)
        return [x for sample in loci.samples(rank) for r, x in sample.feasible if r == rank] or None
    except Refusal:
        return None


def _low_rank(query: Query, highest: int, budget: Budget) -> Result:
    [rows], wanted = matrices_of(query), query.options.get("rank")
    result, pencil = Result(query="find", status=Status.INFEASIBLE, method=LOW_RANK), None
    lowered = Lowering(query, basic=True).lowered()
    with contextlib.suppress(Refusal):
        if (pencil := pencil_of(lowered.program)) is None:
            return result
    if any(c.relation != EQ for c in lowered.program.constraints):
        pencil = None  # another inequality would be one more block, whose rank must not count
    ranks = list(range(highest + 1)) if wanted is None else [int(wanted)] * (int(wanted) <= highest)
    for rank, points in zip(
        ranks, tasks.mapped(partial(_of_rank, pencil, budget.seed, wanted is None), ranks), strict=True
    ):
        if points:
            return _found(lowered, points, rank, query)
        if points is not None:
            continue
        exactly = [RankBound(rows, rank, True), *[RankBound(rows, rank - 1, False)] * (wanted is not None)]
        if (result := _with_rank(query, budget, *exactly)).points:
            break
    return result


def _optimum(query: Query, budget: Budget) -> Result:
    from polylang.methods.lmi import duality

    lowered = Lowering(query, basic=True).lowered()
    return result_of(query, lowered, duality.solve(lowered.program, budget), budget)


def exact_result(query: Query, budget: Budget) -> Result:
    if limit := rank_limit(query):
        result = _low_rank(*limit, budget)
        point = {x: c for x, c in result.points[0].items() if isinstance(c, RealAlgebraic)} if result.points else None
        return result if point is None else replace(result, degree=algebraic_degree(point))
    if query.kind not in ("minimize", "maximize") or not matrices_of(query) or not is_linear(query):
        return general_result(query, budget)
    methods: list[Callable[[], Result]] = [lambda: _optimum(query, budget), lambda: general_result(query, budget)]
    small = len(query.variables) <= 3
    result = race(methods[::-1] if len(query.variables) == 1 else methods, budget, 1.5 if small else math.inf)
    if result.status == Status.OPTIMAL and result.count is None and small:  # the pair did not show whether it is unique
        brief = budget.limited(5, 0.5)
        with contextlib.suppress(Refusal):
            return race([lambda: general_result(query, brief)], brief)
    return result
