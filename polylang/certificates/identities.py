"""A polynomial identity that proves a bound, and its check.

    (offset + |x|^2)^power * (objective - bound) = sum of the summands + sum of cofactor * equation

Each summand is a sum of squares times inequalities, so the right side is not negative at any feasible point.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import add

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from polylang.algebra.pairwise import in_pairs
from polylang.proofs.invalid import Invalid

Vector = Mapping[int, fmpq_mpoly]  # the entries that are not zero


@dataclass(frozen=True)
class Summand:
    """The product of some inequalities, times the sum of weight * v'Mv. Without a matrix, M is [[1]]."""

    inequalities: tuple[int, ...]
    matrix: int | None
    squares: Sequence[tuple[fmpq, Vector]]


@dataclass(frozen=True)
class Subject:
    """An objective on the set where the inequalities are >= 0, the equations 0, and the matrices semidefinite."""

    ring: fmpq_mpoly_ctx
    names: Sequence[str]
    objective: fmpq_mpoly
    inequalities: Sequence[fmpq_mpoly]
    equations: Sequence[fmpq_mpoly]
    matrices: Sequence[Sequence[Sequence[fmpq_mpoly]]]


@dataclass(frozen=True)
class Certificate:
    """That the subject's objective is at least `bound` on its set."""

    subject: Subject
    bound: fmpq
    summands: Sequence[Summand]
    cofactors: Sequence[fmpq_mpoly]
    offset: fmpq
    power: int


def _total(ring: fmpq_mpoly_ctx, polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    return in_pairs(add, [ring.constant(0), *polynomials])


def _value(c: Certificate, summand: Summand) -> fmpq_mpoly:
    matrix = [[c.subject.ring.constant(1)]] if summand.matrix is None else c.subject.matrices[summand.matrix]
    entries: dict[tuple[int, int], list[fmpq_mpoly]] = {}
    for weight, vector in summand.squares:
        if weight < 0:
            raise Invalid("a square has a negative weight")
        for i, a in vector.items():
            scaled = a * weight
            for j, b in vector.items():
                if not matrix[i][j].is_zero():
                    entries.setdefault((i, j), []).append(scaled * b)
    result = _total(c.subject.ring, (matrix[i][j] * _total(c.subject.ring, parts) for (i, j), parts in entries.items()))
    for k in summand.inequalities:
        result *= c.subject.inequalities[k]
    return result


def excess(c: Certificate) -> fmpq_mpoly:
    """The identity's left side less its right."""
    ring = c.subject.ring
    left = (_total(ring, (x * x for x in ring.gens())) + c.offset) ** c.power * (c.subject.objective - c.bound)
    multiples = (cofactor * equation for cofactor, equation in zip(c.cofactors, c.subject.equations, strict=True))
    return left - _total(ring, [*(_value(c, summand) for summand in c.summands), *multiples])


def verify(c: Certificate) -> None:
    """Raise `Invalid` unless the identity holds and proves the bound."""
    if any(row[j] != matrix[j][i] for matrix in c.subject.matrices for i, row in enumerate(matrix) for j in range(i)):
        raise Invalid("a matrix is not symmetric")
    height = c.subject.objective - c.bound
    # The multiplier is positive, but for the origin if the offset is 0; there the claim is checked directly.
    if c.power and (c.offset < 0 or (c.offset == 0 and height(*[fmpq(0)] * c.subject.ring.nvars()) < 0)):
        raise Invalid("the multiplier is not positive")
    if not excess(c).is_zero():
        raise Invalid("the two sides of the identity differ")
