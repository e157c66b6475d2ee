"""A query with parameters. While the decomposition runs, what it has settled is described, in case it is stopped."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from functools import partial

from polylang.errors import Refusal
from polylang.execution.processes import Worker, ready
from polylang.execution.races import Budget, attempt
from polylang.methods.cylindrical.cases import cases_of, with_alternatives, without_alternatives
from polylang.methods.cylindrical.critical import CriticalReplier
from polylang.methods.cylindrical.decomposition.trees import Tree, labels_in
from polylang.methods.cylindrical.instances import METHOD
from polylang.methods.cylindrical.quadratic import QuadraticReplier
from polylang.methods.cylindrical.replies import Replier, Reply
from polylang.methods.cylindrical.space import Space, in_spaces
from polylang.methods.cylindrical.task import Task
from polylang.model.cases import Case
from polylang.model.claims import Cases
from polylang.model.findings import Finding
from polylang.model.query import Query

_QUIET_SECONDS = 0.4  # before the first description of what is settled; then it doubles


def _replier(task: Task, space: Space) -> Replier:
    """The most special one that takes the task."""
    for special in (QuadraticReplier, CriticalReplier) if task.query.has_objective and task.unknowns else ():
        with contextlib.suppress(Refusal):
            return special(task, space)
    return Replier(task, space)


def _progress(task: Task, space: Space) -> Iterator[Tree | list[Case]]:
    """Ever fuller trees, and at last the cases. With several parameters, the open cells come first: they are cheap."""
    replier, tree = _replier(task, space), None
    for skips_sections in (True, False) if len(task.parameters) > 1 else (False,):
        due = 0.0 if tree is None else math.inf
        for so_far in space.survey(replier, skips_sections).steps():
            if (start := time.monotonic()) > due:
                space.confirm((found := so_far()).reasons)
                yield found.label
                due = time.monotonic() + 5 * (time.monotonic() - start)
        space.confirm((found := so_far()).reasons)
        yield (tree := found.label)
    yield cases_of(task, space, with_alternatives(space, replier, tree))


def _described(task: Task, space: Space, tree: Tree) -> list[Case]:
    return cases_of(task, space, without_alternatives(tree))


def _watched(task: Task, budget: Budget, space: Space) -> Iterator[tuple[list[Case], bool]]:
    """The cases, and whether they are the last."""
    start, latest = time.monotonic(), None
    due = start + _QUIET_SECONDS
    with Worker(partial(_progress, task, space)) as worker:
        while True:
            while latest is None or ready([worker], due):
                if isinstance(step := worker.receive(), list):
                    yield step, True
                    return
                latest = step if any(isinstance(label, Reply) for label in labels_in(step)) else None
                if latest is not None and time.monotonic() > due and not ready([worker], 0):
                    break
            allowed = budget.limited(max(1.0, time.monotonic() - start))
            if found := attempt(partial(_described, task, space, latest), allowed):
                yield found, False
            latest, now = None, time.monotonic()
            due = now + min(now - start, budget.remaining / 2)


def parametric(query: Query, budget: Budget) -> Iterator[Finding]:
    task = Task(query)
    is_exact = all(e.variables or e.atoms[name].value is not None for name, e in task.reader.given.items())
    for cases, is_last in in_spaces(task.reader, task.ring, task.parameters, partial(_watched, task, budget)):
        yield Finding(METHOD, [Cases(tuple(cases))], is_exact, is_interim=not is_last)
