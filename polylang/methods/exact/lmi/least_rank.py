"""A feasible point of least rank. Where the rank loci can't tell, the general methods take the minors."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from polylang.algebra.polynomials.conditions import EQ
from polylang.algebra.polynomials.points import Point, algebraic_degree, distinct_points
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.expressions.formulas import All, RankBound
from polylang.methods.exact.lmi import RANK_LOCI
from polylang.methods.exact.lmi.low_rank import RankLoci
from polylang.methods.exact.lmi.pencil import Pencil, pencil_of
from polylang.methods.exact.outcomes import exact_outcome
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.status import Status
from polylang.reductions.lowering.program import Lowered, Lowering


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


def _found(problem: Problem, lowered: Lowered, points: Sequence[Point], rank: int) -> Outcome:
    shown = distinct_points({name: point[x] for name, x in lowered.names.items()} for point in points)
    shown = shown if problem.options.get("points") == "all" else shown[:1]
    return Outcome(Status.OPTIMAL, (RANK_LOCI,), points=tuple(shown), rank=rank)


def _by_minors(problem: Problem, rank: int, is_least: bool, budget: Budget) -> Outcome:
    [rows] = problem.matrices
    bounds = [RankBound(rows, rank, True), *[RankBound(rows, rank - 1, False)] * (not is_least)]
    outcome = exact_outcome(replace(problem, constraints=All((problem.constraints, *bounds))), budget)
    return replace(outcome, rank=rank) if outcome.points else outcome


def _search(problem: Problem, highest: int, budget: Budget) -> Outcome:
    wanted = problem.options.get("rank")
    outcome, pencil = Outcome(Status.INFEASIBLE, (RANK_LOCI,)), None
    lowered = Lowering(problem, basic=True).lowered()
    with contextlib.suppress(Refusal):
        if (pencil := pencil_of(lowered.program)) is None:
            return outcome
    if any(c.relation != EQ for c in lowered.program.constraints):
        pencil = None  # another inequality would be one more block, whose rank must not count
    ranks = list(range(highest + 1)) if wanted is None else [int(wanted)] * (int(wanted) <= highest)
    verdicts = tasks.mapped(partial(_of_rank, pencil, budget.seed, wanted is None), ranks)
    for rank, points in zip(ranks, verdicts, strict=True):
        if points:
            return _found(problem, lowered, points, rank)
        if points is None and (outcome := _by_minors(problem, rank, wanted is None, budget)).points:
            break
    return outcome


def least_rank(problem: Problem, budget: Budget) -> Outcome:
    outcome = _search(*problem.without_rank_bounds(), budget)
    return replace(outcome, degree=algebraic_degree(outcome.points[0])) if outcome.points else outcome
