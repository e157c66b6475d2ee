"""Square sparse systems over the rationals, such as the bases of linear programs.

Most of such a matrix is triangular, and is solved by substitution. What is left, the nucleus, is solved by lifting.
A solution comes as a multiple of itself, since sums of fractions with one long denominator would be slow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz

from polylang.algebra.linear.lifting import Lifting, TooDense
from polylang.execution.work import spend

Sparse = Mapping[int, fmpq]
Lines = Mapping[int, Sparse]
"""The rows of a matrix, or its columns."""
_Solver = Callable[[Sequence[int]], tuple[list[fmpz], fmpz]]

_UPDATES_PER_ENTRY = 2  # of the nucleus as a dense matrix; with more, FLINT is quicker
_DENSE_SHARE = 0.3  # of its entries; with more that are not zero, it is sure to need those updates


class Scaled(NamedTuple):
    """The vector whose entries are these divided by a positive `scale`. None of them is zero."""

    entries: dict[int, fmpq]
    scale: fmpz

    def divided(self) -> dict[int, fmpq]:
        spend(len(self.entries) * (1 + self.scale.bit_length() // 150))
        return {k: entry / self.scale for k, entry in self.entries.items()}


def transposed(lines: Iterable[tuple[int, Sparse]], places: Iterable[int]) -> dict[int, dict[int, fmpq]]:
    """The lines that cross these numbered ones, at these places alone."""
    crossing: dict[int, dict[int, fmpq]] = {j: {} for j in places}
    for i, line in lines:
        for j, entry in line.items():
            if j in crossing:
                crossing[j][i] = entry
    return crossing


def add_multiple(total: dict[int, fmpq], weight: fmpq, line: Sparse) -> None:
    """Add a multiple of the line to the total, in place. That may leave entries that are zero."""
    spend(1 + len(line) * (1 + weight.height_bits() // 1500) // 2)
    for k, entry in line.items():
        total[k] = total[k] + weight * entry if k in total else weight * entry


def _singletons(lines: Lines, crossing: Lines, left: set[int], crossing_left: set[int]) -> list[tuple[int, int]]:
    """Each line that has one entry in what is left, with that entry's place. Both are taken out of what is left."""
    counts = {i: len(crossing_left.intersection(lines[i])) for i in lines if i in left}
    pending, found = [i for i, count in counts.items() if count == 1], []
    for i in pending:
        if counts[i] == 1:
            [j] = crossing_left.intersection(lines[i])
            found.append((i, j))
            left.remove(i)
            crossing_left.remove(j)
            for other in left.intersection(crossing[j]):
                counts[other] -= 1
                pending += [other] * (counts[other] == 1)
    return found


