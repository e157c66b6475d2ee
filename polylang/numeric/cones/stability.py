"""Lyapunov's theorem as a refutation, for where the faces are invariant subspaces and so are not rational.

Let R(P) be A'PA - aP, or A'P + PA. If R(P) is negative definite for some semidefinite P, then R is stable, and the
solution of R(P) = -I is definite (Schneider, 1965). That solution is rational.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.matrices import definiteness
from polylang.execution.work import spend
from polylang.numeric.cones.models import Forms, Inequality, Model
from polylang.numeric.cones.program import ONE, ZERO, Place

LYAPUNOV = "lyapunov-equation"

_TINY, _LARGEST = fmpq(1, 2**80), 40


def _part(rows: Forms, unknown: int) -> fmpq_mat:
    spend(10 + len(rows) ** 2)
    return fmpq_mat([[form.get(unknown, ZERO) for form in row] for row in rows])


def _unit(n: int, place: Place) -> fmpq_mat:
    matrix = fmpq_mat(n, n)
    matrix[place] = matrix[place[::-1]] = ONE
    return matrix


@dataclass(frozen=True)
class Pair:
    """Two constraints: P + floor is semidefinite, and so is room - R(P). Neither constant has a positive eigenvalue."""

    unknowns: dict[Place, int]
    floor: fmpq_mat
    room: fmpq_mat
    images: dict[Place, fmpq_mat]
    """R of the matrix that has ones at a place and at its mirror image."""
    is_positive: bool
    is_falling: bool
    """Whether they make P definite, and whether -R(P)."""

    def shifted(self, amount: fmpq) -> Pair:
        """With R(P) + amount*P."""
        n = self.floor.nrows()
        return replace(self, images={place: image + _unit(n, place) * amount for place, image in self.images.items()})

    def _is_continuous(self) -> bool:
        n = self.floor.nrows()
        a = fmpq_mat([[self.images[i, i][i, j] / (1 + (i == j)) for j in range(n)] for i in range(n)])
        return all(image == a.transpose() * _unit(n, p) + _unit(n, p) * a for p, image in self.images.items())

    def _is_a_congruence(self) -> bool:
        """Whether R(P) is A'PA for a real A. The matrix that is found is A times its entry [p, q]."""
        n, places = self.floor.nrows(), range(self.floor.nrows())
        if not (pivots := [(p, q) for p in places for q in places if self.images[p, p][q, q] > 0]):
            return False
        p, q = pivots[0]
        own, square = self.images[p, p], self.images[p, p][q, q]
        mixed = [own * 2 if j == p else self.images[min(j, p), max(j, p)] for j in places]
        a = fmpq_mat([[s[q, k] - s[q, q] / 2 * own[q, k] / square for k in places] for s in mixed])
        return all(image == a.transpose() * _unit(n, place) * a / square for place, image in self.images.items())

    def _is_discrete(self) -> bool:
        """The image of a diagonal unit has rank 1 but for a multiple of that unit, which a minor gives."""
        images, places = self.images, range(self.floor.nrows())
        minors = ((images[i, i], i, j) for i, j in permutations(places, 2) if images[i, i][j, j])
        multiples = [m[i, j] ** 2 / m[j, j] - m[i, i] for m, i, j in minors]
        return any(self.shifted(a)._is_a_congruence() for a in {ONE, *multiples[:1]})

    def _is_stable(self) -> bool:
        places, n = list(self.images), self.floor.nrows()
        table = fmpq_mat([[image[place] for image in self.images.values()] for place in places])
        spend(len(places) ** 3 / 5)
        try:
            entries = table.solve(fmpq_mat([[-int(i == j)] for i, j in places])).entries()
        except ZeroDivisionError:
            return False
        solution = dict(zip(places, entries, strict=True))
        return definiteness(fmpq_mat([[solution[min(i, j), max(i, j)] for j in range(n)] for i in range(n)])) > 0

    def is_infeasible(self) -> bool:
        if not (self.is_falling or self.is_positive) or not (self._is_continuous() or self._is_discrete()):
            return False
        return not (self if self.is_falling else self.shifted(-_TINY))._is_stable()

    def is_tightened_by(self, other: Pair) -> bool:
        """Whether the other has R(P) + cP for some c >= 0, and is else the same."""
        excess = other.images[0, 0][0, 0] - self.images[0, 0][0, 0]
        return excess >= 0 and self.shifted(excess) == other


def _unknown_matrix(inequality: Inequality) -> dict[Place, int] | None:
    """The unknown at each place, if each place has one of its own and only a constant besides."""
    rows, found = inequality.rows, {}
    for i, row in enumerate(rows):
        for j in range(i, len(rows)):
            if len(own := row[j].keys() - {0}) != 1 or row[j][unknown := own.pop()] != 1:
                return None
            found[i, j] = unknown
    return found if len(set(found.values())) == len(found) else None


def pairs(model: Model) -> Iterator[tuple[tuple[int, int, int], Pair]]:
    """Each with the numbers of its inequalities, and the row from which it takes a diagonal block of the second."""
    matrices = [(k, each) for k, each in enumerate(model.inequalities) if len(each.rows) > 1 and not each.weight]
    for k, first in matrices:
        if (n := len(first.rows)) > _LARGEST or (unknowns := _unknown_matrix(first)) is None:
            continue
        floor, allowed = _part(first.rows, 0), {0, *unknowns.values()}
        for m, second in matrices if definiteness(-floor) >= 0 else ():
            for start in range(len(second.rows) - n + 1 if m != k else 0):
                rows = [row[start : start + n] for row in second.rows[start : start + n]]
                if all(form.keys() <= allowed for row in rows for form in row) and definiteness(-_part(rows, 0)) >= 0:
                    room, images = _part(rows, 0), {place: -_part(rows, j) for place, j in unknowns.items()}
                    is_positive = first.is_strict or definiteness(-floor) > 0
                    is_falling = second.is_strict or definiteness(-room) > 0
                    yield (k, m, start), Pair(unknowns, floor, room, images, is_positive, is_falling)


def is_unstable(model: Model) -> bool:
    """Whether two of its inequalities ask for a Lyapunov function of a linear system that has none."""
    return any(pair.is_infeasible() for _, pair in pairs(model))
