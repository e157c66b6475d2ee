"""The permutations of the variables that change neither the facts nor the claim."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from polylang.execution.work import cached
from polylang.methods.inequalities.reductions.sampling import NOISE, Cloud, samples_of
from polylang.proofs.context import Context
from polylang.proofs.goals import Goal
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.logic import generators, require_invariance
from polylang.proofs.terms import CYCLIC, SYMMETRIC, ZERO, Renaming, Term, named, renamings, substituted, summed

_MOST_PERMUTED, _FEW_SAMPLES = 5, 6


class Group(NamedTuple):
    """The rotations of some names, or all their permutations. With no names, it has one member."""

    kind: str = ""
    names: tuple[str, ...] = ()

    @property
    def members(self) -> list[Renaming]:
        return renamings(self.kind, self.names) if self.names else [{}]

    @property
    def rotations(self) -> Group:
        return Group(CYCLIC, self.names) if self.names else self

    def sum(self, term: Term) -> Term:
        return summed(self.kind, term, self.names) if self.names else term


def _candidates(names: tuple[str, ...]) -> Iterator[Group]:
    """The larger ones first."""
    if len(names) > _MOST_PERMUTED:
        yield Group(CYCLIC, names)
        return
    for size in range(len(names), 1, -1):
        for chosen in combinations(names, size):
            yield from [Group(SYMMETRIC, chosen)] * (size > 2)
            yield from (Group(CYCLIC, (chosen[0], *rest)) for rest in permutations(chosen[1:]) if rest[0] <= rest[-1])


def _likely(context: Context, term: Term) -> Iterator[Group]:
    """Those under which a few samples keep the facts, and the term its values there."""
    samples, names = samples_of(context), context.names
    groups, points = list(_candidates(names)), samples.cloud.points[:, -_FEW_SAMPLES:]
    moves = [(group, each) for group in groups for each in generators(*group)]
    orders = [[names.index(each.get(x, named(x)).name) for x in names] for _, each in moves]
    cloud = Cloud(names, np.hstack([points, *(points[order] for order in orders)]))
    (values, sizes), shape = cloud(term), (len(moves) + 1, points.shape[1])
    values, rooms = values.reshape(shape), samples.room(cloud).reshape(shape)
    with np.errstate(all="ignore"):
        is_kept = (np.abs(values - values[0]) <= 100 * NOISE * sizes.reshape(shape)) & (rooms > -NOISE)
    is_kept = (is_kept | ~np.isfinite(values[0])).all(axis=1)
    broken = {group for (group, _), kept in zip(moves, is_kept[1:], strict=True) if not kept}
    return (group for group in groups if group not in broken)


@cached(256)
def _keeps_facts(context: Context, group: Group) -> bool:
    try:
        require_invariance(context, *group)
    except Invalid:
        return False
    return True


def of_facts(context: Context) -> Group:
    return next((group for group in _likely(context, ZERO) if _keeps_facts(context, group)), Group())


@cached(256)
def symmetry(goal: Goal) -> Group:
    context, gap = goal.context, goal.gap
    for group in _likely(context, gap):
        images = (context.value(substituted(gap, each)) for each in generators(*group))
        if all((image - context.value(gap)).is_zero for image in images) and _keeps_facts(context, group):
            return group
    return Group()
