"""Unknowns that cost nothing, and only make the matrices more definite. The dual then has no interior.

If one adds a semidefinite matrix S, every dual solution X has SX = 0. In a basis that starts with the kernel of S, the
unknown is in the last rows and columns alone. Without those the program is a relaxation, and a point inside that is
one of the whole once the unknown is large enough. This is the partial facial reduction of Permenter and Parrilo (2018).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from polylang.execution.work import spend
from polylang.methods.cones.semidefinite.pencils import Entries, Pencil
from polylang.numeric.cones.program import ONE, ZERO, Place, Vector, combination

_MOST_RANK = 8  # beside its diagonal part; the new basis fills the matrices

Matrix = Mapping[Place, fmpq]


class Reduction(NamedTuple):
    signs: Mapping[int, int]
    """For each unknown that is gone, the direction in which it is to be large."""
    congruent: Pencil
    """It has the same points as the program."""
    relaxed: Pencil


def _pivot_rows(upper: Matrix, sign: int) -> dict[int, Vector] | None:
    """Return the rows of L' in S = LDL' by their pivots, if S has this sign and a low rank; else None."""
    rows: dict[int, Vector] = {}
    for (i, j), c in upper.items():
        if i != j and upper.get((i, i), ZERO) * upper.get((j, j), ZERO) < c * c:
            return None
    full: dict[int, dict[int, fmpq]] = defaultdict(dict)
    for (i, j), c in upper.items():
        full[i][j] = full[j][i] = sign * c
    for pivot in sorted(full):
        if not (row := full.pop(pivot)):
            continue
        if row.get(pivot, ZERO) <= 0 or (len(row) > 1 and sum(len(each) > 1 for each in rows.values()) >= _MOST_RANK):
            return None
        rows[pivot] = {j: c / row[pivot] for j, c in row.items()}
        for i in row.keys() - {pivot}:
            full[i] = combination([(ONE, full[i]), (-row[i], rows[pivot])])
    return rows


def _candidates(pencil: Pencil) -> Iterator[tuple[int, int, Mapping[int, Matrix]]]:
    """Yield each unknown that is in the matrices alone, with its one sign on their diagonals, and its own entries."""
    diagonal = (form for entries in pencil.matrices for (i, j), form in entries.items() if i == j)
    signs = {(j, 1 if c > 0 else -1) for form in diagonal for j, c in form.items()}
    others = {0}.union(pencil.goal, *pencil.equations)
    chosen = {j: sign for j, sign in sorted(signs) if j not in others and (j, -sign) not in signs}
    own: dict[int, dict[int, dict[Place, fmpq]]] = {j: defaultdict(dict) for j in chosen}
    for k, entries in enumerate(pencil.matrices if chosen else ()):
        spend(len(entries))
        for place, form in entries.items():
            for j in form.keys() & chosen.keys():
                own[j][k][place] = form[j]
    return ((j, sign, own[j]) for j, sign in chosen.items())


def _congruent(entries: Entries, size: int, pivot: int, row: Vector) -> Entries:
    """Return T'ZT, where column j of T is e_j - row[j] e_pivot, and the pivot's is e_pivot. T is not singular."""
    factors = {j: -c for j, c in row.items() if j != pivot}
    column = {j: form for j in range(size) if (form := entries.get((min(j, pivot), max(j, pivot))))}
    halfway = {j: combination([(ONE, column.get(j, {})), (c / 2, column.get(pivot, {}))]) for j, c in factors.items()}
    changed = dict(entries)
    for i, c in factors.items():
        for j, form in {**column, **halfway}.items():
            place = min(i, j), max(i, j)
            changed[place] = combination([(ONE, changed.get(place, {})), (2 * c if i == j else c, form)])
    return {place: form for place, form in changed.items() if form}


def _without(entries: Entries, size: int, dropped: set[int]) -> Entries:
    number = {i: k for k, i in enumerate(sorted(set(range(size)) - dropped))}
    return {(number[i], number[j]): form for (i, j), form in entries.items() if i in number and j in number}


def reduction(pencil: Pencil) -> Reduction | None:
    """Remove such unknowns, or return None if there are none."""
    matrices, signs, dropped = list(pencil.matrices), {}, [set[int]() for _ in pencil.sizes]
    are_turned = set[int]()
    for j, sign, own in _candidates(pencil):
        found = {k: rows for k, upper in own.items() if k not in are_turned and (rows := _pivot_rows(upper, sign))}
        if len(found) < len(own):
            continue
        signs[j] = sign
        for k, rows in found.items():
            for pivot, row in rows.items():
                if len(row) > 1:
                    matrices[k] = _congruent(matrices[k], pencil.sizes[k], pivot, row)
                    are_turned.add(k)
            dropped[k].update(rows)
    if not signs:
        return None
    left = [(n - len(gone), _without(m, n, gone)) for m, n, gone in zip(matrices, pencil.sizes, dropped, strict=True)]
    relaxed = replace(pencil, sizes=[n for n, _ in left if n], matrices=[m for n, m in left if n])
    return Reduction(signs, replace(pencil, matrices=matrices), relaxed)
