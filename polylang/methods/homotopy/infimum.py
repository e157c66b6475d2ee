"""The infimum of a generic problem, from all critical points of all its faces.

`solutions` proves that each face is smooth and has no critical point at infinity. So the objective's gradient along
a face stays away from zero far out, and by Ekeland's principle a finite infimum or supremum, on any connected part of
the feasible set, is attained. The infimum is therefore the least feasible critical value, unless some feasible point
has a chosen value below that; and then there is no bound.
"""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from flint import arb, ctx, fmpq

from polylang.algebra.linear.charts import Chart, without_linear_equations
from polylang.algebra.polynomials.conditions import EQ, GT, Constraint, having
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, linear_form, total
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.methods.homotopy.lagrange import Lagrange
from polylang.methods.homotopy.scope import closed_constraints, is_plainly_attained
from polylang.methods.homotopy.solutions import Solutions, all_solutions
from polylang.model.claims import VERY_LOW
from polylang.model.program import Program
from polylang.model.status import Status
from polylang.numeric.newton import BallPolynomial

MOST_FACES = 5000

_DECIDING_BITS = 256  # what is still a tie, or on a boundary, at this accuracy is taken not to be generic
_SLICES = 6
_WITNESS_DEPTHS = (2, 3, 7)

LEAST_CONJUGATES = 40  # with fewer, msolve is as quick, and its coordinates may have closed forms


@dataclass(frozen=True)
class Face:
    chart: Chart
    equations: Sequence[Polynomial]
    others: Sequence[Constraint]
    """The inequalities that are not active, in the chart."""


@dataclass(frozen=True)
class CriticalPoint:
    """A real solution on a face. A face that is one rational point has no `solutions`."""

    face: Face
    solutions: Solutions | None = None
    index: int = 0

    def balls(self, polynomials: Sequence[BallPolynomial], bits: int) -> list[arb]:
        """Of polynomials in the chart. With 0 `bits` the point is not refined."""
        with ctx.workprec(bits + 96):
            box = self.solutions.system.unscaled(self.solutions.real_box(self.index, bits)) if self.solutions else []
            return [p([x.real for x in box]) for p in polynomials]

    def at(self, polynomials: Sequence[Polynomial], bits: int) -> list[arb]:
        """Of polynomials in the program's variables."""
        return self.balls([BallPolynomial(self.face.chart.pull(p)) for p in polynomials], bits)


@dataclass(frozen=True)
class Verdict:
    """If `optimal`, every minimizer is one of the points. If `unbounded`, the point is below all critical values."""

    status: Status
    points: Sequence[CriticalPoint] = field(default_factory=list)


def faces(ring: Ring, constraints: Sequence[Constraint]) -> Iterator[Face]:
    """Each feasible point is on the face of its active set, or on a finite one.

    Several choices of inequalities can give one face, as where three edges meet in the plane. It is listed once.
    """
    inequalities = [c for c in constraints if c.relation != EQ]
    seen: set[frozenset[int]] = set()

    def tightened(chart: Chart, equations: list[Polynomial], chosen: tuple[int, ...]) -> Iterator[Face]:
        if (reduction := without_linear_equations(chart.ring, equations)) is None:
            return
        chart, equations = chart.then(reduction[0]), reduction[1]
        if len(equations) > chart.ring.nvars():
            raise Refusal("there are more equations than variables")
        pulled = [Constraint(chart.pull(c.polynomial), c.relation) for c in inequalities]
        active = frozenset(i for i, c in enumerate(pulled) if i in chosen or c.polynomial.is_zero())
        if active not in seen:
            seen.add(active)
            yield Face(chart, equations, [c for i, c in enumerate(pulled) if i not in active])
        for i in range(chosen[-1] + 1 if chosen else 0, len(pulled)) if len(equations) < chart.ring.nvars() else ():
            if i not in active:
                yield from tightened(chart, [*equations, pulled[i].polynomial], (*chosen, i))

    return tightened(Chart(ring, ring, {}), having(constraints, EQ), ())


def on_face(objective: Polynomial, seed: int, face: Face) -> list[CriticalPoint]:
    """The real critical points that may be feasible."""
    ring, f = face.chart.ring, face.chart.pull(objective)
    if not ring.nvars():
        points = [CriticalPoint(face)]
    else:
        if f.is_constant() and len(face.equations) < ring.nvars():
            raise Refusal("the objective is constant on a face")
        solutions = all_solutions(Lagrange(ring.gen(0) if f.is_constant() else f, face.equations), seed)
        points = [CriticalPoint(face, solutions, i) for i in solutions.real]
    others = [BallPolynomial(c.polynomial) for c in face.others]
    return [point for point in points if not any(value < 0 for value in point.balls(others, 0))]


