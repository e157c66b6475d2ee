"""The work on the whole box: presolve, bounds for the columns that have none, probing, and rounds of cuts."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import KILO
from polylang.methods.branching.integer.cliques import Conflicts
from polylang.methods.branching.integer.duals import DualBounds
from polylang.methods.branching.integer.incumbent import Incumbent
from polylang.methods.branching.integer.probing import probe
from polylang.methods.branching.integer.program import Program, Solution
from polylang.methods.branching.integer.relaxation import NoPoint, Relaxation, without_fixed_columns
from polylang.methods.branching.integer.rows import Rows, Source
from polylang.methods.branching.integer.separation import Separator
from polylang.methods.branching.pseudocosts import Pseudocosts
from polylang.numeric.intervals import Mask

WHOLE = 1e-6
"""A value that is this near to an integer seems to be one."""

_MOST_PASSES, _WORTH_A_PASS = 5, 0.8  # the share of the decisions that may still be open
_MOST_ROUNDS, _STALLS, _PROGRESS = 60, 3, 0.01  # the last is a share of the gap
_SLACK = 1e-6
_WORK_OF_PROBING = 150 * KILO


class Root:
    """Every step may raise `NoPoint`."""

    def __init__(self, relaxation: Relaxation, incumbent: Incumbent, seed: int) -> None:
        self.relaxation, self._incumbent, self._seed = relaxation, incumbent, seed
        self.bound = -math.inf
        """On the cost of the points that are wanted."""
        self.pseudocosts = Pseudocosts(len(relaxation.cost))
        """What its trees have learnt."""
        self._patience = 1
        self._conflicts, self._implied_bounds = Conflicts(len(relaxation.cost)), Rows.listed([])
        self._presolve()

    def _presolve(self) -> None:
        self.relaxation = self.relaxation.presolved(self._incumbent.cutoff)
        self.program = Program(self.relaxation)

    def solve(self) -> Solution:
        """Solve the linear program, raise the bound, and narrow the box by the reduced costs."""
        box, cutoff = self.relaxation.box, self._incumbent.cutoff
        proved = self.program.proved(solution := self.program.solve(box), box)
        proved.note(self.relaxation.log)
        if proved.value > cutoff or proved.value == math.inf:
            raise NoPoint
        self.bound = max(self.bound, proved.value)
        proved.narrow(box, cutoff, self.relaxation.is_integer, self.relaxation.log)
        return solution

    @property
    def _is_done(self) -> bool:
        return self.bound > self._incumbent.enough

    def is_whole(self, point: Array) -> bool:
        return bool((np.abs(point - np.rint(point))[self.relaxation.is_decision] <= WHOLE).all())

    def _bound_the_columns(self) -> None:
        """Rounding leaves a reduced cost with no sure sign, which is fatal where its column has only one end.

        One linear program bounds them all: the multipliers for their greatest sum give a row with a weight for each.
        """
        relaxation, box = self.relaxation, self.relaxation.box
        inwards = np.isinf(box[0]).astype(float) - np.isinf(box[1])
        if not inwards.any():
            return
        rows = without_fixed_columns(relaxation.with_cutoff(self._incumbent.cutoff), box)
        program = Program(relaxation._replace(rows=rows.where(rows.matrix.lengths > 0), cost=inwards))
        if (solution := program.solve(box)).point is not None:
            proved = DualBounds(program.rows, len(inwards)).of(0 * inwards, solution.multipliers, box)
            if proved.value > 0:
                proved._replace(value=math.inf).note(relaxation.log)
                raise NoPoint
            proved.narrow(box, 0, relaxation.is_integer, relaxation.log)

    def _probe(self, point: Array) -> None:
        """The binaries that are fractional at the point go first."""
        relaxation, binaries = self.relaxation, np.flatnonzero(self.relaxation.is_binary)
        order = binaries[np.argsort(np.abs(point[binaries] - 0.5), kind="stable")]
        box, self._implied_bounds = probe(
            relaxation, self._incumbent.cutoff, order, self._conflicts, self._patience * _WORK_OF_PROBING
        )
        self.relaxation = relaxation._replace(box=box)

    def _idle_cuts(self, point: Array) -> Mask:
        rows = self.program.rows
        return np.asarray((rows.sources == Source.CUT) & (rows.violations(point) < -_SLACK))

    def _cut(self) -> Iterator[None]:
        """Rounds of cuts, until they stall or many decisions are fixed. Those that bind at the end stay."""
        program, box, at_first = self.program, self.relaxation.box, self.relaxation.open_decisions
        separator = Separator(self.relaxation, self._conflicts, self._implied_bounds, self._seed)
        values = [(solution := self.solve()).value]
        while (point := solution.point) is not None and len(values) <= _MOST_ROUNDS and not self._is_done:
            if self.is_whole(point):
                self._incumbent.offer(point)
                break
            if self._has_stalled(values) or not (cuts := separator.cuts(program, box, point)).height:
                break
            is_idle = self._idle_cuts(point)
            separator.keep(program.rows.where(is_idle))
            program.change_rows(~is_idle, cuts)
            values.append((solution := self.solve()).value)
            yield
            if self.relaxation.open_decisions < _WORTH_A_PASS**3 * at_first:
                break
        if solution.point is not None:
            program.change_rows(~self._idle_cuts(solution.point), Rows.listed([]))
        self.relaxation = self.relaxation._replace(rows=program.rows)

    def _has_stalled(self, values: list[float]) -> bool:
        """Whether the last rounds have closed little of the gap, or with no gap, have added little to the gain."""
        if len(values) <= (rounds := _STALLS + self._patience // 3):
            return False
        gap = self._incumbent.cutoff - values[-1]
        measure = gap if math.isfinite(gap) else values[-1] - values[0]
        return values[-1] - values[-1 - rounds] <= rounds * _PROGRESS / self._patience * measure

    def strengthen(self, patience: int) -> Iterator[None]:
        """With a pause after each stage. Patience multiplies the work of probing, and divides the gain that earns more
        cuts. It ends early if the bound is near enough to the best value."""
        self._patience, self._seed = patience, self._seed + 1
        for _ in range(_MOST_PASSES):
            self.solve()
            self._presolve()
            self._bound_the_columns()
            if (point := self.solve().point) is None or self._is_done:
                return
            self._probe(point)
            self._presolve()
            before = self.relaxation.open_decisions
            yield from self._cut()
            if self.relaxation.open_decisions >= _WORTH_A_PASS * before:
                break
        self._presolve()
