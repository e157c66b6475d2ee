"""`explain`: the program that a query lowers to, and the plan for it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from polylang.algebra.polynomials.conditions import AnyOf, Condition
from polylang.algebra.polynomials.multivariate import polynomial_text
from polylang.compiler.query import Query
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.assumptions import without_assumptions
from polylang.lowering.choice import lower
from polylang.lowering.epigraphs import as_matrix_inequalities
from polylang.lowering.program import Lowered
from polylang.methods.lmi.method import is_linear, matrices_of, rank_limit
from polylang.methods.minima.method import is_polynomial
from polylang.model.program import Program
from polylang.planner.queries import check_supported, is_for_intervals, is_numerical
from polylang.planner.strategy import homotopy_turn, paths_expected, strategy
from polylang.solvers import exact

_LONGEST_LINE, _MOST_CONDITIONS = 400, 40
_PREAMBLES = {
    "maximize": "Polynomial program, for the negated objective:",
    "prove": "Polynomial program, whose points are the counterexamples:",
}


def _condition_text(condition: Condition, labels: Mapping[str, str]) -> str:
    if not isinstance(condition, AnyOf):
        return f"{polynomial_text(condition.polynomial, labels)} {condition.relation.value} 0"
    options = (" and ".join(_condition_text(c, labels) for c in option) or "0 == 0" for option in condition.options)
    return "(" + (" or ".join(options) or "0 == 1") + ")"


def _program_lines(program: Program) -> Iterator[str]:
    labels = program.labels
    if program.objective.is_zero():
        yield f"{'solve for' if program.counting else 'find'} {program.label(program.variables)}"
    else:
        yield f"minimize {polynomial_text(program.objective, labels)}"
    lines = [_condition_text(condition, labels) for condition in program.conditions]
    for name, d in program.domains.items():
        values = f"{d.start}..{d.stop - 1}" if isinstance(d, range) else "{" + ", ".join(map(str, d)) + "}"
        lines.append(f"{labels[name]} in {values}")
    for rows in program.matrices:
        lines.append(
            "[" + ", ".join(f"[{', '.join(polynomial_text(p, labels) for p in row)}]" for row in rows) + "] >> 0"
        )
    if len(lines) > _MOST_CONDITIONS:
        lines[_MOST_CONDITIONS:] = [f"and {len(lines) - _MOST_CONDITIONS} more"]
    for i, line in enumerate(lines):
        yield f"{'  subject to' if i == 0 else ' ' * 12} {line}{',' * (i < len(lines) - 1)}"


def _lines(query: Query, budget: Budget) -> Iterator[str]:
    check_supported(query := as_matrix_inequalities(without_assumptions(query)))
    if is_numerical(query):
        reason = "it was asked for" if query.method else "a Python function can only be evaluated"
        yield from (
            f"{query.kind} {query.objective}",
            "Plan:",
            f"  method {query.method or 'chebyshev'}, because {reason}",
        )
        return
    if is_for_intervals(query) or query.kind in ("minima", "maxima"):
        polynomial = is_polynomial(query) and not is_for_intervals(query)
        yield f"{query.kind} {query.objective}"
        yield "Plan:"
        reason = (
            "it was asked for" if query.method else "it is a polynomial" if polynomial else "it is not a polynomial"
        )
        yield f"  method {'critical-points' if polynomial else query.method or 'interval'}, because {reason}"
        return
    plan = strategy(query) if query.method in (None, "homotopy") and len(query.variables) > 1 else None
    certified = query.method in ("sos", "handelman") or (plan is not None and not plan.patience)
    special = not certified and bool(matrices_of(query)) and is_linear(query) and query.kind not in ("solve", "prove")
    lowered, lowering = lower(query, budget, basic=certified or special)
    yield _PREAMBLES.get("" if lowered.claim else query.kind, "Polynomial program:")
    yield from (f"  {line}" for line in _program_lines(lowered.program))
    yield from (f"  to prove: {_condition_text(part, lowered.program.labels)}" for part in lowered.claim)
    yield from (f"  where {lowered.program.labels[x]} = {meaning}" for x, meaning in lowered.meanings.items())
    if lowering:
        yield f"Lowering: {lowering}"
    yield "Plan:"
    if homotopy_turn(query) == "first":
        paths = f"about {count:,} paths" if (count := paths_expected(query)) else "its paths"
        reason = "it was asked for" if query.method == "homotopy" else f"exact algebra would take longer than {paths}"
        yield f"  method homotopy{'+conjugates' * (query.method == 'exact')}, because {reason}"
        yield "If the input is not generic:"
    if certified:
        yield from _certified_plan(query, lowered, plan.reason if plan else "it was asked for")
        return
    if special:
        method = "rank-loci, from rank 0 up" if rank_limit(query) else "primal-dual-pair"
        yield f"  method {method}, because the matrices are linear; where it refuses, the general methods take over"
    for depth, entry in () if special else exact.plan(lowered.program):
        if entry is not lowered.program:
            lines = [entry] if isinstance(entry, str) else ["that leaves", *(f"  {x}" for x in _program_lines(entry))]
            yield from (f"{'  ' * (depth + 1)}{line}" for line in lines)
    if plan:
        yield f"  exact algebra goes first, because {plan.reason};"
        yield f"  a certified answer by sums of squares takes its place after {plan.patience:g} s"


def _certified_plan(query: Query, lowered: Lowered, reason: str) -> Iterator[str]:
    from polylang.methods.sos.findings import first_level

    yield f"  method {query.method or 'sos'}, because {reason}"
    yield f"  {first_level(query, lowered)}"


def explain(query: Query, budget: Budget) -> str:
    try:
        lines = [*_lines(query, budget), *(f"note: {note}" for note in query.notes)]
    except Refusal as refusal:
        return f"There is no plan: {refusal}"
    return "\n".join(line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + " ..." for line in lines)