def _candidates(objective: Polynomial, constraints: Sequence[Constraint], seed: int) -> list[CriticalPoint]:
    if len(listed := list(islice(faces(objective.context(), constraints), MOST_FACES + 1))) > MOST_FACES:
        raise Refusal(f"there are more than {MOST_FACES:,} active sets")
    return [point for found in tasks.mapped(partial(on_face, objective, seed), listed) for point in found]


def is_feasible(point: CriticalPoint) -> bool:
    others = [BallPolynomial(c.polynomial) for c in point.face.others]
    for bits in (0, _DECIDING_BITS):
        values = point.balls(others, bits)
        if any(value < 0 for value in values):
            return False
        if all(value > 0 for value in values):
            return True
    raise Refusal("a critical point lies on the boundary of an inequality that is not active")


def _lowest(objective: Polynomial, candidates: Sequence[CriticalPoint]) -> list[CriticalPoint]:
    """The feasible ones whose value may be the least."""
    pulled = {id(face): BallPolynomial(face.chart.pull(objective)) for face in _faces_of(candidates)}
    for bits in (0, _DECIDING_BITS):
        valued = [(point.balls([pulled[id(point.face)]], bits)[0], point) for point in candidates]
        kept: list[tuple[arb, CriticalPoint]] = []
        for value, point in sorted(valued, key=lambda pair: pair[0].mid()):
            if not any(value > other for other, _ in kept) and is_feasible(point):
                kept.append((value, point))
        if len(candidates := [point for _, point in kept]) <= 1:
            break
    return list(candidates)


def _faces_of(points: Sequence[CriticalPoint]) -> list[Face]:
    return list({id(point.face): point.face for point in points}.values())


def _any_point(ring: Ring, constraints: Sequence[Constraint], seed: int) -> CriticalPoint | None:
    """On a random slice if that is quick; otherwise the least of a positive definite quadratic, which exists."""
    rng, free = random.Random(seed), ring.nvars() - len(having(constraints, EQ))

    def affine() -> Polynomial:
        return linear_form(ring, [rng.randint(-9, 9) for _ in ring.names()]) + rng.randint(-9, 9)

    for _ in range(_SLICES if free > 0 else 0):
        try:
            sliced = [*constraints, *(Constraint(affine(), EQ) for _ in range(free))]
            if point := next(filter(is_feasible, _candidates(ring.constant(0), sliced, seed)), None):
                return point
        except Refusal:
            continue
    distance = total(ring, (affine() ** 2 + rng.randint(100, 999) * x**2 for x in ring.gens()))
    return next(filter(is_feasible, _candidates(distance, constraints, seed)), None)


def _far_point(f: Polynomial, constraints: Sequence[Constraint], level: fmpq, seed: int) -> CriticalPoint | None:
    """Better evidence than a point at `level`. Once the objective has no bound, it takes every value under that."""
    for depth in _WITNESS_DEPTHS if level > VERY_LOW else ():
        with contextlib.suppress(Refusal):
            return _any_point(f.context(), [*constraints, Constraint(f - VERY_LOW * depth, EQ)], seed)
    return None


def solve(program: Program, budget: Budget) -> Verdict:
    """Refuses input that is not generic."""
    f, constraints, seed = program.objective, closed_constraints(program), budget.seed
    if program.wants_any_point:
        point = _any_point(program.ring, constraints, seed)
        found = Verdict(Status.OPTIMAL, [point]) if point else Verdict(Status.INFEASIBLE)
    else:
        lowest = _lowest(f, _candidates(f, constraints, seed))
        found = Verdict(Status.OPTIMAL if lowest else Status.INFEASIBLE, lowest)
        is_finite = all(len(face.equations) == face.chart.ring.nvars() for face in faces(program.ring, constraints))
        if not is_finite and not is_plainly_attained(program):
            least = min((point.at([f], 64)[0].lower().fmpq() for point in lowest), default=fmpq(0))
            level = fmpq((least - abs(least)).floor() - 1)
            if below := _any_point(program.ring, [*constraints, Constraint(f - level, EQ)], seed):
                found = Verdict(Status.UNBOUNDED, [_far_point(f, constraints, level, seed) or below])
    if strict := having(program.conditions, GT):
        inside = all(value > 0 for point in found.points for value in point.at(strict, _DECIDING_BITS))
        if found.status == Status.UNBOUNDED or not inside:
            raise Refusal("a strict inequality may be what limits the objective")
    return found


def of_lone_minimizer(program: Program, points: Sequence[CriticalPoint]) -> Solutions:
    """The critical points on the face of the only minimizer, if they are the quick way to its exact value."""
    solutions = points[0].solutions if len(points) == 1 else None
    if solutions is None or solutions.system.count < LEAST_CONJUGATES:
        raise Refusal("the minimizer is not one point of high degree")
    if solutions.system.polynomials[0] != points[0].face.chart.pull(program.objective):
        raise Refusal("the objective is constant")
    return solutions
