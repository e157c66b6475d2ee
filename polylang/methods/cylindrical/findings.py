"""What decomposition finds of a problem."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.algebra.numbers.real import enclosure
from polylang.algebra.polynomials.sentences import has_quantifiers
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.methods.cylindrical import instances
from polylang.methods.cylindrical.local import local_optima
from polylang.methods.cylindrical.parametric import parametric
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.task import Task
from polylang.model.claims import Feasible
from polylang.model.findings import Finding, box_of_point
from polylang.model.query import Query


def _a_first_bound(task: Task, bits: int) -> Iterator[Finding]:
    """So that a stop finds a point."""
    if is_algebraic(task.goal) and (point := instances.one_point(task, Space(task.reader, task.ring, []))):
        box = box_of_point(point, bits)
        yield Finding(instances.METHOD, [Feasible((box,), enclosure(exact_value(task.goal, point), bits)[1])])


def findings(query: Query, budget: Budget) -> Iterator[Finding]:
    if query.parameters:
        yield from (local_optima if query.is_local else parametric)(query)
        return
    task = Task(query)
    if other := next((name for name, e in task.reader.given.items() if e.atoms[name].value is None), None):
        raise Refusal(f"`{other}` is not algebraic")
    if query.has_objective:
        yield from _a_first_bound(task, budget.bits)
    yield instances.outcome(task).claims()


def steps(query: Query) -> list[str]:
    task = Task(query)
    left = "some quantifiers are left" if has_quantifiers(task.feasible) else "no quantifier is left"
    order = ", ".join(task.reader.names_at([*task.parameters, *task.unknowns]))
    return [
        f"substitute test points for variables of low degree; {left}",
        *[f"decompose in the order {order}"] * bool(order),
    ]
