"""A problem in forms, and its solution. Every query is a minimization here; one with no objective has the goal 0."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple, Protocol

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, AnyOf, Relation, constraints_in, mapped
from polylang.expressions.forms.asymptotics.ends import Limit
from polylang.expressions.forms.calculus import rewritten, substituted
from polylang.expressions.forms.form import ASIN, EXP, LOG, ONE, SUM, VARIABLE, ZERO, Base, Form, Undefined, is_natural
from polylang.methods.calculus.points import order, settled_sign
from polylang.model.status import Status

Point = Mapping[str, Form]


class Test(NamedTuple):
    """The form has this relation to zero."""

    form: Form
    relation: Relation

    def negated(self) -> Test:
        return Test(-self.form, self.relation.opposite)

    def mapped(self, change: Callable[[Form], Form]) -> Test:
        return Test(change(self.form), self.relation)

    def holds(self, point: Point) -> bool:
        """It does not where the form is undefined."""
        try:
            value = substituted(self.form, point)
        except Undefined:
            return False
        return self.relation.accepts(settled_sign(value))


Condition = Test | AnyOf[Test]
NEVER = AnyOf[Test](())


def variables_in(*conditions: Condition) -> frozenset[str]:
    return frozenset[str]().union(*(test.form.variables for test in constraints_in(conditions)))


def is_linear(f: Form) -> bool:
    monomials = f.collected(lambda base: base.variables)
    return all(len(m) == 1 and m[0][0].kind == VARIABLE and m[0][1] == 1 for m in monomials if m)


def is_polynomial(f: Form) -> bool:
    """In the variables. Its coefficients are any constants."""
    return all(base.kind == VARIABLE and is_natural(k) for base, k in f.powers() if base.variables)


def is_bound(condition: Condition) -> bool:
    """Whether it is a linear test."""
    return isinstance(condition, Test) and is_linear(condition.form)


def slopes_of(f: Form) -> tuple[dict[str, Form], Form]:
    """Of a linear form: the coefficient of each variable, and the constant."""
    groups = f.collected(lambda base: base.variables)
    return {str(m[0][0]): c for m, c in groups.items() if m}, groups.get((), ZERO)


def edges(f: Form) -> Iterator[Test]:
    """The forms at whose zeros it may not be analytic, the inner ones first.

    Each has the relation that it needs for `f` to be defined, or EQ if it needs none.
    """
    for base, k in f.powers():
        if not base.variables or base.kind == EXP:
            continue
        if base.kind in (LOG, ASIN):
            yield Test(base.argument, GT) if base.kind == LOG else Test(ONE - base.argument**2, GE)
        if not is_natural(k):
            is_even = k.denominator % 2 == 0
            relation = (GE if is_even else EQ) if k > 0 else GT if is_even else NE
            yield Test(base.argument if base.kind == SUM else base.form, relation)


def flattened(f: Form, kinks: Sequence[Form]) -> Form:
    """Where these kinks are zero."""

    def image(base: Base) -> Form | None:
        return ZERO if (base.argument if base.kind == SUM else base.form) in kinks else None

    return rewritten(f, image)


@dataclass(frozen=True)
class Task:
    """Every form in it is defined wherever its conditions hold, also a form in an option that is not taken."""

    goal: Form
    conditions: tuple[Condition, ...]
    names: tuple[str, ...]
    integers: frozenset[str] = frozenset()
    wants_all: bool = True
    """Otherwise any one minimizer will do."""
    is_stationary: bool = False
    """Whether it has the equations of its critical points already."""

    @property
    def forms(self) -> list[Form]:
        return [self.goal, *(test.form for test in constraints_in(self.conditions))]

    @property
    def tests(self) -> list[Test]:
        """Those that must hold."""
        return [condition for condition in self.conditions if isinstance(condition, Test)]

    @property
    def equations(self) -> list[Test]:
        return [test for test in self.tests if test.relation == EQ]

    @property
    def bounds(self) -> list[Test]:
        """The linear tests that must hold."""
        return list(filter(is_bound, self.tests))

    def bounds_on(self, name: str) -> list[Test]:
        """Those of them that have no other variable."""
        return [test for test in self.bounds if test.form.variables == {name}]

    @property
    def is_algebraic(self) -> bool:
        return all(f.is_algebraic for f in self.forms)

    def adding(self, *conditions: Condition) -> Task:
        return replace(self, conditions=(*self.conditions, *conditions))

    def without(self, *conditions: Condition) -> Task:
        return replace(self, conditions=tuple(c for c in self.conditions if c not in conditions))

    def with_domain(self) -> Task:
        """For one that has lost conditions: with those that keep its forms defined."""
        return self.adding(*dict.fromkeys(edge for f in self.forms for edge in edges(f) if edge.relation != EQ))

    def changed(self, change: Callable[[Form], Form]) -> Task:
        return replace(self, goal=change(self.goal), conditions=mapped(self.conditions, change))

    def substituted(self, images: Point, new_names: Sequence[str] = ()) -> Task:
        names = (*(name for name in self.names if name not in images), *new_names)
        try:
            return replace(self.changed(lambda f: substituted(f, images)), names=names)
        except Undefined:
            return Task(ONE, (NEVER,), names)

    def for_points(self, *conditions: Condition, wants_all: bool = False) -> Task:
        """With no goal, and with these conditions too."""
        return replace(self.adding(*conditions), goal=ZERO, wants_all=wants_all)


class Shift(NamedTuple):
    steps: Point
    """For the variables that move."""
    is_one_sided: bool = False
    """Whether its multiples are not negative."""


class Place(NamedTuple):
    """A point, and with it all those that are whole multiples of some shifts away."""

    point: Point
    shifts: tuple[Shift, ...] = ()


class Extent(Enum):
    """How the places of a solution relate to all its minimizers."""

    ALL = 0
    SOME = 1
    """There may be more."""
    MANY = 2
    """There are infinitely many more."""


def widest(extents: Iterable[Extent]) -> Extent:
    return max(extents, key=lambda extent: extent.value, default=Extent.ALL)


class Solution(NamedTuple):
    """If it is unattained or unbounded, its one place is a feasible point."""

    value: Limit
    """The infimum, which is infinity if nothing is feasible."""
    places: tuple[Place, ...] = ()
    is_attained: bool = False
    extent: Extent = Extent.ALL

    @property
    def status(self) -> Status:
        if isinstance(self.value, float):
            return Status.INFEASIBLE if self.value > 0 else Status.UNBOUNDED
        return Status.OPTIMAL if self.is_attained else Status.UNATTAINED


INFEASIBLE = Solution(math.inf)


class Record(NamedTuple):
    """How a task was solved: the name of the step, and the tasks that it handed back."""

    step: str
    parts: tuple[Task, ...]
    solution: Solution


class Solver(Protocol):
    """What a step hands its smaller tasks to."""

    def __call__(self, task: Task) -> Solution:
        """Raises `Refusal` if it finds no way."""

    def briefly(self, task: Task) -> Solution | None:
        """With little effort, or not at all."""


def compare_limits(a: Limit, b: Limit) -> int:
    if isinstance(a, Form) and isinstance(b, Form):
        return order(a, b)
    x, y = (each if isinstance(each, float) else 0.0 for each in (a, b))
    return (x > y) - (x < y)


def _is_same(a: Place, b: Place) -> bool:
    return a.shifts == b.shifts and not any(order(x, b.point[name]) for name, x in a.point.items())


def best_of(solutions: Iterable[Solution], wants_all: bool = True, may_overlap: bool = True) -> Solution:
    """Over the union of their feasible sets. Unless it `wants_all`, the goal is constant and any point will do."""
    best: list[Solution] = []
    for solution in solutions:
        if solution.status == Status.UNBOUNDED or (solution.is_attained and not wants_all):
            return solution._replace(extent=Extent.SOME)
        sign = compare_limits(solution.value, best[0].value if best else math.inf)
        best = [solution] if sign < 0 else [*best, solution] if sign == 0 and best else best
    if not (attained := [solution for solution in best if solution.is_attained]):
        return best[0] if best else INFEASIBLE
    places: list[Place] = []
    for solution in attained:
        places += [new for new in solution.places if not may_overlap or not any(_is_same(new, old) for old in places)]
    value = min((solution.value for solution in attained), key=lambda value: len(str(value)))
    return Solution(value, tuple(places), True, widest(solution.extent for solution in attained))
