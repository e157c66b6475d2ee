"""Polynomial equations with constants such as pi in their coefficients, if their solutions are finitely many.

Each constant is a further variable of the ideal, so what elimination derives holds whatever its value. That leaves a
polynomial for each coordinate. Of the combinations of their roots, balls rule out most, and the others are proved.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from flint import arb, ctx

from polylang.algebra.polynomials.conditions import holds
from polylang.algebra.polynomials.multivariate import Polynomial, moved, ring_of
from polylang.algebra.systems import ideals, msolve
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.conversion import is_explicit
from polylang.expressions.forms.form import Form, of_powers
from polylang.expressions.forms.functions import tidied
from polylang.expressions.forms.polynomials import BaseRing, pulled_out
from polylang.methods.calculus.line.zeros import zeros
from polylang.methods.calculus.points import LINE, may_be_zero
from polylang.methods.calculus.regular import Balls, System
from polylang.methods.calculus.task import INFEASIBLE, Place, Point, Solution, Solver, Task, best_of, is_polynomial

_BITS = 256
_MOST_SOLUTIONS = 256  # by Bézout's bound
_MOST_CONSTANTS = 3
_MOST_SUBSYSTEMS = 20


def _over_a_common_denominator(f: Form) -> Form:
    return f * of_powers((base, -k) for base, k in pulled_out(f)[1] if not base.variables and k < 0)


class _Ideal:
    def __init__(self, equations: Sequence[Form]) -> None:
        self.equations, self._bases = equations, BaseRing(equations)
        self._polynomials = {f: self._bases.polynomial(f) for f in equations}
        self._ring = self._polynomials[equations[0]].context()
        self.constants = [self._bases.name(base) for base in self._bases.bases if not base.variables]
        self.cofactors = cache(self._cofactors)

    def eliminants(self, name: str) -> list[Form]:
        """Its members that have no other variable."""
        kept = [self._bases.name(base) for base in self._bases.bases if base == name]
        found = ideals.eliminated(self._ring, list(self._polynomials.values()), [*kept, *self.constants])
        return sorted(map(self._bases.form, found), key=lambda f: len(f.terms))

    def _cofactors(self, chosen: tuple[Form, ...], other: Form) -> list[Form]:
        """Where the chosen equations hold and one of these is not zero, the other equation holds too."""
        ring = ring_of(["inverse", *self._ring.names()])
        last, *rest = moved([self._polynomials[f] for f in (other, *chosen)], ring)
        saturation: list[Polynomial] = ideals.eliminated(ring, [*rest, ring.gen(0) * last - 1], self._ring.names())
        return list(map(self._bases.form, moved(saturation, self._ring)))


def _is_excluded(task: Task, at: Balls) -> bool:
    """By a test whose variables all have values."""
    values = ((enclosed(f, at), relation) for f, relation in task.tests if f.variables <= at.keys())
    return any((x > 0 and not relation.accepts(1)) or (x < 0 and not relation.accepts(-1)) for x, relation in values)


def _candidates(task: Task, roots: Mapping[str, list[Form]]) -> list[Point]:
    found: list[tuple[Point, dict[str, arb]]] = [({}, {})]
    with ctx.workprec(_BITS):
        for name in task.names:
            balls = [(x, enclosed(x)) for x in roots[name]]
            longer = (({**point, name: x}, {**at, name: ball}) for point, at in found for x, ball in balls)
            found = [(point, at) for point, at in longer if not _is_excluded(task, at)]
    return [point for point, _ in found]


def _regular_subsystems(
    ideal: _Ideal, point: Point, roots: Mapping[str, list[Form]]
) -> Iterator[tuple[tuple[Form, ...], Balls]]:
    """Square ones, each with a box in which it has one solution, and in which no other combination of roots lies."""
    for chosen in itertools.islice(itertools.combinations(ideal.equations, len(point)), _MOST_SUBSYSTEMS):
        with ctx.workprec(_BITS):
            box = System(chosen, list(point)).isolate({name: enclosed(x).mid() for name, x in point.items()}) or {}
            inside = {name: [x for x in roots[name] if box[name].overlaps(enclosed(x))] for name in box}
        if box and all(inside[name] == [x] for name, x in point.items()):
            yield chosen, box


def _is_a_solution(ideal: _Ideal, point: Point, roots: Mapping[str, list[Form]]) -> bool:
    """A solution of all the equations has roots for coordinates, and the point is the only such one in its box."""
    for chosen, box in _regular_subsystems(ideal, point, roots):
        others = (f for f in ideal.equations if f not in chosen)
        with ctx.workprec(_BITS):
            if all(any(abs(enclosed(h, box)) > 0 for h in ideal.cofactors(chosen, f)) for f in others):
                return True
    return False


def _is_feasible(task: Task, ideal: _Ideal, point: Point, roots: Mapping[str, list[Form]]) -> bool:
    if not all(map(is_explicit, point.values())) and _is_a_solution(ideal, point, roots):
        return holds(task.without(*task.equations).conditions, point)
    return holds(task.conditions, point)


def _degree(f: Form) -> int:
    return int(max(sum(k for base, k in monomial if base.variables) for monomial in f.terms))


def _has_a_plain_formula(f: Form) -> bool:
    """Whether some variable has a term to itself and no other, so that it is cheaper to solve for that."""
    groups = ({m: c for m, c in f.in_terms_of(name).items() if m} for name in sorted(f.variables))
    return any(len(group) == 1 and _degree(of_powers(m) * c) == 1 for group in groups for m, c in group.items())


def by_eliminants(task: Task, solve: Solver) -> Solution | None:
    equations = [_over_a_common_denominator(f) for f, _ in task.equations]
    if len(equations) < len(task.names) or not all(map(is_polynomial, equations)) or not msolve.executable():
        return None
    highest = sorted(map(_degree, equations), reverse=True)[: len(task.names)]
    if math.prod(highest) > _MOST_SOLUTIONS or any(map(_has_a_plain_formula, equations)):
        return None
    if len((ideal := _Ideal(equations)).constants) > _MOST_CONSTANTS:
        return None
    roots = {}
    for name in task.names:
        eliminants = ideal.eliminants(name)
        if any(not f.variables and not may_be_zero(f) for f in eliminants):
            return INFEASIBLE
        if not (eliminant := next((f for f in eliminants if f.variables), None)):
            return None
        roots[name] = zeros(eliminant, LINE)
    points = [point for point in _candidates(task, roots) if _is_feasible(task, ideal, point, roots)]
    solutions = (Solution(tidied(substituted(task.goal, point)), (Place(point),), True) for point in points)
    return best_of(solutions, task.wants_all, may_overlap=False)
