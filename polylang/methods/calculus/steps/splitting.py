"""Tasks that fall apart: into variables that have nothing to do with each other, or into cases."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.polynomials.conditions import EQ, GE, GT, AnyOf
from polylang.expressions.forms.asymptotics.ends import Limit
from polylang.expressions.forms.calculus import simplified
from polylang.expressions.forms.conversion import under_bars
from polylang.expressions.forms.form import ONE, ZERO, Form, product, raised, total
from polylang.expressions.forms.functions import tidied
from polylang.expressions.forms.polynomials import factored, vanishing_factors
from polylang.expressions.forms.signs import Evident
from polylang.methods.calculus.task import (
    INFEASIBLE,
    Extent,
    Place,
    Solution,
    Solver,
    Task,
    Test,
    best_of,
    compare_limits,
    variables_in,
    widest,
)
from polylang.model.status import Status

_MOST_PLACES = 2000


def _components(task: Task, forms: Iterable[Form]) -> list[frozenset[str]]:
    """The groups of variables that the conditions and these forms tie together."""
    groups = connected_components(task.names, [*(f.variables for f in forms), *map(variables_in, task.conditions)])
    return sorted(map(frozenset, groups), key=lambda group: (len(group), min(group)))


def _part(task: Task, group: frozenset[str], goal: Form) -> Task:
    conditions = tuple(c for c in task.conditions if variables_in(c) <= group)
    names = tuple(name for name in task.names if name in group)
    return Task(goal, conditions, names, task.integers & group, task.wants_all, task.is_stationary)


def _together(value: Limit, parts: Sequence[Solution]) -> Solution:
    """Their places in every combination."""
    is_attained = all(part.is_attained for part in parts)
    combinations = itertools.islice(itertools.product(*(part.places for part in parts)), _MOST_PLACES + 1)
    places = [
        Place({name: x for p in chosen for name, x in p.point.items()}, tuple(s for p in chosen for s in p.shifts))
        for chosen in combinations
    ]
    extent = widest([*(part.extent for part in parts), *[Extent.SOME] * (len(places) > _MOST_PLACES)])
    return Solution(value, tuple(places if is_attained else places[:1]), is_attained, extent)


def by_summands(task: Task, solve: Solver) -> Solution | None:
    summands = task.goal.summands()
    if len(groups := _components(task, summands)) < 2:
        return None
    parts = []
    for group in groups:
        parts.append(solve(_part(task, group, total(f for f in summands if f.variables & group))))
        if parts[-1].status == Status.INFEASIBLE:
            return INFEASIBLE
    values = [part.value for part in parts if isinstance(part.value, Form)]
    value = tidied(total([*values, *(f for f in summands if not f.variables)]))
    return _together(value if len(values) == len(parts) else -math.inf, parts)


def _times(a: Limit, b: Limit) -> Limit:
    if isinstance(a, Form) and isinstance(b, Form):
        return tidied(a * b)
    sign = compare_limits(a, ZERO) * compare_limits(b, ZERO)
    return sign * math.inf if sign else ZERO


def _corner(a: Solution, b: Solution) -> Solution:
    """Where one factor is zero, the other may be anything."""
    if any(end.is_attained and not compare_limits(end.value, ZERO) for end in (a, b)):
        return _together(ZERO, [a, b])._replace(is_attained=True, extent=Extent.SOME)
    return _together(_times(a.value, b.value), [a, b])


def by_factors_of_the_goal(task: Task, solve: Solver) -> Solution | None:
    """A product of two independent factors is least where each is least or greatest."""
    c, parts = factored(task.goal)
    groups = _components(task, (piece for piece, _ in parts))
    if len(groups) < 2:
        return None
    first = product(raised(piece, k) for piece, k in parts if piece.variables & groups[0])
    rest = product(raised(piece, k) for piece, k in parts if not piece.variables & groups[0]).scaled(c)
    ends = []
    for group, f in ((groups[0], first), (frozenset(task.names) - groups[0], rest)):
        least, greatest = (solve(_part(task, group, f.scaled(sign)).with_domain()) for sign in (1, -1))
        if least.status == Status.INFEASIBLE:
            return INFEASIBLE
        ends.append([least, greatest._replace(value=_times(greatest.value, -ONE))])
    return best_of(_corner(a, b) for a in ends[0] for b in ends[1])


def by_options(task: Task, solve: Solver) -> Solution | None:
    if (choice := next((c for c in task.conditions if isinstance(c, AnyOf)), None)) is None:
        return None
    return best_of((solve(task.without(choice).adding(*option)) for option in choice.options), task.wants_all)


def by_factors_of_an_equation(task: Task, solve: Solver) -> Solution | None:
    for equation in task.equations:
        if len(factors := vanishing_factors(equation.form)) > 1:
            return by_options(task.without(equation).adding(AnyOf(tuple((Test(f, EQ),) for f in factors))), solve)
    return None


def by_signs_under_bars(task: Task, solve: Solver) -> Solution | None:
    inners = (under_bars(base) for f in task.forms for base, k in f.powers() if k.denominator == 2)
    if (inner := next(filter(None, inners), None)) is None or len(factored(inner)[1]) > 1:
        return None

    def case(test: Test) -> Solution:
        oracle = Evident({test.form: 1})
        return solve(task.changed(lambda f: simplified(f, oracle)).adding(test))

    return best_of(map(case, (Test(inner, GE), Test(-inner, GT))), task.wants_all, may_overlap=False)