def _densely(matrix: fmpq_mat, right: Sequence[int]) -> tuple[list[fmpz], fmpz]:
    size = len(right)
    spend(size**3 // 50)
    numerators, denominator = matrix.solve(fmpq_mat(size, 1, right)).numer_denom()
    return numerators.entries(), denominator


def _by_lifting(lifting: Lifting) -> tuple[_Solver, _Solver]:
    """Solvers for a matrix and for its transpose. Each denominator divides the determinant, so it hints at the next."""
    likely, mirrored = fmpz(1), cache(lifting.transposed)

    def solve(matrix: Lifting, right: Sequence[int]) -> tuple[list[fmpz], fmpz]:
        nonlocal likely
        numerators, denominator = matrix.solve(right, likely)
        likely = max(likely, denominator)
        return numerators, denominator

    return partial(solve, lifting), lambda right: solve(mirrored(), right)


def _solvers(rows: Sequence[Mapping[int, int]]) -> tuple[_Solver, _Solver] | None:
    """Solvers for a nucleus and for its transpose, or None if it is singular."""
    size = len(rows)
    try:
        is_dense = sum(map(len, rows)) > _DENSE_SHARE * size**2
        if (lifting := Lifting.of(rows, 0 if is_dense else _UPDATES_PER_ENTRY * size**2)) is None:
            return None
        return _by_lifting(lifting)
    except TooDense:
        spend(size**2 + size**3 // 1000)
        matrix = fmpq_mat([[row.get(j, 0) for j in range(size)] for row in rows])
        return (partial(_densely, matrix), partial(_densely, matrix.transpose())) if matrix.rank() == size else None


class _Order(NamedTuple):
    """How the unknowns of a system follow from its equations. A pair is an equation, and the unknown that it gives."""

    columns: Lines
    first: Sequence[tuple[int, int]]
    equations: Mapping[int, int]
    """The equations of the nucleus, each with what it is multiplied by."""
    unknowns: Mapping[int, int]
    """The unknowns of the nucleus, each with its unit."""
    solver: _Solver
    last: Sequence[tuple[int, int]]

    def _substitute(self, pairs: Iterable[tuple[int, int]], rest: dict[int, fmpq], solution: dict[int, fmpq]) -> None:
        for i, j in pairs:
            if value := rest.get(i):
                solution[j] = value / self.columns[j][i]
                add_multiple(rest, -solution[j], self.columns[j])

    def solve(self, right: Sparse) -> Scaled:
        rest, solution, scale = dict(right), dict[int, fmpq](), fmpz(1)
        spend(len(self.columns) // 5)
        self._substitute(self.first, rest, solution)
        if any(levels := [rest.get(i, fmpq(0)) * factor for i, factor in self.equations.items()]):
            common = reduce(fmpz.lcm, (level.q for level in levels))
            numerators, denominator = self.solver([int((level * common).p) for level in levels])
            scale = common * denominator
            rest, solution = ({k: x * scale for k, x in each.items()} for each in (rest, solution))
            for (j, unit), numerator in zip(self.unknowns.items(), numerators, strict=True):
                if numerator:
                    solution[j] = fmpq(numerator * unit)
                    add_multiple(rest, -solution[j], self.columns[j])
        self._substitute(self.last, rest, solution)
        return Scaled(solution, scale)


class Factors(NamedTuple):
    """A factored matrix A: `direct.solve(b)` is the x with Ax = b, and `transposed.solve(c)` the y with A'y = c."""

    direct: _Order
    transposed: _Order

    @staticmethod
    def of(rows: Lines, columns: Lines) -> Factors | None:
        """The factors of a matrix, from its rows and its columns, which may have any numbers. None if it is singular.

        >>> rows = {5: {0: fmpq(2), 1: fmpq(1)}, 7: {0: fmpq(1), 1: fmpq(3)}}
        >>> Factors.of(rows, transposed(rows.items(), [0, 1])).direct.solve({5: fmpq(1)}).divided()
        {0: 3/5, 1: -1/5}
        """
        if len(rows) != len(columns):
            return None
        spend(4 * len(rows) + sum(map(len, rows.values())))
        rows_left, columns_left = set(rows), set(columns)
        by_rows = _singletons(rows, columns, rows_left, columns_left)
        by_columns = _singletons(columns, rows, columns_left, rows_left)
        place = {j: k for k, j in enumerate(sorted(columns_left))}
        nucleus = {i: {place[j]: c for j, c in rows[i].items() if j in place} for i in sorted(rows_left)}
        multiples = {i: math.lcm(*(int(c.q) for c in row.values())) for i, row in nucleus.items()}
        in_integers = [{k: int((c * multiples[i]).p) for k, c in row.items()} for i, row in nucleus.items()]
        if (solvers := _solvers(in_integers)) is None:
            return None
        ones = dict.fromkeys(place, 1)
        return Factors(
            _Order(columns, by_rows, multiples, ones, solvers[0], [(i, j) for j, i in reversed(by_columns)]),
            _Order(rows, by_columns, ones, multiples, solvers[1], [(j, i) for i, j in reversed(by_rows)]),
        )
