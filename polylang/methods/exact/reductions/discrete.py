"""Branch and bound over the variables that take finitely many values."""

from __future__ import annotations

import contextlib
import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from polylang.algebra.intervals.bounds import Interval, bounding_box
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import RealAlgebraic, enclosure
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Condition, Constraint, having
from polylang.algebra.polynomials.multivariate import degree, generator, linear_coefficients, ring_of
from polylang.algebra.polynomials.points import rational_point
from polylang.errors import Refusal
from polylang.methods.exact.reductions.step import BRANCHING, Solver, Step, is_final, union
from polylang.model.outcome import Outcome
from polylang.model.program import Domain, Program
from polylang.model.status import Status

Domains = Mapping[str, Domain]


def branch_on_domains(program: Program) -> Step | None:
    if not program.domains:
        return None
    size = math.prod(map(len, program.domains.values()))
    description = f"branch and bound over the {size:,} choices of {program.label(program.domains)}"
    return Step(description, [_fixed(program, program.domains)] if size else [], lambda solve: _search(program, solve))


def _fixed(program: Program, domains: Domains) -> Program:
    """The program with each of these variables at the first value of its domain."""
    ring = ring_of(name for name in program.variables if name not in domains)
    values = {name: to_fmpq(domain[0]) for name, domain in domains.items()}
    return program.transformed(ring, lambda p: p.subs(values).project_to_context(ring))  # type: ignore[arg-type]


def _exact(value: fmpq | int) -> Fraction:
    return to_fraction(to_fmpq(value))


def _narrowed(program: Program, domains: Domains, cut: list[Condition]) -> Domains | None:
    """The values that interval reasoning leaves; None if there is no point."""
    start = {**program.bounds, **{name: Interval(_exact(d[0]), _exact(d[-1])) for name, d in domains.items()}}
    if (box := bounding_box(program.ring, [*program.conditions, *cut], start)) is None:
        return None
    left = {
        name: d[bisect_left(d, box[name].low, key=_exact) : bisect_right(d, box[name].high, key=_exact)]
        for name, d in domains.items()
    }
    return left if all(left.values()) else None


def _relaxation(program: Program, domains: Domains, cut: list[Condition]) -> Mapping[str, fmpq] | None:
    """A point of the linear relaxation, to branch at; None if there is no point."""
    from polylang.algebra.linear.tableau import as_equations, minimize_linear

    conditions = [*program.conditions, *cut]
    rows, equations = (
        [linear_coefficients(p) for p in having(conditions, *relations) if degree(p) <= 1]
        for relations in ((GE, GT), (EQ,))
    )
    if len(rows) + len(equations) < 2:
        return {}
    for name, d in domains.items():
        x = generator(program.ring, name)
        rows += [linear_coefficients(x - d[0]), linear_coefficients(d[-1] - x)]
    answer = minimize_linear(linear_coefficients(program.objective)[:-1], rows + as_equations(equations))
    return dict(zip(program.variables, answer.point, strict=True)) if answer else None


def _halves(domains: Domains, relaxed: Mapping[str, fmpq]) -> list[Domains]:
    """Two parts, the more promising last. They leave out the relaxation's point if they can."""
    undecided = [name for name, d in domains.items() if len(d) > 1]
    name = max(undecided, key=lambda name: len(domains[name]))
    k, upper_first = len(domains[name]) // 2, True
    for other in undecided if relaxed else ():
        d, x = domains[other], to_fraction(relaxed[other])
        if _exact(d[i := bisect_left(d, x, key=_exact)]) != x:
            name, k, upper_first = other, i, 2 * x > _exact(d[i - 1]) + _exact(d[i])
            break
    else:
        upper_first = not relaxed or relaxed[name] >= domains[name][k]
    parts: list[Domains] = [{**domains, name: domains[name][:k]}, {**domains, name: domains[name][k:]}]
    return parts if upper_first else parts[::-1]


def _suits_batches(program: Program) -> bool:
    """Few choices don't repay loading NumPy, and for a large linear program the relaxation prunes far more."""
    size = math.prod(map(len, program.domains.values()))
    large_and_linear = size > 2**24 and all(degree(p) <= 1 for p in program.polynomials)
    return len(program.domains) == len(program.variables) and size > 32 and not large_and_linear


def _search(program: Program, solve: Solver) -> Outcome:
    if _suits_batches(program):
        from polylang.methods.exact.reductions.lattice import LatticeSearch

        with contextlib.suppress(Refusal):
            return LatticeSearch(program).outcome()
    outcomes: list[Outcome] = []
    best: RealAlgebraic | None = None
    cut: list[Condition] = []  # ties stay, because every optimal point is wanted
    stack = [program.domains] if all(program.domains.values()) else []
    while stack:
        if (domains := _narrowed(program, stack.pop(), cut)) is None:
            continue
        if any(len(d) > 1 for d in domains.values()):
            if (relaxed := _relaxation(program, domains, cut)) is not None:
                stack += _halves(domains, relaxed)
            continue
        choice = rational_point(domains, (d[0] for d in domains.values()))
        outcome = solve(_fixed(program, domains))
        outcomes.append(replace(outcome, points=tuple({**point, **choice} for point in outcome.points)))
        if is_final(program, outcome):
            break
        if outcome.value is not None and (best is None or outcome.value < best):
            best = outcome.value
            cut = [Constraint(enclosure(best, 32)[1] - program.objective, GE)]
    return union([Outcome(Status.INFEASIBLE, (BRANCHING,)), *outcomes])
