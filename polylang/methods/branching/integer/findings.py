"""From a problem to its findings: bounds that meet, then the exact value, and then the count of the minimizers."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from polylang import limits
from polylang.algebra.arrays import Array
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
from polylang.methods.branching.integer.lattice import fractional_sum
from polylang.methods.branching.integer.log import Branch, Fractional, Lattice, Log, Solved
from polylang.methods.branching.integer.model import Model
from polylang.methods.branching.integer.relaxation import NoPoint, Relaxation
from polylang.methods.branching.integer.root import Root
from polylang.methods.branching.integer.scout import scouting
from polylang.methods.branching.integer.tree import Aim, Tree
from polylang.model import claims
from polylang.model.claims import VERY_LOW, AtLeast, Empty, Feasible, Infimum, Logged, Minimizers
from polylang.model.findings import Finding
from polylang.model.problem import LARGE_LINEAR_PROGRAM, Problem
from polylang.numeric.intervals import below
from polylang.numeric.linear.programs import Unbounded

# benchmarks/linear.py. Amounts of work, unless they are named otherwise.
_BETWEEN_REPORTS = (30 * KILO, 400 * KILO)
_FIRST_TURN, _LATER_TURN, _OUR_TURN = 2 * MEGA, 200 * KILO, 400 * KILO  # of HiGHS's own search, and of the tree
_BETWEEN_OFFERS = 200 * KILO
_OUR_LONGEST_TURN, _FIRST_TREE, _PATIENCE = 2 * MEGA, 1500 * KILO, 8
_SHARE_IF_ENDLESS = 0.05  # of the work for a count, where the ties are likely to be infinitely many
_NODES_WITHOUT_BOUNDS, _WORTH_A_NEW_TREE = 3000, 0.8  # the second is a share of the gap
_FOR_THE_VALUE, _FOR_A_SMALL_COUNT, _FOR_A_LARGE_COUNT, _MORE_IF_ASKED = 5 * MEGA, 800 * KILO, 250 * KILO, 5


class _Run:
    """Its stages are generators that pause whenever there may be news."""

    def __init__(self, method: str, model: Model, budget: Budget, gap: fmpq | None = None) -> None:
        self._method, self._model, self._budget = method, model, budget
        self.incumbent = Incumbent(model, gap)
        self.ray: Sequence[fmpq] | None = None
        """One of the relaxation, along which the goal falls. If there is one, nothing is searched."""
        self._tree: Tree | None = None
        self._bound = -math.inf
        """On the cost of any point that is better than the best."""
        lattice = Lattice(self.incumbent.steps, self.incumbent.definitions, self.incumbent.step)
        self._log = Log(model, self.incumbent.unit, lattice, Branch(budget.wants_certificate))
        self._pace, self._told = Pace(*_BETWEEN_REPORTS), self.incumbent.best

    def named(self, point: Sequence[fmpq]) -> Point:
        spend(2 * len(point))
        return {name: RealAlgebraic(x) for name, x in zip(self._model.names, point, strict=False)}

    @property
    def lower(self) -> fmpq | None:
        if self._tree and self._tree.bound > self._bound:
            self._bound, self._log.tree = self._tree.bound, self._tree.branches
        return self.incumbent.lower_bound(self._bound)

    def logged(self, finding: Finding) -> Finding:
        """With the log of the bound, if one is kept."""
        if not self._log.root.is_kept:
            return finding
        return finding.claiming(Logged(self._log))

    def bounds(self) -> Finding:
        if (best := self.incumbent.best) is None:
            return Finding(self._method, [AtLeast.of(self.lower)])
        box = {name: Enclosure(x, x) for name, x in zip(self._model.names, best.point, strict=False)}
        return Finding(self._method, [AtLeast.of(self.lower), Feasible((box,), best.value)])

    def with_news(self, stage: Iterator[None], problem: Problem) -> Iterator[Finding]:
        """A better point is told at once, and a better bound now and then. Bounds that are equal are told as exact."""
        told_lower = None
        for _ in stage:
            if self.incumbent.best is not self._told:
                self._told, news = self.incumbent.best, self.bounds()
            elif self._pace.is_due() and (lower := self.lower) != told_lower:
                told_lower, news = lower, Finding(self._method, [AtLeast.of(lower)])
            else:
                continue
            news, best = self.optimum(None) if self.is_proved else news, self.incumbent.best
            may_be_last = best and problem.near_enough(self.lower, best.value)
            yield replace(self.logged(news) if may_be_last else news, is_interim=True)

    def _first_root(self, relaxation: Relaxation) -> Root | None:
        """None if the relaxation has a `ray`. Otherwise the goal has a lower bound."""
        incumbent = self.incumbent
        root = Root(relaxation, incumbent, self._budget.seed)
        is_endless = np.isinf(root.relaxation.box[:, root.relaxation.is_decision]).any()
        if is_endless and (multipliers := fractional_sum(equations := self._model.whole_equations())):
            relaxation.log.note(Fractional(equations, multipliers))
            raise NoPoint
        solution = root.solve()
        if root.bound == -math.inf and self._model.goal.entries:
            if isinstance(found := self._model.minimum({}), Unbounded):
                self.ray = found.direction
                return None
            relaxation.log.note(Solved(found and found.value, np.zeros(0, np.intp), np.zeros((2, 0)), None))
            if found is None:
                raise NoPoint
            root.bound = below(incumbent.cost_of(found.value))
        if solution.point is not None and root.is_whole(solution.point):
            incumbent.offer(solution.point)
        self._bound = root.bound
        return root

    def _turn_of(self, scout: Iterator[Array | None], work: float) -> Iterator[None]:
        """HiGHS searches for so much work. Of points that come in quick succession, only the last is completed."""
        limit, due, latest = spent() + work, spent() + _BETWEEN_OFFERS, None
        for point in scout:
            latest = latest if point is None else point
            if latest is not None and spent() > due:
                self.incumbent.offer(latest)
                latest, due = None, spent() + _BETWEEN_OFFERS
                yield
            if spent() > limit or self._bound > self.incumbent.enough:
                break
        if latest is not None:
            self.incumbent.offer(latest)
        yield

    def _steps(self, tree: Tree, work: float) -> Iterator[None]:
        """The tree's search, for so much work or until no node is open."""
        limit = spent() + work
        progress.stage(f"{len(tree.frontier):,} nodes to search")
        while tree.frontier and spent() < limit:
            if tree.is_full:
                raise Refusal("the nodes to search fill the memory")
            tree.step()
            yield

    def _growing(self, tree: Tree, root: Root, scout: Iterator[Array | None], work: float) -> Iterator[None]:
        """The tree and HiGHS take turns for so much work, or until better points have halved the root's gap."""
        incumbent, limit, turn = self.incumbent, spent() + work, float(_OUR_TURN)
        first_gap, is_small = incumbent.cutoff - root.bound, len(self._model.names) < LARGE_LINEAR_PROGRAM
        yield from self._steps(tree, turn)
        while tree.frontier and spent() < limit and not 2 * (incumbent.cutoff - root.bound) < first_gap:
            if is_small and tree.searched > _NODES_WITHOUT_BOUNDS and tree.has_endless_decisions:
                raise Refusal("an integer has no bound, and the search does not end")
            before = incumbent.best
            yield from self._turn_of(scout, _LATER_TURN)
            turn = min(1.3 * turn, _OUR_LONGEST_TURN) if before and incumbent.best is before else _OUR_TURN
            yield from self._steps(tree, turn)

    def _searching(self, root: Root, scout: Iterator[Array | None]) -> Iterator[None]:
        """If the first tree does not soon end, the root gets more care. A new tree grows if that narrows its gap."""
        incumbent, memory = self.incumbent, min(self._budget.memory / 4, thresholds.MEMORY_FOR_BOXES)
        tree, patience, gap = None, 1, math.inf
        while tree is None or tree.frontier:
            start = spent()
            for _ in root.strengthen(patience):
                self._bound = max(self._bound, root.bound)
                yield
            if tree is None or incumbent.cutoff - root.bound < _WORTH_A_NEW_TREE * gap:
                self._tree = tree = Tree(root, incumbent, memory)
                gap = incumbent.cutoff - root.bound
            yield from self._growing(tree, root, scout, _FIRST_TREE + spent() - start if patience == 1 else math.inf)
            patience = _PATIENCE

    def closing(self) -> Generator[None, None, None]:
        """Until no node is open, though some may be set aside."""
        relaxation = Relaxation.of(self._model, self.incumbent.unit, self.incumbent.steps, self._log.root)
        try:
            if (root := self._first_root(relaxation)) is None:
                return
            yield
            with contextlib.closing(scouting(relaxation, self._budget.seed)) as scout:
                if root.bound <= self.incumbent.enough:
                    yield from self._turn_of(scout, _FIRST_TURN)
                yield from self._searching(root, scout)
            if self._tree and self.incumbent.best is None:
                self._log.tree = self._tree.branches
        except NoPoint:
            assert self.incumbent.best is None, "the root keeps the best point"

    @property
    def is_proved(self) -> bool:
        return self.incumbent.best is not None and self.lower == self.incumbent.best.value

    def proving(self, work: float) -> Iterator[None]:
        """Close the nodes that were set aside. Once the work is spent, it goes on only while the bounds do not meet."""
        assert self._tree, "the gap has been closed"
        self._tree.aim_at(Aim.VALUE)
        yield from self._steps(self._tree, work)
        while self._tree.frontier and not self.bounds().is_tight:
            yield from self._steps(self._tree, work)

    def count(self, work: float) -> float | None:
        """The number of minimizers, if this much work finds it. The value must have been proved."""
        tree, ties = self._tree, self.incumbent.ties
        assert tree, "the gap has been closed"
        share = _SHARE_IF_ENDLESS if tree.has_endless_decisions else 1
        with contextlib.suppress(Refusal), up_to(spent() + share * work):
            is_complete, counted = tree.has_all_ties, 0
            tree.aim_at(Aim.COUNT)
            while counted < len(ties) or (is_complete and tree.frontier):
                if counted == len(ties):
                    tree.step()
                elif (count := ties[counted].minimizers()) == math.inf:
                    return math.inf
                else:
                    is_complete, counted = is_complete and count == 1, counted + 1
            return counted if is_complete else None
        return None

    def optimum(self, count: float | None) -> Finding:
        ties = self.incumbent.ties if count not in (None, math.inf) else self.incumbent.ties[:1]
        points = tuple(map(self.named, sorted(tie.point for tie in ties)[: limits.LISTED_POINTS]))
        value = Infimum(RealAlgebraic(ties[0].value))
        return Finding(self._method, [Feasible(points), value, Minimizers(count)], is_exact=True)


