"""A point that satisfies Lagrange's conditions is a global minimizer if the Lagrangian there is convex."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from flint import arb, ctx

from polylang.algebra.linear.balls import is_surely_definite, may_be_semidefinite
from polylang.algebra.polynomials.conditions import EQ, GE, GT, holds
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.conversion import is_explicit
from polylang.expressions.forms.form import ZERO, Form, total, variable
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.regular import Balls, System, guessed, jacobian, matrix_at
from polylang.methods.calculus.steps.convexity import Interior
from polylang.methods.calculus.task import Extent, Place, Point, Solution, Solver, Task, Test, is_linear, slopes_of

_MOST_FACES = 40
_BITS = 256


def _rough_slopes(f: Form) -> tuple[dict[str, float], float]:
    slopes, fixed = slopes_of(f)
    return {name: float(enclosed(c)) for name, c in slopes.items()}, float(enclosed(fixed))


def _inner_point(names: Sequence[str], tests: Sequence[Test], start: float) -> Balls:
    """A guess at one, by projections."""
    x = dict.fromkeys(names, start)
    rows = [(*_rough_slopes(f), relation) for f, relation in tests]
    for margin in (0.5**k for k in range(2, 30) for _ in range(12)):
        is_inside = True
        for slopes, fixed, relation in sorted(rows, key=lambda row: row[2] != EQ):
            size = sum(c * c for c in slopes.values()) ** 0.5 or 1.0
            distance = (fixed + sum(c * x[name] for name, c in slopes.items())) / size
            wanted = 0.0 if relation == EQ else max(distance, margin)
            is_inside &= abs(wanted - distance) < margin / 2
            x |= {name: x[name] + (wanted - distance) * c / size for name, c in slopes.items()}
        if is_inside:
            break
    return {name: arb(value) for name, value in x.items()}


class _Face:
    """Lagrange's conditions, with some tests taken for equations."""

    def __init__(self, task: Task, active: Sequence[Test]) -> None:
        self.task, self.active = task, active
        self.multipliers = [f"multiplier {i}" for i in range(len(active))]
        self.lagrangian = task.goal - total(variable(m) * f for m, (f, _) in zip(self.multipliers, active, strict=True))
        self.forms = [*jacobian([self.lagrangian], task.names)[0], *(f for f, _ in active)]
        self.system = System(self.forms, [*task.names, *self.multipliers])

    def pulls(self, box: Balls) -> list[Test]:
        """The inequalities whose multipliers are not surely positive."""
        pairs = zip(self.multipliers, self.active, strict=True)
        return [test for name, test in pairs if test.relation != EQ and not box[name] > 0]

    def point(self, box: Balls, solve: Solver) -> Point:
        """In closed form, if that is quickly found."""
        point = self.system.solution(box)
        if all(map(is_explicit, point.values())):
            return point
        conditions = (*self.task.bounds, *(Test(f, EQ) for f in self.forms))
        known = guessed(box)
        found = solve.briefly(Task(ZERO, conditions, tuple(box)).with_domain().substituted(known))
        with ctx.workprec(_BITS):
            places = ({**known, **p.point} for p in (found.places if found else ()))
            return next((p for p in places if all(box[name].contains(enclosed(x)) for name, x in p.items())), point)


def _faces(task: Task, start: Balls, multiplier: int) -> Iterator[tuple[_Face, Balls]]:
    """Those with a regular solution that seems feasible, and whose multipliers have the right sign."""
    sides = [test for test in task.tests if test.relation == GE]
    waiting, seen = [frozenset[Test]()], set[frozenset[Test]]()
    while waiting and len(seen) < _MOST_FACES:
        if (chosen := waiting.pop(0)) in seen:
            continue
        seen.add(chosen)
        face = _Face(task, [*task.equations, *(test for test in sides if test in chosen)])
        box = face.system.isolate({**start, **dict.fromkeys(face.multipliers, arb(multiplier))})
        if box is None:
            waiting += [chosen | {test} for test in sides if len(face.active) < len(task.names)]
            continue
        with ctx.workprec(_BITS):
            broken = sorted((t for t in sides if enclosed(t.form, box) < 0), key=lambda t: float(enclosed(t.form, box)))
        if not (pulls := face.pulls(box)) and not broken:
            yield face, box
        exchanges = [(chosen | {new}) - {old} for new in broken[:1] for old in sides if old in chosen]
        waiting[:0] = [*(chosen - {test} for test in pulls[:1]), *(chosen | {test} for test in broken[:1]), *exchanges]


def _is_next_to_the_interior(face: _Face, point: Point, solve: Solver) -> bool:
    """The proof of convexity carries over to the polyhedron only if its interior is not empty.

    It is not if the bounds that are tight at the point are the face's own, since their gradients are independent.
    """
    task = face.task
    if holds((Test(f, GT) for f, relation in task.without(*face.active).bounds if relation == GE), point):
        return True
    inside = solve.briefly(Task(ZERO, tuple(Interior(task.names, task.bounds).tests), task.names, wants_all=False))
    return bool(inside and inside.is_attained)


def _certified(face: _Face, box: Balls, interior: Interior, solve: Solver) -> Solution | None:
    """The solution of Lagrange's conditions in the box, if it is proved to be a global minimizer."""
    task, is_flat = face.task, all(is_linear(f) for f, _ in face.active)
    with ctx.workprec(_BITS):
        hessian = matrix_at(jacobian(face.forms[: len(task.names)], task.names), box)
        if not may_be_semidefinite(hessian) or not all(interior.is_smooth(f) for f, _ in face.active):
            return None
        is_unique = is_flat or is_surely_definite(hessian)
    point = face.point(box, solve)
    if not interior.is_convex(substituted(face.lagrangian, {name: point[name] for name in face.multipliers})):
        return None
    if not holds(task.without(*face.active).conditions, point) or not _is_next_to_the_interior(face, point, solve):
        return None
    place = Place({name: point[name] for name in task.names})
    return Solution(tidied(substituted(task.goal, point)), (place,), True, Extent.ALL if is_unique else Extent.SOME)


def by_duality(task: Task, solve: Solver) -> Solution | None:
    is_curved = len(task.bounds) < len(task.tests)
    interior = Interior(task.names, task.bounds)
    if not task.goal.variables or task.is_stationary or not interior.is_smooth(task.goal):
        return None
    if not is_curved and not interior.is_convex(task.goal):
        return None
    for start in (1, -1) if is_curved else (1,):  # on a sphere, the first may lead to the maximizer
        for face, box in itertools.islice(_faces(task, _inner_point(task.names, interior.tests, start), start), 1):
            if found := _certified(face, box, interior, solve):
                return found
    return None
