"""What to round: sums of rows along paths, with variable bounds put in, and the best divisor and ends for each.

It follows Marchand and Wolsey, Aggregation and mixed integer rounding to solve MIPs (2001), for all rows at once.
No choice here can make a cut untrue.
"""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.rounding import LEAST_FRACTION, System
from polylang.methods.branching.integer.rows import Rows, Source
from polylang.methods.branching.integer.sparse import Sparse, best_of_each, ranks_in
from polylang.numeric.intervals import Indices, Mask

_AWAY, _NOISE = 1e-6, 1e-9
_LONGEST_PATH, _MOST_ENTRIES, _LOOSEST = 7, 40_000, 0.1
_DIVISORS, _FLIPS, _MOST_CUTS = 6, 3, 300
_LEAST_EFFICACY = 1e-5
_ALONG_BOUNDS = 0.01  # how much a flow that is at its variable bound counts as far from it


def are_variable_bounds(rows: Rows, is_integer: Mask) -> Mask:
    """Whether each row has just one continuous column and one integer."""
    return np.asarray((rows.matrix.lengths == 2) & (rows.matrix.sums(is_integer[rows.matrix.columns]) == 1))


class _Choices:
    """Bases on their way to be rounded, each with the best divisor and ends so far."""

    def __init__(self, system: System, multipliers: Sparse) -> None:
        self._system, self._multipliers = system, multipliers
        self._matrix, self._levels, is_from_above = system.bases(multipliers)
        matrix = self._matrix
        self._weights, self._is_flipped = matrix.weights.copy(), np.zeros(len(matrix.weights), bool)
        self._distances = system.distances[is_from_above.astype(np.intp), matrix.columns]
        self._is_integer, self._widths = system.is_integer[matrix.columns], system.widths[matrix.columns]
        self._norms = np.concatenate([np.ones(system.size), system.rows.matrix.norms()])[matrix.columns]
        self._is_sizeable = np.abs(matrix.weights) > _AWAY * matrix.largest(np.abs(matrix.weights))[matrix.owners]
        is_away = self._distances > _NOISE
        self._away = Sparse(matrix.owners[is_away], np.flatnonzero(is_away), matrix.weights[is_away], matrix.height)
        self._inner = np.flatnonzero(self._is_integer & (self._distances > _AWAY) & self._is_sizeable)
        self._divisors, self._efficacies = np.ones(matrix.height), np.zeros(matrix.height)

    def _gomory(self, places: Indices, divisors: Array, f: Array) -> tuple[Array, Array]:
        """The scaled weights of some entries, and their weights in the cut, written as g.t >= 1."""
        spend(30 + len(places) / 15)
        a = self._weights[places] / divisors
        parts = a - np.floor(a)
        whole = np.minimum(parts / f, (1 - parts) / (1 - f))
        return a, np.where(self._is_integer[places], whole, np.maximum(a / f, -a / (1 - f)))

    def _try(self, bases: Indices, divisors: Array) -> Indices:
        """Keep each divisor that gives its base a deeper cut, and return those bases."""
        f = self._levels[bases] / divisors % 1
        which, places = self._away.entries_of(bases)
        places = self._away.columns[places]
        weights = self._gomory(places, divisors[which], f[which])[1]
        violations = 1 - np.bincount(which, weights * self._distances[places], len(bases))
        is_violated = (violations > 1e-3) & (np.abs(f - 0.5) < 0.5 - 2 * LEAST_FRACTION)
        bases, divisors, f = bases[is_violated], divisors[is_violated], f[is_violated]
        which, places = self._matrix.entries_of(bases)
        a, g = self._gomory(places, divisors[which], f[which])
        forms = (g - a / f[which], g + a / (1 - f[which]))  # they differ by multiples of the equation
        squares = [np.bincount(which, (form * self._norms[places]) ** 2, len(bases)) for form in forms]
        efficacies = violations[is_violated] / np.sqrt(np.minimum(*squares) + 1e-30)
        best = best_of_each(bases, efficacies)
        best = best[efficacies[best] > self._efficacies[bases[best]] * 1.001]
        self._divisors[bases[best]], self._efficacies[bases[best]] = divisors[best], efficacies[best]
        return bases[best]

    def _flip(self, places: Indices) -> None:
        """Measure these entries from their other ends."""
        self._levels -= np.bincount(
            self._matrix.owners[places], self._weights[places] * self._widths[places], len(self._levels)
        )
        self._weights[places] *= -1
        self._distances[places] = self._widths[places] - self._distances[places]
        self._is_flipped[places] ^= True

    def choose_divisors(self) -> None:
        """The weights of the integers that are between their ends, the largest weight, and halves of the best."""
        owners, sizes = self._matrix.owners, np.abs(self._weights)
        chosen = self._inner[best_of_each(owners[self._inner], self._distances[self._inner], _DIVISORS)]
        bases = np.unique(owners[chosen])
        largest = self._matrix.largest(sizes * self._is_integer)[bases]
        self._try(np.concatenate([owners[chosen], bases]), np.concatenate([sizes[chosen], largest]))
        bases = np.flatnonzero(self._efficacies)
        self._try(bases.repeat(3), (self._divisors[bases, None] / [2, 4, 8]).ravel())

    def choose_ends(self) -> None:
        owners = self._matrix.owners
        inner = self._inner[np.isfinite(self._widths[self._inner]) & (self._efficacies[owners[self._inner]] > 0)]
        inner = inner[best_of_each(owners[inner], self._distances[inner] / self._widths[inner], _FLIPS)]
        for rank in range(_FLIPS):
            self._flip(places := inner[ranks_in(owners[inner]) == rank])
            improved = self._try(owners[places], self._divisors[owners[places]])
            self._flip(places[~np.isin(owners[places], improved)])

    def cuts(self) -> Rows:
        best = np.argsort(-self._efficacies, kind="stable")[:_MOST_CUTS]
        best = best[self._efficacies[best] > _LEAST_EFFICACY]
        which, places = self._matrix.entries_of(best)
        flipped = self._system.places(which, self._matrix.columns[places])[self._is_flipped[places]]
        return self._system.cuts(self._multipliers.take(best).scaled(1 / self._divisors[best]), flipped)


