"""A round of cuts: each kind is sought at the point, and the deepest that differ enough are chosen."""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.aggregation import Aggregation, are_variable_bounds
from polylang.methods.branching.integer.cliques import Conflicts
from polylang.methods.branching.integer.knapsacks import Knapsacks, cover_cuts
from polylang.methods.branching.integer.program import Program
from polylang.methods.branching.integer.relaxation import Relaxation, without_fixed_columns
from polylang.methods.branching.integer.rounding import System
from polylang.methods.branching.integer.rows import Rows, saturated
from polylang.numeric.intervals import Indices, IntervalArray

_LEAST_FRACTION, _MOST_TABLEAU_ROWS = 0.01, 100
_LEAST_DEPTH, _MOST_CANDIDATES, _MOST_CHOSEN, _MOST_ALIKE = 1e-5, 800, 300, 0.8
_LONGEST_CUT, _SHARE_OF_COLUMNS = 100, 0.15
_POOL = 200_000  # entries


def _unlike(cuts: Rows, scores: Array) -> Indices:
    """The best cuts, but for those that are nearly parallel to a better one."""
    order = np.argsort(-scores, kind="stable")[:_MOST_CANDIDATES]
    matrix = cuts.matrix.take(order)
    columns, places = np.unique(matrix.columns, return_inverse=True)
    spend(100 + len(order) * (5 + len(order) * len(columns) / 20_000))
    directions = np.zeros((len(order), len(columns)), np.float32)
    directions[matrix.owners, places] = matrix.scaled(1 / matrix.norms()).weights
    are_alike, is_barred, chosen = directions @ directions.T > _MOST_ALIKE, np.zeros(len(order), bool), []
    for k in range(len(order)):
        if not is_barred[k]:
            chosen.append(k)
            is_barred |= are_alike[k]
    return order[chosen[:_MOST_CHOSEN]]


class Separator:
    def __init__(self, relaxation: Relaxation, conflicts: Conflicts, implied_bounds: Rows, seed: int) -> None:
        self._relaxation, self._conflicts, self._random = relaxation, conflicts, np.random.default_rng(seed)
        self._implied_bounds = without_fixed_columns(implied_bounds, relaxation.box)
        self._knapsacks = Knapsacks.of(relaxation)
        conflicts.add_knapsacks(self._knapsacks)
        self._pool = Rows.listed([])
        self._longest = _LONGEST_CUT + _SHARE_OF_COLUMNS * np.count_nonzero(relaxation.box[0] < relaxation.box[1])

    def keep(self, cuts: Rows) -> None:
        """Cuts that leave the program go into the pool, where the oldest make room for them."""
        pool = Rows.stacked([cuts, self._pool])
        self._pool = pool.where(np.cumsum(pool.matrix.lengths) < _POOL)

    def candidates(self, program: Program, box: IntervalArray, point: Array) -> dict[str, Rows]:
        """The cuts of each kind that are found at the program's optimal point."""
        is_integer, implied = self._relaxation.is_integer, self._implied_bounds
        is_tight = are_variable_bounds(implied, is_integer) & (implied.violations(point) > -_LEAST_DEPTH)
        system = System(Rows.stacked([program.rows, implied.where(is_tight)]), box, is_integer, point)
        aggregation = Aggregation(system, self._random)
        fractions = np.abs(point - np.rint(point)) * is_integer
        farthest = np.argsort(-fractions * (1 + self._random.random(len(point))), kind="stable")[:_MOST_TABLEAU_ROWS]
        tableau = aggregation.affordable(program.tableau(farthest[fractions[farthest] > _LEAST_FRACTION]))
        paths = aggregation.paths()
        return {
            "pool": self._pool,
            "implied bound": implied,
            "clique": self._conflicts.cuts(point, self._relaxation.is_binary),
            "cover": cover_cuts(self._knapsacks, point),
            "flow cover": aggregation.flow_covers(paths),
            "rounding": aggregation.rounding_cuts(paths),
            "Gomory": system.cuts(tableau),
        }

    def cuts(self, program: Program, box: IntervalArray, point: Array) -> Rows:
        """Those to add to the program."""
        found = [cuts.where(cuts.violations(point) > 0) for cuts in self.candidates(program, box, point).values()]
        cuts = saturated(without_fixed_columns(Rows.stacked(found), box), box, self._relaxation.is_integer)
        matrix, depths = cuts.matrix, cuts.violations(point)
        is_inside = np.minimum(point - box[0], box[1] - point) > 1e-6
        inner_norms = matrix.where(is_inside[matrix.columns]).norms().clip(1e-9, None)
        scores = depths * np.sqrt(matrix.norms() / inner_norms) / np.sqrt(10 + matrix.lengths)
        useful = np.flatnonzero((depths > _LEAST_DEPTH) & (matrix.lengths <= self._longest) & (matrix.lengths > 0))
        return cuts.take(useful[_unlike(cuts.take(useful), scores[useful])])
