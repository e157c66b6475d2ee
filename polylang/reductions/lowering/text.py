"""A polynomial program as `explain` shows it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from polylang.algebra.polynomials.conditions import AnyOf, Condition
from polylang.algebra.polynomials.multivariate import polynomial_text
from polylang.model.problem import Problem
from polylang.model.program import Program
from polylang.reductions.lowering.program import Lowered

_MOST_CONDITIONS = 40
_PREAMBLES = {
    "maximize": "Polynomial program, for the negated objective:",
    "prove": "Polynomial program, whose points are the counterexamples:",
}


def _condition_text(condition: Condition, labels: Mapping[str, str]) -> str:
    if not isinstance(condition, AnyOf):
        return f"{polynomial_text(condition.polynomial, labels)} {condition.relation.value} 0"
    options = (" and ".join(_condition_text(c, labels) for c in option) or "0 == 0" for option in condition.options)
    return "(" + (" or ".join(options) or "0 == 1") + ")"


def program_lines(program: Program) -> Iterator[str]:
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


def lowered_lines(problem: Problem, lowered: Lowered, lowering: str | None) -> Iterator[str]:
    """`lowering` says which one the radicals have."""
    labels = lowered.program.labels
    yield from (f"Presolve: {step}" for step in problem.steps)
    yield _PREAMBLES.get("" if lowered.claim else problem.kind, "Polynomial program:")
    yield from (f"  {line}" for line in program_lines(lowered.program))
    yield from (f"  to prove: {_condition_text(part, labels)}" for part in lowered.claim)
    yield from (f"  where {labels[x]} = {meaning}" for x, meaning in lowered.meanings.items())
    if lowering:
        yield f"Lowering: {lowering}"
