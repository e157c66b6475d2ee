"""The .sol file, in the text form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from polylang.execution.processes import TIME_RAN_OUT
from polylang.formats.ampl.header import Header
from polylang.model.answer import any_point, gap_of
from polylang.model.multipliers import Entry, Multipliers, Rate
from polylang.model.status import Status
from polylang.result import Result

# AMPL's `solve_result_num`. Pyomo reads 100 to 199 as optimal too, so what is not proved optimal is in the 400s.
_CODES = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 200, Status.UNBOUNDED: 300, Status.UNATTAINED: 440}
_WITHIN_THE_GAP, _STOPPED_WITH_A_POINT, _STOPPED_WITH_NONE, _FAILED = 2, 400, 470, 500
# Without these words, JuMP takes the point of a code in the 400s for no result.
_TIME_LIMIT_WITH_A_POINT = "time limit, feasible solution"
_REALS_OF_VARIABLES = 4  # the kind of a suffix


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


def _suffix(name: str, values: Sequence[float]) -> list[str]:
    """A suffix with a real number for each variable."""
    heading = f"suffix {_REALS_OF_VARIABLES} {len(values)} {len(name) + 1} 0 0"
    return [heading, name, *(f"{k} {x}" for k, x in enumerate(values))]


@dataclass(frozen=True)
class Request:
    """What the tool has asked, as far as the solution depends on it."""

    header: Header
    names: Sequence[str] = ()
    sense: int = 1
    objective: int | None = None
    """Its number, from 1; 0 for none, and None for the first."""
    mipgap: Fraction | None = None
    has_own_reduced_costs: bool = False
    """AMPL computes them, and `rc` is one of its built-in suffixes."""

    @property
    def objno(self) -> int:
        """The objective from 0, or -1 for none. JuMP, which writes at most one, accepts only 0."""
        return 0 if self.objective is None or self.header.objectives < 2 else self.objective - 1

    def _reduced_costs(self, rates: Mapping[str, Rate]) -> list[str]:
        """Pyomo reads them from `rc`. JuMP reads those of the lower and the upper bounds from Ipopt's two suffixes."""
        costs = [float(rates.get(name, 0.0)) for name in self.names]
        lower = _suffix("ipopt_zL_out", [c if c * self.sense > 0 else 0.0 for c in costs])
        upper = _suffix("ipopt_zU_out", [c if c * self.sense < 0 else 0.0 for c in costs])
        return [*lower, *upper, *([] if self.has_own_reduced_costs else _suffix("rc", costs))]

    def solution_text(self, message: str, result: Result, multipliers: Multipliers) -> str:
        header, point, code = self.header, any_point(result), result_code(result, self.mipgap)
        values = [float(point[name]) for name in self.names] if point else []
        duals = list(map(_dual, multipliers.entries or ()))
        words = list(filter(str.strip, message.splitlines()))
        if code == _STOPPED_WITH_A_POINT and TIME_RAN_OUT in (result.reason or ""):
            words.append(_TIME_LIMIT_WITH_A_POINT)
        if multipliers.entries is not None and multipliers.reduced_costs is None:
            words.append("there are no reduced costs, so a dual of 0 for a bound means nothing")
        tolerance = [] if header.tolerance is None else [header.tolerance]
        sizes = [header.constraints, len(duals), header.variables, len(values)]
        suffixes = [] if multipliers.reduced_costs is None else self._reduced_costs(multipliers.reduced_costs)
        numbers = [*header.options, *sizes, *tolerance, *duals, *values]
        return "\n".join([*words, "", "Options", *map(str, numbers), f"objno {self.objno} {code}", *suffixes, ""])
