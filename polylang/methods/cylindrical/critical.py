"""A polynomial on a closed set. Where a minimum must exist, it is the least value at a critical point, and only the
critical points are followed as the parameters move: far fewer polynomials than every level set would bring."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import combinations

from polylang.algebra.linear.matrices import minors
from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.multivariate import Polynomial, top_form
from polylang.algebra.polynomials.towers import compare
from polylang.errors import Refusal
from polylang.methods.cylindrical.branches import Branch, located
from polylang.methods.cylindrical.decomposition.cells import separating
from polylang.methods.cylindrical.decomposition.decision import decided
from polylang.methods.cylindrical.decomposition.samples import End, Sample
from polylang.methods.cylindrical.fibres import Fibre
from polylang.methods.cylindrical.logic.virtual import eliminated
from polylang.methods.cylindrical.replies import Replier, Reply
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.task import Task
from polylang.model.status import Status

_MOST_INEQUALITIES = 8


def _goal(task: Task) -> Polynomial:
    if (
        not isinstance(task.graph, logic.Atom)
        or not (slope := task.graph.polynomial.derivative(task.level)).is_constant()
    ):
        raise Refusal("the goal is no polynomial")
    return task.ring.gen(task.level) - task.graph.polynomial / slope


def _faces(task: Task) -> Iterator[list[Polynomial]]:
    """The equations, with each choice of inequalities that leaves a point or more."""
    parts = [part for part in logic.parts_of(task.feasible) if not part.variables.isdisjoint(task.unknowns)]
    atoms = [part for part in parts if isinstance(part, logic.Atom) and part.accepts(0)]
    equations = [each.polynomial for each in atoms if each.signs == logic.ZERO]
    sides = sorted({factor for each in atoms if each.signs != logic.ZERO for factor in each.factors})
    if len(atoms) < len(parts) or len(sides) > _MOST_INEQUALITIES:
        raise Refusal("the constraints are not a few equations and weak inequalities")
    for size in range(max(len(task.unknowns) - len(equations), 0) + 1):
        yield from ([*equations, *(factor.polynomial for factor in active)] for active in combinations(sides, size))


def _critical(task: Task, goal: Polynomial) -> logic.Formula:
    """Fritz John's condition: at a minimizer, the gradients of the goal and the active constraints are dependent."""
    options = []
    for face in _faces(task):
        gradients = [[p.derivative(x) for x in task.unknowns] for p in (goal, *face)]
        dependence = minors(gradients, len(gradients)) if len(face) < len(task.unknowns) else []
        options.append(logic.both(*(logic.atom(p, logic.ZERO) for p in (*face, *dependence))))
    return logic.both(task.feasible, logic.either(*options))


def _attainment(task: Task, goal: Polynomial) -> list[logic.Formula]:
    """That the goal is coercive; and that the set is bounded."""
    xs, far = [task.ring.gen(x) for x in task.unknowns], task.ring.gen(task.level)
    top = top_form(goal, [task.ring.names()[x] for x in task.unknowns])
    is_low = logic.both(logic.atom(top, logic.NOT_POSITIVE), logic.either(*(logic.atom(x, logic.NOT_ZERO) for x in xs)))
    is_coercive = logic.negated(logic.quantified(False, task.unknowns, is_low))
    escapes = (logic.both(task.feasible, logic.atom(sign * x - far, logic.POSITIVE)) for x in xs for sign in (1, -1))
    unbounded = (logic.quantified(True, [task.level], logic.quantified(False, task.unknowns, each)) for each in escapes)
    has_a_degree = any(top.degrees()[x] > 0 for x in task.unknowns)
    return [*[is_coercive] * has_a_degree, logic.negated(logic.either(*unbounded))]


class CriticalReplier(Replier):
    """Where no minimum is sure, or the critical points are infinitely many, it falls back on the level sets."""

    def __init__(self, task: Task, space: Space) -> None:
        super().__init__(task, space)
        critical = eliminated(_critical(task, goal := _goal(task)), task.known)
        self._critical = Fibre(critical, space.positions, task.unknowns, task.known, is_moving=True)
        self._attainment = [space.arranged(eliminated(each, task.known)) for each in _attainment(task, goal)]
        [self._graph] = next(logic.atoms_in(space.arranged(task.graph, *task.unknowns, task.level))).factors

    def _value(self, base: Sample, point: Sample) -> tuple[Branch, End]:
        branch = self._branch(base, point.extended(*point.ends(self._graph)), self._task.query.sense)
        end = located(base, branch).label
        assert end
        return branch, end

    def _optimum(self, base: Sample) -> Reply:
        attained = next((verdict for each in self._attainment if (verdict := decided(each, base)).label), None)
        if attained is None or (found := self._critical.points(base)).label is None:
            return super()._optimum(base)
        self._noted(attained)
        if not (values := {point: self._value(base, point) for point in self._noted(found) or ()}):
            return Reply(Status.INFEASIBLE)
        key, sense = cmp_to_key(compare), self._task.query.sense
        best, end = (min if sense > 0 else max)(values.values(), key=lambda value: key(value[1].value))
        self._reasons.update(*(separating(base, best.factor, other.factor) for other, _ in values.values()))
        points = tuple(self._point(base, x) for x, (_, own) in values.items() if not compare(own.value, end.value))
        return Reply(Status.OPTIMAL, best, points, len(points))
