"""Case splits: disjunctions, and equations that factor."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.polynomials.conditions import EQ, AnyOf, Condition, Constraint
from polylang.algebra.polynomials.multivariate import degree, degrees, factors, linear_coefficients
from polylang.methods.exact.reductions.step import Solver, Step, is_final, replacement, union
from polylang.model.outcome import Outcome
from polylang.model.program import Program


def _without(program: Program, i: int, *others: Condition) -> Program:
    return replace(program, conditions=(*program.conditions[:i], *others, *program.conditions[i + 1 :]))


def _cases(description: str, program: Program, parts: list[Program]) -> Step:
    def answer(solve: Solver) -> Outcome:
        outcomes = []
        for part in parts:
            if bounding_box(part.ring, part.conditions, part.bounds) is not None:
                outcomes.append(solve(part))
                if is_final(program, outcomes[-1]):
                    break
        return union(outcomes)

    return Step(description, parts, answer)


def split_disjunction(program: Program) -> Step | None:
    for i, condition in enumerate(program.conditions):
        if isinstance(condition, AnyOf) and len(program.variables) > 1:
            parts = [_without(program, i, *option) for option in condition.options]
            return _cases(f"take the {len(parts)} alternatives of a disjunction in turn", program, parts)
    return None


def split_factors(program: Program) -> Step | None:
    for i, c in enumerate(program.conditions if len(program.variables) > 1 else ()):
        if not isinstance(c, Constraint) or c.relation != EQ or len(parts := factors(c.polynomial)) < 2:
            continue
        cases = [_without(program, i, Constraint(p, EQ)) for p in parts]
        return _cases(f"take the {len(parts)} factors of an equation in turn", program, cases)
    return None


def find_domains(program: Program) -> Step | None:
    """An equation in one variable whose roots are all rational, such as x^2 == 1, is a finite domain."""
    domains, conditions = dict(program.domains), []
    for c in program.conditions:
        names = list(degrees(c.polynomial)) if isinstance(c, Constraint) and c.relation == EQ else []
        if isinstance(c, Constraint) and len(names) == 1 and names[0] not in domains:
            parts = factors(c.polynomial)
            if len(parts) > 1 and all(degree(p) == 1 for p in parts):
                domains[names[0]] = sorted(-linear_coefficients(p)[-1] / p.leading_coefficient() for p in parts)
                continue
        conditions.append(c)
    if not (found := [name for name in domains if name not in program.domains]):
        return None
    smaller = replace(program, conditions=tuple(conditions), domains=domains)
    return replacement(f"finitely many values are open to {program.label(found)}", smaller)
