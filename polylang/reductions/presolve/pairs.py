"""An equation that is written as two inequalities."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All, Formula, Sign
from polylang.model.problem import Problem


def _direction(e: Expression) -> tuple[str, bool]:
    """What all multiples of `e` share, and whether it is a positive multiple of that."""
    lead = e.terms[min(e.terms)]
    return repr(sorted((monomial, str(c / lead)) for monomial, c in e.terms.items())), lead > 0


def join_opposites(problem: Problem) -> Problem | None:
    parts: list[Formula] = []
    seen: dict[tuple[str, bool], tuple[int, Expression]] = {}
    joined = 0
    for part in problem.parts:
        if isinstance(part, Sign) and part.relation == GE and part.expression.used:
            line, is_positive = _direction(part.expression)
            if opposite := seen.pop((line, not is_positive), None):
                place, first = opposite
                parts[place], joined = Sign(first.remembering(part.expression), EQ), joined + 1
                continue
            seen[line, is_positive] = len(parts), part.expression
        parts.append(part)
    if not joined:
        return None
    step = f"join {joined} pair{'s' * (joined > 1)} of opposite inequalities"
    return replace(problem, constraints=All(tuple(parts)), steps=(*problem.steps, step))