def _of_a_point(method: str, model: Model, budget: Budget, ray: Sequence[fmpq] | None = None) -> Finding:
    """That there is no point, or one of them. With a ray of the relaxation, any point shows that there is no bound,
    since the data are rational (Meyer, 1974)."""
    run = _Run(method, model.without_goal(), budget)
    with contextlib.closing(run.closing()) as stage:
        next((None for _ in stage if run.incumbent.best), None)
    if (best := run.incumbent.best) is None:
        return run.logged(Finding(method, [Empty()], is_exact=True))
    if ray is None:
        return Finding(method, [Feasible((run.named(best.point),))], is_exact=True)
    witness = run.named(model.far_along(best.point, ray, VERY_LOW))
    return Finding(method, [Feasible((witness,)), claims.Unbounded()], is_exact=True)


def _of_the_optimum(method: str, problem: Problem, budget: Budget) -> Iterator[Finding]:
    model, start = Model.of(problem), spent()
    run = _Run(method, model, budget, problem.gap)
    yield from run.with_news(run.closing(), problem)
    if run.ray is not None:
        yield _of_a_point(method, model, budget, run.ray)
        return
    if run.incumbent.best is None:
        yield run.logged(Finding(method, [Empty()], is_exact=True))
        return
    factor = _MORE_IF_ASKED if problem.method else 1
    if not run.is_proved:
        yield run.logged(Finding(method, [AtLeast.of(run.lower)], is_interim=True))
        yield from run.with_news(run.proving(factor * _FOR_THE_VALUE + spent() - start), problem)
    if not run.is_proved:
        yield run.logged(run.bounds().claiming(Minimizers()))
        return
    yield replace(run.optimum(None), is_interim=True)
    work = _FOR_A_LARGE_COUNT if problem.is_large_integer_program else _FOR_A_SMALL_COUNT
    yield run.logged(run.optimum(run.count(factor * work)))


def findings(method: str, problem: Problem, budget: Budget) -> Iterator[Finding]:
    """Infinite and undefined floats are in order throughout, so NumPy is not to warn of them."""
    with np.errstate(all="ignore"):
        if problem.has_objective:
            yield from _of_the_optimum(method, problem, budget)
        else:
            yield _of_a_point(method, Model.of(problem), budget)
