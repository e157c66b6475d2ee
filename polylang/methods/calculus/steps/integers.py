"""Integers that are tied to other variables: branch and bound, on the tasks that take them for real numbers."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.polynomials.conditions import GE
from polylang.errors import Refusal
from polylang.expressions.forms.form import ONE, number, variable
from polylang.methods.calculus.points import floor
from polylang.methods.calculus.steps.lifting import by_substitution
from polylang.methods.calculus.task import INFEASIBLE, Extent, Solution, Solver, Task, Test, best_of, compare_limits
from polylang.model.status import Status

_MOST_NODES = 60


def by_integers(task: Task, solve: Solver) -> Solution:
    """One integer is fixed near the relaxation's minimizer. The ranges on either side wait for their turn."""
    name = min(task.integers)
    x, best, waiting = variable(name), INFEASIBLE, [task]
    for _ in range(_MOST_NODES):
        if not waiting or best.status == Status.UNBOUNDED or (best.is_attained and not task.wants_all):
            return best
        node = waiting.pop(0)
        relaxed = solve(replace(node, integers=frozenset()))
        gap = compare_limits(relaxed.value, best.value)
        has_many = best.is_attained and best.extent == Extent.MANY
        if relaxed.status == Status.INFEASIBLE or gap > 0 or (gap == 0 and has_many):
            continue
        whole = number(floor(relaxed.places[0].point[name]))
        fixed = replace(node, integers=task.integers - {name})
        best = best_of([best, by_substitution(fixed, solve, {name: whole})], may_overlap=False)
        waiting += [node.adding(Test(x - whole - ONE, GE)), node.adding(Test(whole - ONE - x, GE))]
    raise Refusal(f"the integer `{name}` has too many values to try")
