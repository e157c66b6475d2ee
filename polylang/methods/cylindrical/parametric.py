"""A query with parameters. While the decomposition runs, what it has settled is described, in case it is stopped."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial

from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import spent
from polylang.methods.cylindrical.cases import cases_of, with_alternatives, without_alternatives
from polylang.methods.cylindrical.critical import CriticalReplier
from polylang.methods.cylindrical.decomposition.cells import Verdict
from polylang.methods.cylindrical.decomposition.trees import WORK_BEFORE_SHARING, Tree, labels_in
from polylang.methods.cylindrical.instances import METHOD
from polylang.methods.cylindrical.quadratic import QuadraticReplier
from polylang.methods.cylindrical.replies import Replier, Reply
from polylang.methods.cylindrical.space import Space, in_spaces
from polylang.methods.cylindrical.task import Task
from polylang.model.cases import Case
from polylang.model.claims import Cases
from polylang.model.findings import Finding
from polylang.model.query import Query

_WORK_FOR_A_DESCRIPTION = WORK_BEFORE_SHARING  # or half of all the work so far


def _replier(task: Task, space: Space) -> Replier:
    """The most special one that takes the task."""
    for special in (QuadraticReplier, CriticalReplier) if task.query.has_objective and task.unknowns else ():
        with contextlib.suppress(Refusal):
            return special(task, space)
    return Replier(task, space)


def _confirmed(space: Space, so_far: Callable[[], Verdict[Tree]]) -> Tree:
    space.confirm((found := so_far()).reasons)
    return found.label


def _described(task: Task, space: Space, so_far: Callable[[], Verdict[Tree]]) -> list[Case]:
    """Nothing, if no cell has a reply yet."""
    tree = _confirmed(space, so_far)
    has_a_reply = any(isinstance(label, Reply) for label in labels_in(tree))
    return cases_of(task, space, without_alternatives(tree)) if has_a_reply else []


def _ever_fuller(task: Task, budget: Budget, space: Space) -> Iterator[tuple[list[Case], bool]]:
    """The cases, and whether they are the last. With several parameters, the open cells come first: they are cheap."""
    start, replier = spent(), _replier(task, space)
    due, open_cells = start + WORK_BEFORE_SHARING, None
    for skips_sections in (True, False) if len(task.parameters) > 1 else (False,):
        for so_far in space.survey(replier, skips_sections).steps():
            if spent() < due:
                continue
            allowed = budget.limited(max(_WORK_FOR_A_DESCRIPTION, (spent() - start) / 2), 0.5)
            found = attempt(partial(_described, task, space, open_cells or so_far), allowed)
            if found:
                yield found, False
            if found != []:
                due = math.inf if found and open_cells else start + 2 * (spent() - start)
        tree, open_cells = _confirmed(space, so_far), so_far
        due = min(due, spent() + WORK_BEFORE_SHARING)
    yield cases_of(task, space, with_alternatives(space, replier, tree)), True


def parametric(query: Query, budget: Budget) -> Iterator[Finding]:
    task = Task(query)
    is_exact = all(e.variables or e.atoms[name].value is not None for name, e in task.reader.given.items())
    for cases, is_last in in_spaces(task.reader, task.ring, task.parameters, partial(_ever_fuller, task, budget)):
        yield Finding(METHOD, [Cases(tuple(cases))], is_exact, is_interim=not is_last)
