"""Variables that can be settled alone, whatever the others are, and changes of variable that bring that about."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, holds, negation
from polylang.errors import Refusal
from polylang.execution.work import spent
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import EXP, ONE, ZERO, Form, Undefined, number, variable
from polylang.expressions.forms.functions import quotient
from polylang.expressions.forms.polynomials import vanishing_factors
from polylang.expressions.forms.signs import is_zero
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.ranges import outer_ranges, ranges
from polylang.methods.calculus.steps.elimination import solved_for
from polylang.methods.calculus.steps.lifting import by_substitution, lifted
from polylang.methods.calculus.steps.normal import normalised
from polylang.methods.calculus.task import (
    Extent,
    Point,
    Solution,
    Solver,
    Task,
    Test,
    edges,
    is_bound,
    is_linear,
    is_polynomial,
    slopes_of,
    variables_in,
)
from polylang.model.status import Status

_MOST_LINES = 40


def _level_places(slope: Form, name: str, task: Task, facts: Facts) -> Iterator[tuple[Form, tuple[Test, ...]]]:
    """Formulas at which the slope is zero, each with the tests under which that is so."""
    for guess in (ZERO, ONE, *(variable(other) for other in task.names if other != name)):
        try:
            if is_zero(substituted(slope, {name: guess}, facts)):
                yield guess, ()
        except Undefined:
            continue
    yield from ((image, tests) for image, tests in solved_for(slope, name, facts) or () if image is not None)


class _Best(NamedTuple):
    image: Form
    derivative: Form
    """The first or the second. It keeps its sign, so the image is the one best value unless it is zero all along."""
    facts: Facts

    def is_unique(self, name: str, found: Solution) -> bool:
        """For all values of the other variables, or else for those of each minimizer."""
        if _is_seldom_zero(self.derivative, name, self.facts):
            return True
        others = ({x: value for x, value in place.point.items() if x != name} for place in found.places)
        try:
            is_unique_at_each = all(_is_seldom_zero(substituted(self.derivative, p), name, self.facts) for p in others)
        except Refusal:
            return False
        return is_unique_at_each and not any(place.shifts for place in found.places)


def _is_seldom_zero(f: Form, name: str, facts: Facts) -> bool:
    """Whether it has finitely many zeros in this variable, whatever the others are."""
    return all(
        facts.of(g).is_strict or (g.variables == {name} and is_polynomial(g) and g.is_algebraic and not is_zero(g))
        for g in vanishing_factors(f)
    )


def _at_an_end(bounds: Sequence[Test], name: str, slope: Form, facts: Facts) -> _Best | None:
    """A monotone goal is least at the one bound that stops its descent, which may depend on other variables."""
    sign = facts(slope)
    stops = [test for test in bounds if settled_sign(slopes_of(test.form)[0][name]) == sign]
    if all(test.form.variables == {name} for test in stops):
        end = ranges([name], stops)[name][sign < 0]
        end = end if end is not None and holds(stops, {name: end}) else None
    elif len(stops) == 1 and stops[0].relation == GE:
        end = variable(name) - quotient(stops[0].form, slopes_of(stops[0].form)[0][name])
    else:
        return None
    return None if not sign or end is None else _Best(end, slope, facts)


def _always_hold(needed: Sequence[Test], task: Task, solve: Solver) -> bool:
    """Whether that is proved on the task's feasible set. Each may be defined only where the earlier ones hold."""
    misses = (solve.briefly(task.adding(*needed[:i], negation([test]))) for i, test in enumerate(needed))
    return all(found and found.status == Status.INFEASIBLE for found in misses)


def _at_a_level_place(task: Task, name: str, slope: Form, facts: Facts, solve: Solver) -> _Best | None:
    """A convex goal is least where its slope is zero, if that is always inside the variable's bounds."""
    bounds = [test for test in task.bounds if name in test.form.variables]
    others = Task(ZERO, task.without(*bounds).conditions, tuple(x for x in task.names if x != name), wants_all=False)
    curvature = derivative(slope, name)
    for image, tests in _level_places(slope, name, task, facts) if facts(curvature) > 0 else ():
        needed = [*tests, *(Test(substituted(f, {name: image}), GT) for f, _ in bounds)]
        if _always_hold(needed, others, solve):
            return _Best(image, curvature, facts)
    return None


