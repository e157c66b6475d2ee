"""Running an SMT-LIB script: a query for each `check-sat`, and a response for each request."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import Source, Unfinished
from polylang.execution.processes import Stopped
from polylang.execution.work import MEGA
from polylang.expressions.expression import constant
from polylang.expressions.formulas import All, Formula, Integral, Member, Sign, conjuncts
from polylang.formats.smt.responses import response, verdict
from polylang.formats.smt.scripts import Check, Request, steps_of
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result, unknown, without_coordinates
from polylang.shell.runtime.files import read_in_time
from polylang.shell.runtime.runner import run_query
from polylang.shell.runtime.supervision import Options, guarded

_WORK_FOR_A_MODEL = 60 * MEGA
_FINAL = (Status.FEASIBLE, Status.UNBOUNDED)  # further points would not change these


def _checked(check: Check, options: Options) -> tuple[Check, Result]:
    """The answer, with the reading that has given it.

    Its points have the reader's own variables too, since those hold the values of divisions by zero.
    """

    def answer(query: Query, *conditions: Formula) -> Result:
        constraints = All((*conjuncts(query.constraints), *conditions)) if conditions else query.constraints
        return run_query(replace(query, constraints=constraints, hidden=()), options)

    result = answer(check.query)
    if check.fallback is None or result.status in _FINAL:
        return check, result
    free, remainder, doubt = check.fallback
    other = answer(free.query, remainder) if remainder else answer(free.query)
    if other.status == Status.INFEASIBLE:
        return (check, result) if remainder else (free, other)
    if doubt:
        return check, unknown(result.query, result.reason or doubt)
    return free, other if result.status == Status.INFEASIBLE or other.status in _FINAL else answer(free.query)


def _with_exact_model(check: Check, result: Result, options: Options) -> Result:
    """Branch and bound may have only enclosed its point. With the integers as they are there, algebra finds one."""
    point = result.points[0] if result.status == Status.FEASIBLE else {}
    if not any(isinstance(x, Enclosure) and x.low < x.high for x in point.values()):
        return result
    integers = (part.expression for part in conjuncts(check.query.constraints) if isinstance(part, Integral | Member))
    held = [Sign(e - constant(round(point[name])), EQ) for e in integers if (name := e.as_atom or "") in point]
    pinned = replace(check.query, constraints=All((check.query.constraints, *held)), method="exact", hidden=())
    exact = run_query(pinned, replace(options, work=_WORK_FOR_A_MODEL))
    return exact if exact.status == Status.FEASIBLE else result


def responses(file: Source | str, options: Options) -> Iterator[tuple[Result | None, str]]:
    """Each in SMT-LIB's words, and with its result if it answers a check."""
    check, result = None, None
    first = options.begun()  # the reading counts towards the first check
    for step in read_in_time(file, lambda text: list(steps_of(text)), first):
        if isinstance(step, Check):
            check, result = _checked(step, options.begun() if check else first)
            yield without_coordinates(result, check.query.hidden), verdict(result)
        elif isinstance(step, Request):
            allowed = options.begun()
            if check and result is not None and step.command in ("get-model", "get-value"):
                result = _with_exact_model(check, result, allowed)
            try:
                yield None, guarded(partial(response, step, check, result), options.in_overtime(allowed.deadline()))
            except Stopped as stopped:
                raise Unfinished(str(stopped), step.span) from None
        else:
            yield None, step