class Aggregation:
    def __init__(self, system: System, random: np.random.Generator) -> None:
        self._system, self._random = system, random
        rows, size = system.rows, system.size
        matrix, is_integer = rows.matrix, system.is_integer[:size]
        gaps, self._slacks = np.split(system.distances.min(axis=0), [size])
        is_bound = are_variable_bounds(rows, is_integer)

        places = np.flatnonzero(is_bound[matrix.owners] & ~is_integer[matrix.columns])
        reach = self._slacks[matrix.owners[places]] / np.abs(matrix.weights[places])
        nearest = best_of_each(matrix.columns[places], -reach - _NOISE * random.random(len(places)))
        nearest = nearest[reach[nearest] <= gaps[matrix.columns[places[nearest]]] + _AWAY]
        columns = matrix.columns[places[nearest]]
        from_the_ends = gaps.copy()
        self._bounds = np.full(size, -1)
        """For each continuous column, its place in the variable bound that is nearer than its ends, if there is one."""
        self._bounds[columns], gaps[columns] = places[nearest], reach[nearest]

        self._looseness = self._slacks / matrix.norms()
        self._is_usable = (self._looseness < _LOOSEST) & ~is_bound & (rows.sources != Source.CUT)
        self._uses = matrix.where(self._is_usable[matrix.owners]).transposed(size)
        gaps += _ALONG_BOUNDS * np.minimum(from_the_ends, 1e6)
        self._gaps = np.where(is_integer | (self._uses.lengths < 2) | (gaps < _AWAY), 0, gaps)
        """How far each continuous column that a path could cancel is from all its bounds."""

    def _with_variable_bounds(self, multipliers: Sparse, sign: int = 0) -> Sparse:
        """Adding a multiple of a variable bound leaves its slack in the place of its continuous column.

        With a sign, that is done only for the columns whose weights have it.
        """
        matrix = self._system.rows.matrix
        total = matrix.combined(multipliers)[0]
        sizes = sign * total.weights if sign else np.abs(total.weights)
        total = total.where((self._bounds[total.columns] >= 0) & (sizes > _NOISE))
        places = self._bounds[total.columns]
        return multipliers.plus(total.owners, matrix.owners[places], -total.weights / matrix.weights[places])

    def _longer(self, paths: Sparse) -> Sparse:
        """The paths that can take one more row, to cancel the continuous column that is farthest from its bounds."""
        system, matrix = self._system, self._system.rows.matrix
        total = matrix.combined(paths)[0]
        total = total.where((self._gaps[total.columns] > 0) & (np.abs(total.weights) > _NOISE))
        worst = best_of_each(total.owners, self._gaps[total.columns] * (1 + self._random.random(len(total.columns))))
        which, places = self._uses.entries_of(total.columns[worst])
        owners, rows = total.owners[worst][which], self._uses.columns[places]
        is_new = ~np.isin(system.places(owners, rows), system.places(paths.owners, paths.columns))
        scores = (1 + self._random.random(len(rows))) / np.sqrt(matrix.lengths[rows]) - 100 * self._looseness[rows]
        best = np.flatnonzero(is_new)[best_of_each(owners[is_new], scores[is_new])]
        factors = -total.weights[worst][which[best]] / self._uses.weights[places[best]]
        return paths.plus(owners[best], rows[best], factors).take(owners[best])

    def affordable(self, multipliers: Sparse, entries: float = _MOST_ENTRIES) -> Sparse:
        """A random choice of rows of multipliers, whose sums have about so many entries at most."""
        order = self._random.permutation(multipliers.height)
        sizes = multipliers.sums(self._system.rows.matrix.lengths[multipliers.columns].astype(float))
        return multipliers.take(order[np.cumsum(sizes[order]) - sizes[order] < entries])

    def paths(self) -> Sparse:
        """Multipliers for each tight row, and for sums of a few that share continuous columns."""
        paths = [self.affordable(Sparse.picking(np.flatnonzero(self._is_usable)))]
        while len(paths) < _LONGEST_PATH and paths[-1].height:
            paths.append(self.affordable(self._longer(paths[-1]), _MOST_ENTRIES / _LONGEST_PATH))
        return Sparse.stacked(paths)

    def rounding_cuts(self, multipliers: Sparse) -> Rows:
        """Complemented mixed-integer rounding of these sums of rows."""
        choices = _Choices(self._system, self._with_variable_bounds(multipliers))
        choices.choose_divisors()
        choices.choose_ends()
        return choices.cuts()

    def flow_covers(self, paths: Sparse) -> Rows:
        """Flow covers of the sums that have flows with variable bounds, lifted by rounding (Louveaux and Wolsey, 2003).

        The arcs on one side are bounded by their switches, and those that are nearly open are the cover. The divisor
        is one of their capacities.
        """
        matrix, found = self._system.rows.matrix, []
        has_flows = matrix.sums(self._bounds[matrix.columns] >= 0) > 0
        nodes = paths.take(np.flatnonzero(paths.sums(has_flows[paths.columns])))
        for sign in (1, -1):
            choices = _Choices(self._system, self._with_variable_bounds(nodes, sign))
            choices.choose_divisors()
            found.append(choices.cuts())
        return Rows.stacked(found)
