"""The permutations of the variables that change neither the facts nor the claim."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, permutations
from typing import NamedTuple

from polylang.certificates.context import Context
from polylang.certificates.goals import Goal
from polylang.certificates.identity import Invalid
from polylang.certificates.logic import generators, require_invariance
from polylang.certificates.terms import CYCLIC, SYMMETRIC, Renaming, Term, renamings, substituted, summed

_MOST_PERMUTED = 5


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


@lru_cache(maxsize=256)
def keeps_facts(context: Context, group: Group) -> bool:
    try:
        require_invariance(context, *group)
    except Invalid:
        return False
    return True


def of_facts(context: Context) -> Group:
    return next((group for group in _candidates(context.names) if keeps_facts(context, group)), Group())


@lru_cache(maxsize=256)
def symmetry(goal: Goal) -> Group:
    context, gap = goal.context, goal.gap
    for group in _candidates(context.names):
        images = (context.value(substituted(gap, each)) for each in generators(*group))
        if all((image - context.value(gap)).is_zero for image in images) and keeps_facts(context, group):
            return group
    return Group()
