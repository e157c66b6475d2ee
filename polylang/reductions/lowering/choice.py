"""The choice between the two lowerings of radicals."""

from __future__ import annotations

from polylang.algebra.polynomials.conditions import EQ, AnyOf, having
from polylang.algebra.polynomials.multivariate import degree
from polylang.algebra.systems.degrees import critical_count
from polylang.errors import Refusal
from polylang.execution.races import Budget, within
from polylang.execution.work import KILO, MEGA
from polylang.model.program import Program
from polylang.model.query import Query
from polylang.reductions.lowering.program import Lowered, Lowering, radical_part

LOWERINGS = ("radical", "expression")

_FIRST, _SECOND = "one variable for each radical", "one variable for each radical expression"
# What is spent on the second lowering when nobody asked for it, and when somebody did.
_WORK, _WORK_IF_ASKED = 1500 * KILO, 30 * MEGA


def critical_cost(program: Program) -> float:
    """The number of complex critical points that generic polynomials of these degrees would have."""
    equations = [degree(p) for p in having(program.conditions, EQ)]
    return critical_count(len(program.variables), degree(program.objective), equations)


def _usable(lowered: Lowered, basic: bool) -> Lowered:
    if basic and any(isinstance(c, AnyOf) for c in lowered.program.conditions):
        raise Refusal("it needs cases, which sums of squares don't take")
    return lowered


def lower(query: Query, budget: Budget, basic: bool = False) -> tuple[Lowered, str | None]:
    """The program, and for a query with radicals, which lowering it has and why. `basic` is for sums of squares."""
    first, wanted = Lowering(query, basic=basic).lowered(), query.options.get("lowering")
    if not first.meanings or not (parts := [part for e in query.expressions if (part := radical_part(e)).terms]):
        return first, None
    if wanted == "radical":
        return first, f"{_FIRST}, as asked"
    if wanted is None and basic:  # the second has smaller matrices, but needs a higher order for the same bound
        return first, f"{_FIRST}, with which sums of squares measure faster"
    if wanted is None and all(len(part.atoms) - len(part.variables) == 1 for part in parts):
        return first, f"{_FIRST}: no expression has more than one"

    def second() -> tuple[Lowered, str]:
        if wanted is None:
            estimate = critical_cost(Lowering(query, by_expression=True, isolate=False).lowered().program)
            if estimate >= critical_cost(first.program):
                raise Refusal(f"its estimated cost is {estimate:,} against {critical_cost(first.program):,}")
        reason = (
            "as asked" if wanted else f"as its estimated cost is {estimate:,} against {critical_cost(first.program):,}"
        )
        return _usable(Lowering(query, by_expression=True, basic=basic).lowered(), basic), f"{_SECOND}, {reason}"

    try:
        return within(second, budget.limited(_WORK_IF_ASKED if wanted else _WORK, 0.5).limit)
    except Refusal as refusal:
        return first, f"{_FIRST}, and not {_SECOND}: {refusal}"
