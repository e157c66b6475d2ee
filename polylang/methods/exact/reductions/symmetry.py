"""Symmetries: changes of sign, and scaling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

from flint import fmpq

from polylang import limits
from polylang.algebra.polynomials.conditions import GE, Constraint
from polylang.algebra.polynomials.multivariate import Polynomial, degree, degrees, generator, terms
from polylang.algebra.polynomials.points import Point
from polylang.methods.exact.reductions.step import Solver, Step, replacement
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

# Each new inequality doubles the active sets, which outweighs the lower degree when there are many.
_MOST_SQUARES = 8


def fix_scale(program: Program) -> Step | None:
    """A cone has a point if it has one with any given coordinate in {-1, 0, 1}."""
    polynomials = [c.polynomial for c in program.constraints]
    if not program.wants_any_point or len(program.variables) < 2 or all(degree(p) <= 1 for p in polynomials):
        return None
    if any(sum(m) != degree(p) for p in polynomials for m, _ in terms(p)):
        return None
    name = max(program.variables, key=lambda name: sum(degrees(p).get(name, 0) for p in polynomials))
    smaller = replace(program, domains={name: [fmpq(-1), fmpq(0), fmpq(1)]})
    return replacement(f"the constraints are homogeneous: scale {program.label([name])} to -1, 0 or 1", smaller)


def halve_even_powers(program: Program) -> Step | None:
    """A variable that has only even powers gives way to its square."""
    names = program.variables
    odd = {i for p in program.polynomials for m, _ in terms(p) for i, e in enumerate(m) if e % 2}
    even = [name for i, name in enumerate(names) if i not in odd]
    is_quadratic_program = degree(program.objective) <= 2 and all(
        degree(c.polynomial) <= 1 for c in program.constraints
    )
    if not even or len(names) < 2 or program.one_field or is_quadratic_program:
        return None

    def halved(p: Polynomial) -> Polynomial:
        return program.ring.from_dict(
            {tuple(e if i in odd else e // 2 for i, e in enumerate(m)): c for m, c in terms(p)}
        )

    smaller = program.transformed(program.ring, halved)
    if len(even) > _MOST_SQUARES and any(degree(c.polynomial) > 1 for c in smaller.constraints):
        return None
    smaller = replace(
        smaller,
        conditions=(*smaller.conditions, *(Constraint(generator(program.ring, name), GE) for name in even)),
        labels={**program.labels, **{name: f"({program.label([name])}^2)" for name in even}},
        bounds={name: x.power(2) if name in even else x for name, x in program.bounds.items()},
    )

    def preimages(point: Point) -> Iterator[Point]:
        roots = [point[name].root(2) for name in even]
        for choice in product(*([root, -root] if root else [root] for root in roots)):
            yield {**point, **dict(zip(even, choice, strict=True))}

    def answer(solve: Solver) -> Outcome:
        outcome = solve(smaller)
        count = outcome.count
        if isinstance(count, int):
            sizes = [2 ** sum(bool(point[name]) for name in even) for point in outcome.points]
            count = sum(sizes) if count == len(sizes) else None
        wanted = limits.LISTED_POINTS if outcome.status == Status.OPTIMAL and isinstance(count, int) else 1
        points = islice((image for point in outcome.points for image in preimages(point)), wanted)
        return replace(outcome, points=tuple(points), count=count)

    return Step(f"only even powers of {program.label(even)} occur: solve for the squares", [smaller], answer)
