"""The .sol file, in the text form."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from polylang.execution.processes import TIME_RAN_OUT
from polylang.formats.ampl.header import Header
from polylang.model.answer import any_point, gap_of
from polylang.model.multipliers import Entry
from polylang.model.status import Status
from polylang.result import Result

# AMPL's `solve_result_num`. Pyomo reads 100 to 199 as optimal too, so what is not proved optimal is in the 400s.
_CODES = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 200, Status.UNBOUNDED: 300, Status.UNATTAINED: 440}
_WITHIN_THE_GAP, _STOPPED_WITH_A_POINT, _STOPPED_WITH_NONE, _FAILED = 2, 400, 470, 500


def result_code(result: Result, mipgap: Fraction | None) -> int:
    """As for other solvers, a point within the gap that was asked for counts as a solution."""
    if result.status in _CODES:
        return _CODES[result.status]
    if any_point(result) is not None and mipgap and (gap := gap_of(result)) is not None and gap <= mipgap:
        return _WITHIN_THE_GAP
    if any_point(result) is not None:
        return _STOPPED_WITH_A_POINT
    has_met_a_limit = any(word in (result.reason or "") for word in (TIME_RAN_OUT, "interrupted", "memory"))
    return _STOPPED_WITH_NONE if has_met_a_limit or result.status == Status.BOUNDED else _FAILED


def _dual(entry: Entry) -> float:
    """A choice has the multipliers of the case that holds, of which the constraint's own is the last."""
    if isinstance(entry, tuple):
        return _dual(entry[-1]) if entry else 0.0
    return 0.0 if entry is None else float(entry)


def solution_text(
    message: str,
    header: Header,
    names: Sequence[str],
    result: Result,
    multipliers: Sequence[Entry],
    mipgap: Fraction | None = None,
) -> str:
    point = any_point(result)
    values = [float(point[name]) for name in names] if point else []
    duals = list(map(_dual, multipliers))
    tolerance = [] if header.tolerance is None else [header.tolerance]
    sizes = [header.constraints, len(duals), header.variables, len(values)]
    lines = [*filter(str.strip, message.splitlines()), "", "Options", *header.options, *sizes, *tolerance]
    return "\n".join(map(str, [*lines, *duals, *values, f"objno 0 {result_code(result, mipgap)}"])) + "\n"
