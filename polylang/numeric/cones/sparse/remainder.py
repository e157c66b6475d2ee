"""A proved bound from Gram matrices that are only near a solution (after Jansson, Chaykin and Keil, 2007).

Each matrix, less a margin, is replaced by LL' for a rounded factor L. That is semidefinite whatever L is, so at a
feasible point the objective is at least the *remainder*: the objective, less the squares times their constraints, and
less the multiples of the equations. It is computed exactly, and then bounded term by term:

- a term c*a*b, with a and b in a basis, is at least -|c|(a^2 + b^2)/2, and is charged to the squares a^2 and b^2;
- a square that is left with a positive coefficient, as the margins arrange, is not negative;
- any other term is charged to the bounds on its variables. If one is unbounded, nothing is proved.

Before that, the terms that only an unbounded variable could pay for are cancelled exactly, by changing multipliers.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz, fmpz_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import Elimination
from polylang.execution import tasks
from polylang.execution.work import spend
from polylang.numeric.cones.guesses import Guess
from polylang.numeric.cones.identities import Gram, Identity
from polylang.numeric.cones.models import Posed
from polylang.numeric.cones.monomials import Monomial, Table, is_square, table_product, times
from polylang.numeric.cones.program import ONE, ZERO, Place, Vector, combination
from polylang.numeric.cones.sparse.programs import SparseProgram
from polylang.numeric.intervals import exactly

_BITS = 56  # of the largest entry of a factor
_BLOCKS_IN_A_TASK = 500
_WIDEST_MARGIN = 1e-7  # of a multiplier of an inequality

_Halves = Mapping[Monomial, tuple[Monomial, Monomial]]
"""For a monomial, two elements of a basis with no multiplier, whose product it is."""


class Rounding(NamedTuple):
    """All that gave a bound, for a certificate."""

    program: SparseProgram
    grams: Sequence[Gram]
    matrices: Sequence[Array]
    changes: Mapping[int, Mapping[Place, fmpq]]
    """Of the entries of some of the matrices."""
    multiples: Sequence[tuple[int, Monomial, fmpq]]


class Bound(NamedTuple):
    """At each feasible point the objective is at least the value, plus the squares, plus the parts."""

    value: fmpq
    squares: Table
    """Their coefficients are positive."""
    parts: Sequence[Table] = ()
    """Sums of blocks, so none is negative at a feasible point."""
    rounding: Rounding | None = None


def rounded_factor(gram: Gram, matrix: Array) -> tuple[Array, fmpq, fmpq]:
    """A matrix L of integers, a unit and a margin, for which unit*LL' + margin*I is near the matrix."""
    values, vectors = np.linalg.eigh(matrix)
    spare = min(max(values[0], 0) / 2, _WIDEST_MARGIN if gram.premises else math.inf)
    factor = vectors * np.sqrt(np.maximum(values - spare, 0))
    bits = _BITS - math.frexp(np.abs(factor).max())[1]
    return np.ldexp(factor, bits).astype(np.int64), fmpq(2) ** (-2 * bits), exactly(float(spare))


def _rounded(gram: Gram, matrix: Array) -> tuple[Table, fmpq]:
    """The polynomial of the rounded factor's squares times the multiplier, and the margin."""
    spend(60 + 2 * gram.size**2)
    factor, unit, margin = rounded_factor(gram, matrix)
    whole = fmpz_mat(factor.tolist())
    sums: dict[Monomial, fmpz] = defaultdict(fmpz)
    for i, (first, row) in enumerate(zip(gram.basis, (whole * whole.transpose()).tolist(), strict=True)):
        sums[times(first, first)] += row[i]
        for second, entry in zip(gram.basis[:i], row, strict=False):
            sums[times(first, second)] += 2 * entry
    squares = {monomial: unit * total for monomial, total in sums.items()}
    return table_product(gram.multiplier[0][0], squares) if gram.premises else squares, margin


def _rounded_sum(blocks: Sequence[tuple[Gram, Array]]) -> tuple[Table, list[fmpq]]:
    """A task: the sum of some blocks' polynomials, and their margins."""
    rounded = [_rounded(gram, matrix) for gram, matrix in blocks]
    return combination((ONE, table) for table, _ in rounded), [margin for _, margin in rounded]


def _trace(gram: Gram) -> Table:
    """The polynomial of the identity matrix, times the multiplier."""
    return table_product(gram.multiplier[0][0], {times(monomial, monomial): ONE for monomial in gram.basis})


def _halves(grams: Iterable[Gram]) -> _Halves:
    pairs = [pair for gram in grams if not gram.premises for pair in combinations_with_replacement(gram.basis, 2)]
    spend(len(pairs) / 2)
    return {times(*pair): pair for pair in pairs}


class _Cancelled(NamedTuple):
    remainder: Table
    of_entries: Mapping[int, Mapping[Place, fmpq]]
    of_multiples: Vector


