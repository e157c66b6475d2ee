"""From a problem to its findings: bounds that meet, then the exact value, and then the count of the minimizers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.points import Point
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.pace import Pace
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA, spend, spent, up_to
from polylang.methods.branching import thresholds
from polylang.methods.branching.integer.incumbent import Incumbent
from polylang.methods.branching.integer.model import Model
from polylang.methods.branching.integer.program import suggested_points
from polylang.methods.branching.integer.relaxation import NoPoint, Relaxation
from polylang.methods.branching.integer.root import Root
from polylang.methods.branching.integer.tree import Aim, Tree
from polylang.model import claims
from polylang.model.claims import VERY_LOW, AtLeast, Empty, Feasible, Infimum, Minimizers
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric.intervals import below
from polylang.numeric.linear.programs import Unbounded

_BETWEEN_REPORTS = (30 * KILO, 400 * KILO)
_FIRST_NODES, _FIRST_WORK, _GROWTH = 200, 2 * MEGA, 4  # of HiGHS's own search
_POINTS_TO_TRY = 3
_NODES_WITHOUT_BOUNDS = 3000
_WORK_FOR_THE_VALUE, _WORK_FOR_THE_COUNT, _MORE_IF_ASKED = 5 * MEGA, 500 * KILO, 5


class _Run:
    def __init__(self, method: str, model: Model, budget: Budget, gap: fmpq | None) -> None:
        self._method, self._model, self._budget, self._gap = method, model, budget, gap
        self.incumbent = incumbent = Incumbent(model)
        self._relaxation = Relaxation.of(model, incumbent.unit, incumbent.steps)
        self._tree: Tree | None = None
        self._pace, self._told = Pace(*_BETWEEN_REPORTS), Finding(method)
        self._bound = -math.inf
        """On the cost of any point that is better than the best."""
        self._effort, self._next_suggestion = 1, math.inf
        self.ray: Sequence[fmpq] | None = None

    def named(self, point: Sequence[fmpq]) -> Point:
        spend(2 * len(point))
        return {name: RealAlgebraic(x) for name, x in zip(self._model.names, point, strict=False)}

    def bounds(self) -> Finding:
        lower, best = AtLeast.of(self.incumbent.lower_bound(self._bound)), self.incumbent.best
        if best is None:
            return Finding(self._method, [lower])
        box = {name: Enclosure(x, x) for name, x in zip(self._model.names, best.point, strict=False)}
        return Finding(self._method, [lower, Feasible((box,), best.value)])

    def _news(self) -> Iterator[Finding]:
        """A better point at once, and a better bound now and then."""
        best = self.incumbent.best
        if (best and best.value) == self._told.upper and not self._pace.is_due():
            return
        if self._tree:
            self._bound = max(self._bound, self._tree.bound)
            progress.stage(f"{len(self._tree.frontier):,} nodes to search")
        bounds = replace(self.bounds(), is_interim=True)
        if bounds.upper != self._told.upper:
            yield bounds
        elif bounds.lower != self._told.lower:
            yield replace(bounds, claims=[bounds.get(AtLeast)])
        self._told = bounds

    def _ask_highs(self) -> None:
        """Each call gets more work than the last, and the next is due once our own search has had as much again."""
        gap = 0.9 * below(self._gap) if self._gap and not self._model.goal.constant else 0.0
        options = {"mip_max_nodes": _FIRST_NODES * self._effort**2, "mip_rel_gap": gap / (1 + gap)}
        options["random_seed"] = (self._budget.seed + self._effort) % 2**31
        options["mip_feasibility_tolerance"] = 1e-6 if self._effort == 1 else 1e-8
        start, before = spent(), self.incumbent.best
        points, is_final = suggested_points(self._relaxation, options, _FIRST_WORK * self._effort)
        for point in points[:_POINTS_TO_TRY]:
            self.incumbent.offer(point)
            if self.incumbent.best is not before:
                break
        is_done = is_final and (self.incumbent.best or not points)
        self._effort *= _GROWTH
        self._next_suggestion = math.inf if is_done else spent() + max(spent() - start, 100 * KILO * self._effort)

    def _first_root(self) -> Root | None:
        """None if the relaxation has a `ray`. Otherwise the goal has a lower bound."""
        root = Root(self._relaxation, self.incumbent, self._budget.seed)
        self._relaxation = root.relaxation._replace(box=root.relaxation.box.copy())
        solution = root.solve()
        if root.bound == -math.inf and self._model.goal.entries:
            if (found := self._model.minimum({})) is None:
                raise NoPoint
            if isinstance(found, Unbounded):
                self.ray = found.direction
                return None
            root.bound = below(self.incumbent.cost_of(found.value))
        if solution.point is not None and root.is_whole(solution.point):
            self.incumbent.offer(solution.point)
        self._bound = root.bound
        return root

    def _plant(self, root: Root) -> Iterator[None]:
        for _ in root.strengthen(min(self.incumbent.tie, self.incumbent.within(self._gap))):
            self._bound = max(self._bound, root.bound)
            yield
        self._tree = Tree(root, self.incumbent, min(self._budget.memory / 4, thresholds.MEMORY_FOR_BOXES), self._gap)

    def _steps(self, limit: float = math.inf) -> Iterator[None]:
        """The tree's search, until no node is open or the count of work reaches a limit."""
        tree = self._tree
        while tree and tree.frontier and spent() < limit and not tree.is_full:
            tree.step()
            yield
            if spent() > self._next_suggestion and tree.aim == Aim.BOUNDS:
                self._ask_highs()
            if tree.searched > _NODES_WITHOUT_BOUNDS and tree.has_endless_decisions and tree.aim == Aim.BOUNDS:
                raise Refusal("an integer has no bound, and the search does not end")

    def _closing(self) -> Iterator[None]:
        if (root := self._first_root()) is None:
            return
        yield
        if root.bound <= self.incumbent.cutoff and root.bound < self.incumbent.tie:
            self._ask_highs()
            yield
        yield from self._plant(root)
        yield from self._steps()
        if self._tree and self._tree.frontier:
            raise Refusal("the nodes to search fill the memory")

    def close_the_gap(self) -> Iterator[Finding]:
        """Afterwards no node is open, though some may be set aside."""
        try:
            for _ in self._closing():
                yield from self._news()
        except NoPoint:
            self._tree = None
        self._bound = self._tree.bound if self._tree else math.inf

    def prove_the_value(self, work: float) -> Iterator[Finding]:
        """Close the nodes that were set aside. If the work runs out, it goes on only while the bounds do not meet."""
        if not (tree := self._tree) or self.is_proved:
            return
        yield replace(self.bounds(), is_interim=True)
        tree.aim_at(Aim.VALUE)
        while tree.frontier and not tree.is_full:
            for _ in self._steps(spent() + work):
                yield from self._news()
            self._bound = max(self._bound, tree.bound)
            if self.bounds().is_tight:
                return

    @property
    def is_proved(self) -> bool:
        best = self.incumbent.best
        return best is not None and self.incumbent.lower_bound(self._bound) == best.value

    def count(self, work: float) -> float | None:
        """The number of minimizers, if this much work finds it. A cutoff under the best value has lost the ties."""
        incumbent, counts = self.incumbent, list[float | None]()
        with up_to(spent() + work):
            counts.append(incumbent.ties[0].minimizers())
            if counts == [math.inf]:
                return math.inf
            incumbent.keep_ties()
            if incumbent.step or self._tree is None:
                for _ in self._plant(Root(self._relaxation, incumbent, self._budget.seed)):
                    pass
            assert self._tree, "the best point is within the cutoff"
            self._tree.aim_at(Aim.COUNT)
            for _ in self._steps():
                counts += (tie.minimizers() for tie in incumbent.ties[len(counts) :])
                if math.inf in counts:
                    return math.inf
            if not self._tree.frontier and None not in counts:
                return len(incumbent.ties)
        return None

    def optimum(self, count: float | None) -> Finding:
        ties = self.incumbent.ties if count not in (None, math.inf) else self.incumbent.ties[:1]
        points = tuple(map(self.named, sorted(tie.point for tie in ties)[: limits.LISTED_POINTS]))
        value = Infimum(RealAlgebraic(ties[0].value))
        return Finding(self._method, [Feasible(points), value, Minimizers(count)], is_exact=True)


