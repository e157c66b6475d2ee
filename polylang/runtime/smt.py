"""Running an SMT-LIB script: a query for each `check-sat`, and a response for each request."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from polylang.errors import Source, Unfinished
from polylang.execution.processes import Stopped
from polylang.formats.smt.responses import response, verdict
from polylang.formats.smt.scripts import Check, Request, steps_of
from polylang.model.status import Status
from polylang.result import Result, unknown
from polylang.runtime.files import read_in_time, solve_read
from polylang.runtime.runner import Options, guarded

_DEPENDS = "the answer may depend on what a division by zero gives, under a quantifier"


def _checked(check: Check, options: Options) -> Result:
    result = solve_read(check.query, options)
    if check.fallback is None or result.status == Status.FEASIBLE:
        return result
    if (other := solve_read(check.fallback, options)).status == Status.INFEASIBLE:
        return other
    return unknown(result.query, result.reason or other.reason or _DEPENDS)


def responses(source: Source, options: Options) -> Iterator[tuple[Result | None, str]]:
    """Each in SMT-LIB's words, and with its result if it answers a check."""
    check, result = None, None
    for step in read_in_time(source, lambda text: list(steps_of(text)), options):
        if isinstance(step, Check):
            check, result = step, _checked(step, options)
            yield result, verdict(result)
        elif isinstance(step, Request):
            try:
                yield None, guarded(partial(response, step, check, result), options)
            except Stopped as stopped:
                raise Unfinished(str(stopped), step.span) from None
        else:
            yield None, step
