"""Square sparse systems in integers, by p-adic lifting (Dixon, 1982).

The matrix is factored once, modulo a prime. Each solve with those factors gives one more digit of the solution in that
base, and continued fractions turn the digits into fractions. So no long number is met on the way.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping, Sequence
from operator import mul
from typing import NamedTuple

from flint import fmpz, fmpz_poly

from polylang.execution.work import spend

PRIME = 3**160 + 112  # of 254 bits: a shorter one takes more steps, and a longer one has dearer products
_MARGIN = 40  # bits, by which a fraction must be shorter than its digits before it is worth checking


class TooDense(Exception):
    """The factors fill in so much that a dense method is quicker."""


class _Sparse(NamedTuple):
    """A sparse vector, in the form that is quickest to multiply by a dense one."""

    places: list[int]
    entries: list[int]


def _packed(rows: Iterable[Mapping[int, int]]) -> list[_Sparse]:
    return [_Sparse(list(row), list(row.values())) for row in rows]


def _transposed(rows: Sequence[_Sparse]) -> list[_Sparse]:
    columns = [_Sparse([], []) for _ in rows]
    for i, row in enumerate(rows):
        for j, entry in zip(*row, strict=True):
            columns[j].places.append(i)
            columns[j].entries.append(entry)
    return columns


class _Pivot(NamedTuple):
    row: int
    column: int
    inverse: int


def _eliminated(rows: list[dict[int, int]], most_updates: int) -> tuple[list[_Pivot], list[dict[int, int]]] | None:
    """The pivots, and for each row the multiples of other rows that were taken off it. The rows become the upper
    factor, without its diagonal. None if the matrix is singular modulo the prime.

    The row or column with the fewest entries goes first (Markowitz, 1957).
    """
    columns: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)
    queue = sorted([*((len(row), ~i) for i, row in enumerate(rows)), *((len(own), j) for j, own in enumerate(columns))])
    pivots, multiples, done = list[_Pivot](), [dict[int, int]() for _ in rows], set[int]()
    while len(pivots) < len(rows):
        count, line = heapq.heappop(queue)  # the column j is j, and the row i is ~i
        if line in done or count != len(columns[line] if line >= 0 else rows[~line]):
            continue
        if not count:
            return None
        i = min(columns[line], key=lambda i: len(rows[i])) if line >= 0 else ~line
        j = line if line >= 0 else min(rows[i], key=lambda j: len(columns[j]))
        columns[j].remove(i)
        if not (pivot := rows[i].pop(j) % PRIME):
            heapq.heappush(queue, (len(rows[i]), ~i))
            heapq.heappush(queue, (len(columns[j]), j))
            continue
        row = rows[i] = {k: entry % PRIME for k, entry in rows[i].items()}
        if (most_updates := most_updates - len(row) * len(columns[j])) < 0:
            raise TooDense
        spend(20 + len(row) * len(columns[j]) // 3)
        pivots.append(_Pivot(i, j, inverse := int(pow(fmpz(pivot), -1, PRIME))))
        done |= {~i, j}
        for other in columns[j]:
            changed = rows[other]
            multiples[other][i] = multiple = changed.pop(j) * inverse % PRIME
            for k, entry in row.items():
                changed[k] = changed.get(k, 0) - multiple * entry
            heapq.heappush(queue, (len(changed), ~other))
        for k in row:
            columns[k].remove(i)
            columns[k] |= columns[j]
            heapq.heappush(queue, (len(columns[k]), k))
    return pivots, multiples


def _denominator(residue: fmpz, modulus: fmpz) -> fmpz | None:
    """The denominator of a fraction that has this residue and is far shorter than the modulus, if there is one.

    Euclid's algorithm then meets a large quotient (Monagan, 2004).
    """
    spend(modulus.bit_length() * (3 + modulus.bit_length() // 4000) // 8)
    before, now, earlier, weight = modulus, residue, fmpz(0), fmpz(1)
    while now:
        quotient, rest = divmod(before, now)
        if quotient.bit_length() > _MARGIN:
            break
        before, now, earlier, weight = now, rest, weight, earlier + quotient * weight
    return weight if now or before.bit_length() > _MARGIN else None


def _fractions(residues: Iterable[fmpz], modulus: fmpz, denominator: fmpz) -> tuple[list[fmpz], fmpz] | None:
    """Short numerators, and their common denominator. That is a multiple of the one that is given."""
    numerators, half = list[fmpz](), modulus // 2
    for residue in residues:
        spend(3 + modulus.bit_length() // 200)
        numerator = (residue * denominator + half) % modulus - half
        if numerator.bit_length() + _MARGIN > modulus.bit_length():
            if (factor := _denominator(numerator % modulus, modulus)) is None:
                return None
            numerators, denominator = [factor * each for each in numerators], factor * denominator
            numerator = (numerator * factor + half) % modulus - half
        numerators.append(numerator)
    return numerators, denominator


class Lifting(NamedTuple):
    """A matrix with its triangular factors. The first is indexed by its rows alone, and has ones on its diagonal."""

    rows: list[_Sparse]
    pivots: list[_Pivot]
    lower: list[_Sparse]
    upper: list[_Sparse]
    is_transposed: bool = False
    """Whether it is the transpose of the matrix that was factored, so that the factor with the pivots comes first."""

    @staticmethod
    def of(rows: Sequence[Mapping[int, int]], most_updates: int) -> Lifting | None:
        """The factors of a matrix, or None if the prime divides its determinant. Raises `TooDense`."""
        if (found := _eliminated(upper := list(map(dict, rows)), most_updates)) is None:
            return None
        pivots, lower = found
        return Lifting(_packed(rows), pivots, _packed(lower), _packed(upper))

    def transposed(self) -> Lifting:
        return Lifting(_transposed(self.rows), self.pivots, _transposed(self.lower), _transposed(self.upper), True)

    def _digits(self, right: Sequence[int]) -> list[int]:
        """The solution modulo the prime."""
        middle, solution = [0] * len(right), [0] * len(right)
        in_middle, in_solution = middle.__getitem__, solution.__getitem__
        if self.is_transposed:
            for i, j, inverse in self.pivots:
                places, entries = self.upper[j]
                middle[i] = (right[j] - sum(map(mul, entries, map(in_middle, places)))) * inverse % PRIME
            for i, _, _ in reversed(self.pivots):
                places, entries = self.lower[i]
                solution[i] = (middle[i] - sum(map(mul, entries, map(in_solution, places)))) % PRIME
            return solution
        for i, _, _ in self.pivots:
            places, entries = self.lower[i]
            middle[i] = (right[i] - sum(map(mul, entries, map(in_middle, places)))) % PRIME
        for i, j, inverse in reversed(self.pivots):
            places, entries = self.upper[i]
            solution[j] = (middle[i] - sum(map(mul, entries, map(in_solution, places)))) * inverse % PRIME
        return solution

    def _times(self, vector: Sequence[int] | Sequence[fmpz]) -> list[int]:
        return [sum(map(mul, entries, map(vector.__getitem__, places))) for places, entries in self.rows]

    def solve(self, right: Sequence[int], likely: int | fmpz = 1) -> tuple[list[fmpz], fmpz]:
        """The numerators of the solution, and their common denominator.

        Half as many digits will do if the denominator is nearly the `likely` one, such as that of an earlier solution.

        >>> Lifting.of([{0: 2, 1: 1}, {0: 1, 1: 3}], 10).solve([1, 1])
        ([2, 1], 5)
        """
        price = 3 * len(right) + sum(len(row.places) for row in (*self.rows, *self.lower, *self.upper)) // 5
        rest, steps, next_try, prime = list(right), list[list[int]](), 1, fmpz(PRIME)
        modulus, sample = fmpz(1), fmpz(0)  # a combination of all the unknowns tells when there are digits enough
        while True:
            spend(price)
            steps.append(digits := self._digits(rest))
            rest = [(a - b) // PRIME for a, b in zip(rest, self._times(digits), strict=True)]
            sample += modulus * sum(map(mul, digits, range(1, len(digits) + 1)))
            modulus *= prime
            if len(steps) < next_try:
                continue
            next_try += 1 + next_try // 4
            guess = likely if modulus > likely else 1
            if (factor := _denominator(sample * guess % modulus, modulus)) is None:
                continue
            residues = (fmpz_poly(list(own))(prime) for own in zip(*steps, strict=True))
            found = _fractions(residues, modulus, factor * guess)
            if found and self._times(found[0]) == [found[1] * b for b in right]:
                return found