def _cancelled(
    remainder: Table, stubborn: Sequence[Monomial], identity: Identity, posed: Posed, margins: Vector
) -> _Cancelled | None:
    """The remainder with as few of these monomials as can be, by changes of the multipliers of the constraints.

    Those of equations are free. That of an inequality has its margin times the identity matrix, which stays
    semidefinite if each row changes by no more than that (Gershgorin). None if one changes by more.
    """
    [places], program = posed.places, posed.program
    rows, names = {places.rows[m] for m in stubborn}, {row: monomial for monomial, row in places.rows.items()}
    free = {k: program.free[j] for k, j in enumerate(places.multiples) if not rows.isdisjoint(program.free[j])}
    entries = [
        (k, place, column)
        for k, gram in enumerate(identity.grams)
        for place, column in (program.blocks[k].columns.items() if gram.premises else ())
        if not rows.isdisjoint(column)
    ]
    columns: list[Vector] = [*free.values(), *(column for _, _, column in entries)]
    spend(30 * sum(map(len, columns)))
    elimination = Elimination([{r: c for r, c in column.items() if r in rows} for column in columns], len(free))
    changes, _ = elimination.divide({places.rows[m]: remainder[m] for m in stubborn if m in remainder})
    used: dict[tuple[int, int], fmpq] = defaultdict(fmpq)
    of_entries: dict[int, dict[Place, fmpq]] = {}
    for j, (k, place, _) in enumerate(entries, len(free)):
        if j in changes:
            of_entries.setdefault(k, {})[place] = changes[j]
            for i in set(place):
                used[k, i] += abs(changes[j])
    if any(total > margins[k] for (k, _), total in used.items()):
        return None
    change = combination((c, columns[j]) for j, c in changes.items())
    rest = combination([(ONE, remainder), (-ONE, {names[row]: c for row, c in change.items()})])
    return _Cancelled(rest, of_entries, {k: changes[j] for j, k in enumerate(free) if j in changes})


def least_of_terms(remainder: Table, halves: _Halves, reaches: Sequence[fmpq | None]) -> Bound | None:
    """A bound on a polynomial, term by term, where no variable passes its reach. None if a term has no bound."""
    spend(4 * len(remainder))
    terms: dict[Monomial, fmpq] = defaultdict(fmpq)
    for monomial, c in remainder.items():
        if is_square(monomial) or monomial not in halves:
            terms[monomial] += c
        else:
            for half in halves[monomial]:
                terms[times(half, half)] -= abs(c) / 2
    value, squares = terms.pop((), ZERO), {}
    for monomial, c in terms.items():
        if c > 0 and is_square(monomial):
            squares[monomial] = c
        elif c:
            sizes = [size for i in monomial if (size := reaches[i]) is not None]
            if len(sizes) < len(monomial):
                return None
            value -= math.prod(sizes, start=abs(c))
    return Bound(value, squares)


def proved_bound(
    program: SparseProgram, identity: Identity, posed: Posed, guess: Guess, parts: Sequence[Sequence[int]] = ()
) -> Bound | None:
    """From any guess at an identity whose Gram matrices and multiples are those of the program's premises.

    Each of the `parts` has the numbers of some Gram matrices, and no two have the same.
    """
    if not all(np.isfinite(numbers).all() for numbers in (guess.u, *guess.primal)):
        return None
    [places], others = posed.places, sorted(set(range(len(identity.grams))).difference(*parts))
    shares = [*parts, *(others[k : k + _BLOCKS_IN_A_TASK] for k in range(0, len(others), _BLOCKS_IN_A_TASK))]
    sums = list(tasks.mapped(_rounded_sum, [[(identity.grams[k], guess.primal[k]) for k in each] for each in shares]))
    cofactors = [exactly(float(guess.u[j])) for j in places.multiples]
    multiples = ((-c, multiple.product) for c, multiple in zip(cofactors, identity.multiples, strict=True))
    margins = dict(zip(chain(*shares), chain(*(some for _, some in sums)), strict=True))
    spares = ((-margins[k], _trace(gram)) for k, gram in enumerate(identity.grams) if gram.premises)
    remainder = combination([(ONE, program.objective), *((-ONE, table) for table, _ in sums), *spares, *multiples])
    halves, reaches = _halves(identity.grams), program.reaches
    stubborn = [m for m in places.rows if m not in halves and any(reaches[i] is None for i in m)]
    rest = _cancelled(remainder, stubborn, identity, posed, margins) if stubborn else _Cancelled(remainder, {}, {})
    if rest is None or (bound := least_of_terms(rest.remainder, halves, reaches)) is None:
        return None
    if program.frames:
        pairs = enumerate(zip(cofactors, identity.multiples, strict=True))
        terms = [(each.equation, each.monomial, c + rest.of_multiples.get(k, ZERO)) for k, (c, each) in pairs]
        bound = bound._replace(rounding=Rounding(program, identity.grams, guess.primal, rest.of_entries, terms))
    return bound._replace(parts=[table for table, _ in sums[: len(parts)]])
