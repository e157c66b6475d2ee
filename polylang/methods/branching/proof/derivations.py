"""The proof of an answer's bound, from the log of the search that found it.

The boxes that the log leaves open for that bound are searched on: those near a minimizer, and those at which the search
began to use slopes, cuts or symmetry. If the printed bound is out of reach, one that agrees with it is proved.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.roots import simplest_between
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import explained
from polylang.engine.obligation import Obligation
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO, MEGA, spent
from polylang.methods.branching import thresholds
from polylang.methods.branching.bounding.log import TOP, Log
from polylang.methods.branching.proof import regions
from polylang.methods.branching.proof.layout import Layout, Stated
from polylang.methods.branching.proof.leaves import Leaves
from polylang.methods.branching.proof.lines import Lines
from polylang.methods.branching.proof.reasons import Reasons
from polylang.methods.branching.tree import root
from polylang.methods.branching.tree.nodes import Node
from polylang.methods.branching.tree.search import Search
from polylang.model.claims import Logged
from polylang.model.findings import TOLERANCE, box_of_point
from polylang.numeric.intervals import IntervalArray, above, below
from polylang.proofs.goals import Derivation, Goal, Statement, Step, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.branching.log import Branching
from polylang.proofs.rules.branching.regions import Region
from polylang.proofs.rules.logic import Supposition
from polylang.proofs.terms import FALSE, Term, denial, number

_WORK_FOR_THE_EXACT_VALUE, _WORK_FOR_A_NEAR_ONE = 1 * MEGA, 6 * MEGA  # besides a share of the answer's own work
_WORK_FOR_DIGITS, _WORK_WITHOUT_TRUST = 3 * MEGA, 400 * KILO
_BOXES_BEFORE_NARROWING, _MOST_MINIMIZERS, _BITS = 30, 16, 256


class _Sequel(Search):
    """A search with a fixed cutoff, that seeks no points, and does only what the checker can follow."""

    def __init__(self, obligation: Obligation, budget: Budget, is_plain: bool) -> None:
        super().__init__(
            obligation, min(budget.memory / 4, thresholds.MEMORY_FOR_BOXES), keeps_a_log=True, is_plain=is_plain
        )
        self.finder.is_idle, self.bounder.slopes, self.bounder.uses_programs = True, None, True
        self.is_strict = False
        logged = obligation.finding.get(Logged)
        if logged and isinstance(logged.log, Log) and logged.log.subject == self.log.subject:
            self.log = logged.log

    @property
    def enough(self) -> float:
        return self.finder.cutoff if self.is_strict else math.nextafter(self.finder.cutoff, math.inf)

    def leaves(self) -> Leaves:
        return Leaves(self.graph, self.log, self.finder.cutoff, self.is_strict, self.regions)

    def narrow_the_root(self) -> None:
        for _ in root.narrowing(self):
            pass

    def resume(self, leaves: Leaves) -> None:
        """With the open boxes as its frontier."""
        self.log.is_open, self.log.size, self.aside, self.uncut = True, 0, [], []
        self.root = self.root._replace(box=leaves.root, basis=None)
        self.rules.measure_from(leaves.root)
        self.frontier.clear()
        nodes = (Node(box[0, self.graph.goal], box, self.root.tangents, trail=k) for k, box in leaves.open.items())
        self.frontier.add(list(nodes))

    def finish(self) -> None:
        """Raises `Refusal` if a box can't be ended."""
        review = self.work + _BOXES_BEFORE_NARROWING
        while self.frontier:
            self.step()
            if self.uncut or self.is_full or not self.log.is_open:
                raise Refusal("a box stays open")
            if self.work > review:
                review = math.inf
                self.narrow_the_root()


def _ceiling(search: _Sequel, bound: fmpq) -> Stated:
    """The row by which the goal is less than the bound. It becomes the search's cutoff."""
    graph = search.graph
    level, search.is_strict = bound * graph.goal_scale, not graph.is_integer[graph.goal]
    level = level if search.is_strict else fmpq(level.ceil() - 1)
    search.finder.cutoff = above(level)
    return {graph.one: level, graph.goal: fmpq(-1)}, ">" if search.is_strict else ">="


def _in_floats(layout: Layout, region: Region) -> IntervalArray:
    """A box that lies in the region, but for the integers, which reach halfway to the next."""
    sides = np.tile([[-np.inf], [np.inf]], layout.graph.size)
    for j in layout.inputs:
        (low, _, high), room = region.sides[layout.place[j]], 0.5 * layout.graph.is_integer[j]
        if low is not None and high is not None:
            sides[:, j] = above(low) - room, below(high) + room
    return sides


