"""A query with parameters. While the decomposition runs, what it has settled is described, in case it is stopped."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from functools import partial

from polylang.errors import Refusal
from polylang.execution.contests import Contest, End
from polylang.execution.work import KILO, MEGA, spent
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

_QUIET_WORK = 500 * KILO  # before the first description of what is settled
_WORK_FOR_A_DESCRIPTION = 2 * MEGA  # or as much as all the work so far
_GROWTH_FOR_A_TREE, _GROWTH_FOR_A_DESCRIPTION = 1.2, 1.5  # of the work so far, from one to the next
_DECOMPOSING, _DESCRIBING = "decomposing", "describing"


def _replier(task: Task, space: Space) -> Replier:
    """The most special one that takes the task."""
    for special in (QuadraticReplier, CriticalReplier) if task.query.has_objective and task.unknowns else ():
        with contextlib.suppress(Refusal):
            return special(task, space)
    return Replier(task, space)


def _progress(task: Task, space: Space) -> Iterator[Tree | list[Case]]:
    """Ever fuller trees, and at last the cases. With several parameters, the open cells come first: they are cheap."""
    start, replier, tree = spent(), _replier(task, space), None
    for skips_sections in (True, False) if len(task.parameters) > 1 else (False,):
        due = start if tree is None else math.inf
        for so_far in space.survey(replier, skips_sections).steps():
            if spent() >= due:
                space.confirm((found := so_far()).reasons)
                yield found.label
                due = start + _GROWTH_FOR_A_TREE * (spent() - start)
        space.confirm((found := so_far()).reasons)
        yield (tree := found.label)
    yield cases_of(task, space, with_alternatives(space, replier, tree))


def _described(task: Task, space: Space, tree: Tree) -> Iterator[list[Case]]:
    yield cases_of(task, space, without_alternatives(tree))


def _watched(task: Task, space: Space) -> Iterator[tuple[list[Case], bool]]:
    """The cases, and whether they are the last."""
    start, latest = spent(), None
    due = start + _QUIET_WORK
    with Contest[str, Tree | list[Case]]() as contest:
        contest.start(_DECOMPOSING, partial(_progress, task, space))
        while True:
            event = contest.next(math.inf if latest is None else due)
            if event is None:
                limit = spent() + max(_WORK_FOR_A_DESCRIPTION, spent() - start)
                contest.start(_DESCRIBING, partial(_described, task, space, latest), limit)
                latest, due = None, math.inf
                continue
            job, step = event
            if isinstance(step, list):
                yield step, job == _DECOMPOSING
                if job == _DECOMPOSING:
                    return
            elif not isinstance(step, End):
                latest = step if any(isinstance(label, Reply) for label in labels_in(step)) else None
            elif job == _DESCRIBING:
                due = start + _GROWTH_FOR_A_DESCRIPTION * (spent() - start)
            else:
                assert step.error, "the decomposition ends with its cases, or with a refusal"
                raise step.error


def parametric(query: Query) -> Iterator[Finding]:
    task = Task(query)
    is_exact = all(e.variables or e.atoms[name].value is not None for name, e in task.reader.given.items())
    for cases, is_last in in_spaces(task.reader, task.ring, task.parameters, partial(_watched, task)):
        yield Finding(METHOD, [Cases(tuple(cases))], is_exact, is_interim=not is_last)