def _best_value(task: Task, name: str, solve: Solver) -> _Best | None:
    """For a variable that only linear inequalities hold: where the goal is least, whatever the others are."""
    bounds = [test for test in task.bounds if name in test.form.variables]
    others = task.without(*bounds)
    if name in variables_in(*others.conditions) or any(test.relation in (EQ, NE) for test in bounds):
        return None
    facts = Facts([*others.bounds, *(Test(f, GT) for f, _ in bounds)])  # between the variable's ends
    if not all(facts.of(f).is_strict for f, _ in edges(task.goal) if name in f.variables):
        return None
    slope = derivative(task.goal, name)
    return _at_an_end(bounds, name, slope, facts) or _at_a_level_place(task, name, slope, facts, solve)


def by_one_variable(task: Task, solve: Solver) -> Solution | None:
    """In which the goal is monotone or convex."""
    for name in sorted(task.goal.variables):
        if best := _best_value(task, name, solve):
            found = by_substitution(task, solve, {name: best.image})
            may_be_more = found.is_attained and found.extent == Extent.ALL and not best.is_unique(name, found)
            return found._replace(extent=Extent.SOME) if may_be_more else found
    return None


def _mixed_arguments(task: Task) -> set[Form]:
    """Those of several variables."""
    bases = [base for f in task.forms for base, _ in f.powers()]
    exponents = (exponent_in(m) for f in [*task.forms, *(base.argument for base in bases)] for m in f.terms)
    return {f for f in [*exponents, *(base.argument for base in bases if base.kind != EXP)] if len(f.variables) > 1}


def by_a_linear_change(task: Task, solve: Solver) -> Solution | None:
    """An argument such as x + y becomes a variable."""
    mixed = _mixed_arguments(task)
    for argument in sorted(filter(is_linear, mixed), key=lambda f: f.key):
        slopes, fixed = slopes_of(argument)
        name = min(slopes)
        image = variable(name) + quotient(variable(name) * slopes[name] + fixed - argument, slopes[name])
        if len(_mixed_arguments(inner := task.substituted({name: image}, [name]))) < len(mixed):
            return lifted(solve(inner), {name: image}, task.names)
    return None


def by_homogeneity(task: Task, solve: Solver) -> Solution | None:
    """If only the ratios of the variables matter, or only their differences."""
    *others, last = task.names
    y, facts = variable(last), Facts(task.bounds)
    changes = [{name: variable(name) + y for name in others}]
    changes += [{name: variable(name) * y for name in others}] * facts.of(y).is_strict
    for images in changes:
        inner = normalised(task.substituted(images, others))
        ties = [inner.goal.variables, *(variables_in(c) for c in inner.conditions if not is_bound(c))]
        if not any(last in tied for tied in ties) and all(
            f.variables == {last} for f, _ in inner.bounds if last in f.variables
        ):
            return lifted(solve(inner), images, task.names)
    return None


def _lines(task: Task, solve: Solver) -> Iterator[tuple[Point, tuple[int, ...]]]:
    """Each is a start and a direction. The axes come first."""
    starts: list[Point] = [dict.fromkeys(task.names, number(k)) for k in (1, -1, 0)]
    if task.bounds and (inside := solve.briefly(replace(task.for_points(), conditions=tuple(task.bounds)))):
        starts[:0] = [place.point for place in inside.places[:1]]
    origin = (0,) * len(task.names)
    directions = [d for d in itertools.product((0, 1, -1), repeat=len(task.names)) if d > origin]
    return ((start, d) for d in sorted(directions, key=lambda d: sum(map(abs, d))) for start in starts)


def by_a_runaway_line(task: Task, solve: Solver, most_work: float = math.inf) -> Solution | None:
    """The goal may have no bound along an axis or a diagonal. No further line is tried after `most_work`."""
    if not task.goal.variables or task.equations or task.is_stationary:
        return None
    within = outer_ranges(task)
    if all(each.is_bounded for each in within.values()) and not any(relation.is_open for _, relation in task.tests):
        return None
    t, until = variable("along a line"), spent() + most_work
    for start, direction in itertools.islice(_lines(task, solve), _MOST_LINES):
        if spent() > until:
            break
        images = {name: start[name] + t.scaled(k) for name, k in zip(task.names, direction, strict=True)}
        found = solve.briefly(task.substituted(images, list(t.variables)))
        if found and found.value == -math.inf:
            return lifted(found, images, task.names)
    return None