class _Prover:
    def __init__(self, obligation: Obligation, budget: Budget, is_plain: bool = False) -> None:
        self._obligation, self._budget, self._search = obligation, budget, _Sequel(obligation, budget, is_plain)
        self._minimizers = [box_of_point(point, _BITS) for point in obligation.finding.points[:_MOST_MINIMIZERS]]

    def _regions(self, layout: Layout, ceiling: Stated, box: IntervalArray) -> list[Region]:
        found = [regions.around(layout, point, ceiling, box) for point in self._minimizers]
        if not (found and all(found)):
            raise Refusal("a minimizer has no region")
        return [region for own in found for region in own]

    def _closed(self, layout: Layout, ceiling: Stated | None, is_reached: bool) -> tuple[Leaves, list[Region]]:
        """The log, once it has no open box."""
        search, found = self._search, list[Region]()
        search.regions = search.regions[:0]
        if (leaves := search.leaves()).open.keys() == {TOP}:
            search.resume(leaves)
            search.narrow_the_root()
            leaves = search.leaves()
        if leaves.open and ceiling and is_reached and search.is_strict:
            found = self._regions(layout, ceiling, leaves.root)
            search.regions = np.array([_in_floats(layout, region) for region in found])
            leaves = search.leaves()
        if leaves.open:
            search.resume(leaves)
            for point in self._minimizers[:1]:
                search.finder.ties = [root.columns_at(search, self._obligation, point)]
            search.finish()
            leaves = search.leaves()
        if leaves.open:
            raise Refusal("a box stays open")
        return leaves, found

    def _steps(
        self, statement: Statement, layout: Layout, bound: fmpq | None, lines: Lines, step: Branching
    ) -> list[Step]:
        """The step among those that prepare it, and those that prove what it takes for granted."""
        goal, steps = goal_of(statement), list[Step]()
        reasons = Reasons(self._obligation, layout, bound, denial(statement.claim))
        if statement.claim != FALSE:
            steps, [goal] = [Supposition()], Supposition().goals(goal)
        if reasons.switches.choices:
            *choices, goal = reasons.switches.goals(goal)
            steps += [reasons.switches, *(each for choice in choices for each in reasons.steps_for_a_choice(choice))]
        rows = list(map(reasons.row, layout.rows))
        step = replace(step, rows=tuple(row for row, _ in rows), products=tuple(lines.implied))
        left = [Goal(goal.context, claim) for claim in step.claims(layout.columns)]
        known = [*[None] * (len(left) - len(rows)), *(reason for _, reason in rows)]
        return [*steps, step, *(each for pair in zip(left, known, strict=True) for each in reasons.steps(*pair))]

    def _derivation(self, statement: Statement, bound: fmpq | None, work: float) -> Derivation | None:
        """That the goal is at least the bound, or with none, that there is no point. `work` is for more searching."""
        layout, upper = (
            Layout(self._search.graph, self._obligation.variables, statement.names),
            self._obligation.finding.upper,
        )
        ceiling = None if bound is None else _ceiling(self._search, bound)
        is_reached = bound == self._obligation.bound and (
            upper is None or upper - (bound or 0) < TOLERANCE**2 * (1 + abs(upper))
        )
        closed = attempt(partial(self._closed, layout, ceiling, is_reached), self._budget.limited(work, 0.5))
        if closed is None:
            return None
        progress.stage("checking the log")
        lines = Lines(layout, self._search.log, ceiling)
        step = Branching(layout.definitions, (), (), tuple(closed[1]), tuple(lines.of(closed[0])))
        try:
            return explained(Derivation(statement, tuple(self._steps(statement, layout, bound, lines, step))))[0]
        except Invalid:
            return None

    def derivation(self, statement: Statement, bound: fmpq | None, work: float) -> Derivation | None:
        """If it trusts a row, a short search without such rows may do better."""
        found = self._derivation(statement, bound, work)
        if found and any(isinstance(step, Trusted) for step in found.steps):
            plain = _Prover(self._obligation, self._budget, is_plain=True)
            if len(plain._search.graph.rows) < len(self._search.graph.rows):
                return plain._derivation(statement, bound, min(work, _WORK_WITHOUT_TRUST)) or found
        return found


def _nearly(bound: fmpq) -> fmpq:
    """A short number that agrees with a bound, and is below that of each box that a search has set aside."""
    slack = TOLERANCE * max(fmpq(1), abs(bound))
    return simplest_between(bound - slack * 99 / 100, bound - slack * 92 / 100)


def derivation(obligation: Obligation, budget: Budget, may_weaken: bool) -> Derivation | None:
    """The proof of the obligation's statement, or else, if it may weaken that, of a bound that agrees with it."""
    statement, bound, solving = obligation.statement, obligation.bound, spent()
    claim = statement.claim
    with np.errstate(all="ignore"):
        prover = _Prover(obligation, budget)
        if bound is None:
            return prover.derivation(statement, None, 2 * solving + _WORK_FOR_A_NEAR_ONE)
        is_rational = claim.kind in (">=", "<=") and claim.parts[1] == number(bound * obligation.sense)
        work = solving / 2 + (
            _WORK_FOR_DIGITS if obligation.value is None and may_weaken else _WORK_FOR_THE_EXACT_VALUE
        )
        if is_rational and (found := prover.derivation(statement, bound, work)):
            return found
        if not may_weaken:
            return None
        weaker = Term(claim.kind[0] + "=", [claim.parts[0], number(_nearly(bound) * obligation.sense)])
        return prover.derivation(statement._replace(claim=weaker), _nearly(bound), solving + _WORK_FOR_A_NEAR_ONE)
