"""From the replies on many cells to a few cases."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from flint import fmpq

from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.conditions import EQ
from polylang.algebra.polynomials.irreducible import factors_of
from polylang.errors import InputError, Refusal
from polylang.execution import progress
from polylang.expressions.calculus import substitute
from polylang.expressions.conditions import Condition, text_of
from polylang.expressions.expression import Expression, merged_atoms, variable
from polylang.expressions.formulas import FALSE, TRUE, All, Formula, Sign, conjuncts, expressions_in
from polylang.expressions.substitution import real_guard
from polylang.methods.cylindrical.branches import Branch
from polylang.methods.cylindrical.decomposition.cells import Verdict
from polylang.methods.cylindrical.decomposition.samples import Sample
from polylang.methods.cylindrical.decomposition.trees import Tree, labels_in, looked_up, relabelled
from polylang.methods.cylindrical.regions import regions
from polylang.methods.cylindrical.replies import OUTSIDE, Replier, Reply
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.task import Task
from polylang.methods.cylindrical.writing import Writer
from polylang.model.cases import Case, Stretch
from polylang.model.status import Status

Options = frozenset[tuple[Hashable, bool]]
"""The replies that are right on a cell, each with whether it lists all the points there."""


def _alone(label: Any) -> Options:
    return frozenset([(label, isinstance(label, Reply) and isinstance(label.count, int))])


def _choices(options: Any) -> frozenset[Hashable]:
    return frozenset(label for label, _ in options)


def _complexity(label: Hashable) -> tuple[int, int, int]:
    """A simpler reply gets the boundaries. What has no reply comes last."""
    if not isinstance(label, Reply):
        return 1, label is None, 0
    branches = [label.value, *(x for point in label.points for x in point), *(end for end, _ in label.ends)]
    polynomials = [x.factor.polynomial for x in branches if x]
    return 0, sum(int(p.total_degree()) for p in polynomials), sum(map(len, polynomials))


def _fewest(cells: Sequence[Options]) -> list[Hashable]:
    """Labels among which every cell has one."""
    left, chosen = list(map(_choices, cells)), list[Hashable]()
    while left:
        needed = [next(iter(choices)) for choices in left if len(choices) == 1]
        counts = Counter(label for choices in left for label in sorted(choices, key=lambda x: (_complexity(x), str(x))))
        chosen.append(needed[0] if needed else counts.most_common(1)[0][0])
        left = [choices for choices in left if chosen[-1] not in choices]
    return sorted(chosen, key=_complexity)


def with_alternatives(space: Space, replier: Replier, tree: Tree) -> Tree:
    """Each cell tries the replies of the others."""
    replies = [label for label in labels_in(tree) if isinstance(label, Reply)]
    if len({reply.status for reply in replies}) == len(replies):
        return without_alternatives(tree)

    def judge(sample: Sample) -> Verdict[Options]:
        own = looked_up(tree, sample, space.origin.level)
        if not isinstance(own.label, Reply):
            return Verdict(_alone(own.label), own.reasons)
        verdicts = {other: replier.stands_for(sample, other, own.label) for other in replies}
        options: Options = frozenset((other, v.label) for other, v in verdicts.items() if v.label is not None)
        return Verdict(options, set(own.reasons).union(*(verdict.reasons for verdict in verdicts.values())))

    progress.stage("merging cases")
    found = space.survey(judge).whole()
    space.confirm(found.reasons)
    return found.label


def without_alternatives(tree: Tree) -> Tree:
    return relabelled(tree, _alone)


def _pinned(when: Formula) -> dict[str, Expression]:
    """The parameters that an equation of the case gives a number."""
    found: dict[str, Expression] = {}
    for e in (part.expression for part in conjuncts(when) if isinstance(part, Sign) and part.relation == EQ):
        if len(e.variables) == 1 and (slope := e.terms.get(((name := e.variables[0], 1),))):
            rest = variable(name) - e.scaled(1 / slope)
            found |= {} if name in rest.reached() else {name: rest.pruned()}
    return found


def _at_numbers(branch: Branch, pinned: Mapping[str, Expression], space: Space) -> Branch:
    """A quotient may cancel once some parameters are rationals."""
    values: dict[str | int, fmpq] = {
        i: q for i, x in enumerate(space.meanings) if str(x) in pinned and (q := pinned[str(x)].rational) is not None
    }
    if not values or not branch.ways or branch.factor.degree > 1:
        return branch
    return branch._replace(factor=max(factors_of(branch.factor.polynomial.subs(values))))


def _case(task: Task, space: Space, when: Formula, reply: Reply, is_counted: bool) -> Case:
    pinned, writer = _pinned(when), Writer(space)

    def written(branch: Branch) -> Expression:
        e = writer.branch(_at_numbers(branch, pinned, space))
        if pinned.keys() & e.atoms.keys():
            with contextlib.suppress(InputError):
                return min(writer.shortest(substitute(e, pinned)), e, key=lambda each: len(str(each)))
        return e

    named = (dict(zip(task.names, map(written, point), strict=True)) for point in reply.points)
    points = tuple({name: point[name] for name in task.query.variables} for point in named)
    ends = [(written(end) if end else None, has) for end, has in reply.ends]
    stretches = tuple(Stretch(*low, *high) for low, high in zip(ends[::2], ends[1::2], strict=True))
    value = written(reply.value) if reply.value else None
    if value and points and "root_of" in str(value):
        with contextlib.suppress(InputError):  # the point may be in radicals even so
            value = min(value, substitute(task.query.objective, points[0]), key=lambda each: len(str(each)))
    return Case(
        Condition((*task.integers, when)),
        reply.status,
        value,
        points,
        reply.count if is_counted or task.query.wants_all else None,
        intervals={task.names[0]: stretches} if stretches else {},
    )


def _require_total(when: Formula) -> None:
    for name, atom in merged_atoms(expressions_in(when)).items():
        if real_guard(atom) and any(argument.variables for argument in atom.arguments):
            raise Refusal(f"the cases depend on `{name}`, which is not defined everywhere; make it a parameter itself")


def _domain(task: Task, space: Space) -> Formula | None:
    """With several parameters, the cases need only be told apart inside it. None if it has no plain formula."""
    if space.is_a_line or logic.has_quantifiers(task.declared):
        return None
    return Writer(space).formula(space.arranged(task.declared))


def _equations(case: Case) -> int:
    return sum(isinstance(part, Sign) and part.relation == EQ for part in conjuncts(case.when))


def cases_of(task: Task, space: Space, tree: Tree) -> list[Case]:
    """Of a tree whose labels are `Options`. On a line they come in order; otherwise the generic ones come first."""
    domain = _domain(task, space)
    labels = [label for label in _fewest(labels_in(tree)) if label != OUTSIDE or domain is None]
    kept = relabelled(tree, lambda options: frozenset(each for each in options if each[0] in labels))
    formulas, uses = regions(space, kept, _choices, labels, logic.both(task.assumptions, task.feasible))
    uncounted = {label for label, options in uses if (label, False) in options}  # type: ignore[operator]
    found = []
    for label in dict.fromkeys([*(label for label, _ in uses if space.is_a_line), *labels]):
        if label != OUTSIDE and formulas[label] != FALSE:
            parts = (*conjuncts(domain or TRUE), *conjuncts(formulas[label]))
            _require_total(when := All(tuple({text_of(part): part for part in parts}.values())))
            reply = label if isinstance(label, Reply) else Reply(Status.UNKNOWN)
            found.append(_case(task, space, when, reply, label not in uncounted))
    if not space.is_a_line:
        found.sort(key=lambda case: (_equations(case), not case.points))
    return sorted(found, key=lambda case: case.status == Status.UNKNOWN)