def _of_a_point(method: str, model: Model, budget: Budget, ray: Sequence[fmpq] | None = None) -> Finding:
    """That there is no point, or one of them. With a ray of the relaxation, any point shows that there is no bound,
    since the data are rational (Meyer, 1974)."""
    run = _Run(method, model.without_goal(), budget, None)
    for _ in run.close_the_gap():
        if run.incumbent.best:
            break
    if (best := run.incumbent.best) is None:
        return Finding(method, [Empty()], is_exact=True)
    if ray is None:
        return Finding(method, [Feasible((run.named(best.point),))], is_exact=True)
    witness = run.named(model.far_along(best.point, ray, VERY_LOW))
    return Finding(method, [Feasible((witness,)), claims.Unbounded()], is_exact=True)


def _of_the_optimum(method: str, problem: Problem, budget: Budget) -> Iterator[Finding]:
    model, start, gap = Model.of(problem), spent(), problem.gap
    run = _Run(method, model, budget, gap)
    yield from run.close_the_gap()
    if run.ray is not None:
        yield _of_a_point(method, model, budget, run.ray)
        return
    if run.incumbent.best is None:
        yield Finding(method, [Empty()], is_exact=True)
        return
    factor, work = _MORE_IF_ASKED if problem.method else 1, spent() - start
    if not gap or run.bounds().is_tight:
        yield from run.prove_the_value(factor * _WORK_FOR_THE_VALUE + work)
    if not run.is_proved:
        yield run.bounds()
        return
    yield replace(run.optimum(None), is_interim=True)
    yield run.optimum(run.count(factor * _WORK_FOR_THE_COUNT))


def findings(method: str, problem: Problem, budget: Budget) -> Iterator[Finding]:
    """Infinite and undefined floats are in order throughout, so NumPy is not to warn of them."""
    with np.errstate(all="ignore"):
        if problem.has_objective:
            yield from _of_the_optimum(method, problem, budget)
        else:
            yield _of_a_point(method, Model.of(problem), budget)
