"""A space cut into cylinders, each with the label that a judge gives it."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.towers import compare
from polylang.execution import progress, tasks, work
from polylang.methods.cylindrical.decomposition.cells import Interval, Verdict, delineating
from polylang.methods.cylindrical.decomposition.coverings import Covering, adjoin, chain_verdict
from polylang.methods.cylindrical.decomposition.samples import Bound, End, Probe, Sample
from polylang.storable import dumps

Judge = Callable[[Sample], Verdict[Any]]
Tree = Hashable
"""A `Stack` or a label. The label None is for what is not settled."""

_WORK_BEFORE_SHARING = work.MEGA  # by then the resultants that all cells need are known, and workers inherit them


class Slice(NamedTuple):
    """It starts where the one before it stops."""

    high: Bound | None
    has_high: bool
    tree: Tree


@dataclass(frozen=True)
class Stack:
    slices: tuple[Slice, ...]


def stacked(slices: Sequence[Slice]) -> Tree:
    """Neighbours that say the same become one."""
    kept = [
        each for each, after in zip(slices, [*slices[1:], None], strict=True) if not after or after.tree != each.tree
    ]
    return kept[0].tree if len(kept) == 1 and not isinstance(kept[0].tree, Stack) else Stack(tuple(kept))


def relabelled(tree: Tree, change: Callable[[Any], Hashable]) -> Tree:
    if not isinstance(tree, Stack):
        return change(tree)
    return stacked([each._replace(tree=relabelled(each.tree, change)) for each in tree.slices])


def labels_in(tree: Tree) -> list[Any]:
    if not isinstance(tree, Stack):
        return [tree]
    return list(dict.fromkeys(label for each in tree.slices for label in labels_in(each.tree)))


def bounds_in(tree: Tree) -> set[Factor]:
    slices = tree.slices if isinstance(tree, Stack) else ()
    return {each.high.factor for each in slices if each.high}.union(*(bounds_in(each.tree) for each in slices))


def looked_up(tree: Tree, sample: Sample, level: int) -> Verdict[Any]:
    """The label at a sample. The tree starts with the variable of this level."""
    reasons = set[Factor]()
    while isinstance(tree, Stack):
        base, x = sample.ancestor(level), sample.ancestor(level + 1).coordinate
        low = None
        for high, has_high, inner in tree.slices:
            if high is None or compare(x, base.end(high).value) < has_high:
                reasons.update(*({end.factor, *delineating(base, end.factor)} for end in (low, high) if end))
                tree = inner
                break
            low = high
        level += 1
    return Verdict(tree, reasons)


def _verdict_of(covering: Covering[Tree]) -> Verdict[Tree]:
    """What is not covered yet is not settled."""
    chain, slices = covering.ordered(), list[Slice]()
    before: Interval[Tree] | None = None
    for each in chain:
        if each.low and not (before and adjoin(before, each)):
            slices.append(Slice(each.low.bound, not each.has_its_ends, None))
        slices.append(Slice(each.high.bound if each.high else None, each.has_its_ends, each.verdict.label))
        before = each
    tree = stacked(slices if before and not before.high else [*slices, Slice(None, False, None)])
    verdict = chain_verdict(covering.base, chain, tree)
    is_uniform = not isinstance(tree, Stack)
    return verdict._replace(is_closed=verdict.is_closed and is_uniform)


def _place(probe: Probe) -> fmpq | Bound:
    return probe.bound if isinstance(probe, End) else probe


@dataclass(frozen=True)
class Survey:
    """Of the variables that follow the `origin`'s, up to the level `depth`."""

    origin: Sample
    depth: int
    judge: Judge
    skips_sections: bool = False
    """Then only rational samples are judged, and the cells between theirs are left unsettled."""

    def _over(self, base: Sample, place: fmpq | Bound) -> Verdict[Tree]:
        if self.skips_sections and isinstance(place, Bound):
            return Verdict(None)
        return self._at(base.child(place))

    def _at(self, base: Sample) -> Verdict[Tree]:
        if base.level == self.depth:
            return self.judge(base)
        covering = Covering[Tree](base)
        for probe in covering:
            covering.add(probe, self._over(base, _place(probe)))
        return _verdict_of(covering)

    def cylinder(self, place: fmpq | Bound) -> Verdict[Tree]:
        return self._over(self.origin, place)

    def whole(self) -> Verdict[Tree]:
        """In this process."""
        return self._at(self.origin)

    def steps(self) -> Iterator[Callable[[], Verdict[Tree]]]:
        """After each cylinder, a way to get the tree so far. The cylinders are tasks, in waves that don't depend on
        where they run."""
        if self.origin.level == self.depth:
            yield self.whole
            return
        covering, until = Covering[Tree](self.origin), work.spent() + _WORK_BEFORE_SHARING
        while probes := list(covering.pending()):
            places = list(map(_place, probes))
            results: Iterator[Verdict[Tree]] | None = None
            for done, probe in enumerate(probes):
                progress.stage(f"decomposing, with {len(covering.intervals)} cylinders done")
                if results is None and work.spent() >= until and places[done + 1 :]:
                    results = tasks.mapped(partial(_in_a_copy, dumps(self)), places[done:], at_once=True)
                covering.add(probe, next(results) if results else self.cylinder(places[done]))
                yield lambda: _verdict_of(covering)

    def shared(self) -> Verdict[Tree]:
        *_, last = self.steps()
        return last()


def _in_a_copy(pickled: bytes, place: fmpq | Bound) -> Verdict[Tree]:
    """Samples and judges learn from each cylinder. A task has its own, so that it does not matter which came before."""
    survey: Survey = pickle.loads(pickled)
    return survey.cylinder(place)
