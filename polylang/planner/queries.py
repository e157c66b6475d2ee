"""The choice between an exact answer and a certified one."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from polylang.algebra.systems import msolve
from polylang.compiler.query import FITS, Query
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt, in_haste, race
from polylang.lowering.assumptions import without_assumptions
from polylang.lowering.epigraphs import as_matrix_inequalities
from polylang.methods.homotopy.method import homotopy_result
from polylang.methods.lmi.method import exact_result, matrices_of
from polylang.methods.minima.method import exact_local_result, is_polynomial
from polylang.model.expressions.expression import ALGEBRAIC_KINDS, merged_atoms
from polylang.model.result import Result, unknown
from polylang.model.status import Status
from polylang.planner import gate
from polylang.planner.certification import supported
from polylang.planner.strategy import IN_REACH, critical_points_expected, homotopy_turn, is_small, strategy

_SECONDS_UNASKED = 300  # for sums of squares, unless `using` asks for them


def check_supported(query: Query) -> None:
    if has_black_box(query) and (query.kind not in ("minima", "maxima") or query.method not in (None, *FITS)):
        raise Refusal("nothing can be proved of a Python function; `minima` and `maxima` on a box answer numerically")


def has_black_box(query: Query) -> bool:
    return any(atom.box for atom in merged_atoms(query.expressions).values())


def answer(query: Query, budget: Budget) -> Result:
    """A query that no method can answer is `unknown`, with the reason."""
    budget = replace(budget, seed=int(query.options.get("seed", 0)))
    try:
        typed = without_assumptions(query)
        check_supported(convex := as_matrix_inequalities(typed))
        result = supported(convex, gate.passed(typed, _routed(convex, budget)), budget)
    except Refusal as refusal:
        result = unknown(query.kind, refusal)
    return replace(result, notes=(*query.notes, *result.notes, *[msolve.MISSING] * _misses_msolve(query, result)))


def _misses_msolve(query: Query, result: Result) -> bool:
    is_algebra = not (is_numerical(query) or is_for_intervals(query) or query.method in ("sos", "handelman"))
    may_help = is_algebra and len(query.variables) > 1 and result.method not in ("simplex", "lemke")
    return may_help and msolve.executable() is None


def _routed(query: Query, budget: Budget) -> Result:
    if is_numerical(query):
        from polylang.methods.fitting.method import fitted_result

        return fitted_result(query)
    if is_for_intervals(query) or query.kind in ("minima", "maxima"):
        return _on_a_box(query, budget)
    if query.method in ("sos", "handelman"):
        return _certified(query, budget)
    with in_haste(budget) if is_small(query) else contextlib.nullcontext():
        return _polynomial_result(query, budget)


def _by_homotopy(query: Query, budget: Budget) -> Result:
    return race([partial(homotopy_result, query, budget)], budget)


def _polynomial_result(query: Query, budget: Budget) -> Result:
    notes, turn = [], homotopy_turn(query)
    if turn == "first":
        try:
            return _by_homotopy(query, budget.limited(math.inf, 1 if query.method else 0.6))
        except Refusal as refusal:
            if not budget.remaining:
                raise
            notes = [f"homotopy did not apply: {refusal}"] * (query.method == "homotopy")
    alone = query.method == "exact" or (len(query.variables) < 2 and not matrices_of(query))
    result = exact_result(query, budget) if alone else _either(query, budget, with_homotopy=turn == "later")
    return replace(result, notes=(*result.notes, *notes))


def is_numerical(query: Query) -> bool:
    return query.method in FITS or has_black_box(query)


def is_for_intervals(query: Query) -> bool:
    elementary = any(atom.kind not in ALGEBRAIC_KINDS for atom in merged_atoms(query.expressions).values())
    return query.method == "interval" or (elementary and query.method is None)


def _on_a_box(query: Query, budget: Budget) -> Result:
    def by_intervals() -> Result:
        from polylang.methods.interval.method import box_result

        return box_result(query, budget)

    if query.method in ("sos", "handelman", "homotopy") or (query.method == "exact" and not is_polynomial(query)):
        raise Refusal(f"{query.method} can't list the {query.kind} of this function; leave `using` out")
    if is_for_intervals(query) or not is_polynomial(query):
        return by_intervals()
    exact = partial(exact_local_result, query, budget)
    methods: list[Callable[[], Result]] = [exact] if query.method else [exact, by_intervals]
    return race(methods, budget, 0 if critical_points_expected(query) > IN_REACH else min(20, budget.remaining / 2))


def _certified(query: Query, budget: Budget) -> Result:
    from polylang.methods.sos.findings import certified_result, settings_of

    return certified_result(query, budget, settings_of(query))


def _is_complete(result: Result) -> bool:
    return result.status not in (Status.UNKNOWN, Status.BOUNDED)


def _either(query: Query, budget: Budget, with_homotopy: bool) -> Result:
    plan, start = strategy(query), time.monotonic()

    def exact() -> Result:
        return exact_result(query, budget)

    if not plan.patience:
        if plan.head_start and (result := attempt(exact, budget.limited(plan.head_start))):
            return result
        certified = attempt(lambda: _certified(query, budget.limited(_SECONDS_UNASKED, 0.9)), budget)
        if certified and _is_complete(certified):
            return certified
        if with_homotopy:
            with contextlib.suppress(Refusal):
                return _by_homotopy(query, budget.limited(math.inf, 0.8))
        # Bounds are an answer too, so exact algebra gets only a little more time to better them.
        more = budget.limited(20 if certified and certified.status == Status.BOUNDED else math.inf, 0.95)
        try:
            return race([lambda: exact_result(query, more)], more)
        except Refusal as refusal:
            return _weaker(certified, refusal)
    last_call = budget.limited(math.inf, 0.95)

    def patiently() -> Result:
        result = _certified(query, last_call.limited(_SECONDS_UNASKED, 0.95))
        if not _is_complete(result) and (last_call.deadline == math.inf or result.lower is result.upper is None):
            raise Refusal("sums of squares did not settle it")
        if result.status == Status.INFEASIBLE and matrices_of(query):
            return result
        until = min(start + plan.patience if _is_complete(result) else math.inf, last_call.deadline)
        time.sleep(max(0.0, until - time.monotonic()))
        return _weaker(result, Refusal("the time ran out"))

    methods: list[Callable[[], Result]] = [exact, patiently]
    methods += [partial(_by_homotopy, query, budget)] * with_homotopy
    return race(methods, budget, min(plan.head_start, 0.4 * budget.remaining))


def _weaker(certified: Result | None, refusal: Refusal) -> Result:
    """What sums of squares proved, now that exact algebra has not answered."""
    if certified is None:
        raise refusal
    if certified.status != Status.UNKNOWN:
        return certified
    return replace(certified, reason=f"exact algebra: {refusal}; sums of squares: {certified.reason}")
