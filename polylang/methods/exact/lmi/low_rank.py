"""Feasible points of low rank.

Where the rank is least, a whole connected component of the real rank locus is feasible (the paper's theorem 2).
The paper samples every component, by generic projections and a recursion on fibres. One projection is enough for
a feasible component: trace(R A(x)) with R positive definite is proper on the feasible set, so it has a minimum there.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, combinations_with_replacement, count, product

from polylang.algebra.linear.charts import affine_chart, without_linear_equations
from polylang.algebra.linear.matrices import minors
from polylang.algebra.polynomials.multivariate import Polynomial, linear_form, moved, ring_of, total, variable_name
from polylang.algebra.polynomials.points import Point
from polylang.algebra.systems import ideals
from polylang.algebra.systems.solutions import counted_solutions
from polylang.errors import Refusal
from polylang.methods.exact.lmi.incidence import Incidence
from polylang.methods.exact.lmi.pencil import Pencil, semidefinite_rank

_DRAWS = 2


@dataclass
class Sample:
    """Points of a rank locus: the feasible ones with their ranks, and how many complex ones there are in all."""

    feasible: list[tuple[int, Point]] = field(default_factory=list)
    degree: int = 0


class RankLoci:
    def __init__(self, pencil: Pencil, seed: int) -> None:
        self.pencil, self.rng = pencil, random.Random(seed)

    def _projection(self) -> Polynomial:
        """trace(R A(x)) for a random R with a dominant diagonal."""
        terms = [
            block[i][j] * (self.rng.randint(len(block), 2 * len(block) + 3) if i == j else self.rng.randint(-2, 2))
            for block in self.pencil.blocks
            for i, j in combinations_with_replacement(range(len(block)), 2)
        ]
        return total(self.pencil.ring, terms)

    @cached_property
    def _is_regular(self) -> bool:
        """Whether no Z other than 0 has A(x) Z = 0 and is orthogonal to all coefficient matrices. Then each
        incidence variety is smooth and of the expected dimension, as the paper assumes."""
        names = (variable_name("w", i) for i in count())
        tables = [
            {pair: next(names) for pair in combinations_with_replacement(range(len(b)), 2)} for b in self.pencil.blocks
        ]
        duals = [name for table in tables for name in table.values()]
        ring = ring_of([*duals, *self.pencil.ring.names()])
        variable, products = dict(zip(ring.names(), ring.gens(), strict=True)), []
        pairing = ring.constant(0)
        for block, table in zip(self.pencil.blocks, tables, strict=True):
            a, size = [moved(row, ring) for row in block], range(len(block))
            az = [
                [total(ring, (a[i][k] * variable[table[min(k, j), max(k, j)]] for k in size)) for j in size]
                for i in size
            ]
            products += [p for row in az for p in row]
            pairing += total(ring, (az[i][i] for i in size))
        constant_part = pairing.subs(dict.fromkeys(self.pencil.ring.names(), 0))
        system = [*products, constant_part, *(pairing.derivative(name) for name in self.pencil.ring.names())]
        for i, name in enumerate(duals):  # the first entry of Z that is not zero is 1
            reduction = without_linear_equations(ring, [*system, variable[name] - 1, *(variable[x] for x in duals[:i])])
            if reduction and ideals.dimension(reduction[0].ring, reduction[1]) >= 0:
                return False
        return True

    def _profiles(self, rank: int) -> Iterator[tuple[int, ...]]:
        return (ranks for ranks in product(*(range(len(b) + 1) for b in self.pencil.blocks)) if sum(ranks) == rank)

    def _whole_locus(self, ranks: Sequence[int]) -> Sample | None:
        """If it is finite."""
        blocks = self.pencil.blocks
        equations = [p for block, rank in zip(blocks, ranks, strict=True) for p in minors(block, rank + 1)]
        if (found := counted_solutions(self.pencil.ring, equations)) is None:
            return None
        sample = Sample(degree=found[1])
        for point in found[0]:
            each = [semidefinite_rank(block, point) for block in blocks]
            if None not in each:
                sample.feasible.append((sum(rank or 0 for rank in each), self.pencil.chart.push(point)))
        return sample

    def _critical_points(self, ranks: Sequence[int], projection: Polynomial) -> Sample | None:
        sample, blocks = Sample(), self.pencil.blocks
        for pivots in product(*(combinations(range(len(b)), len(b) - r) for b, r in zip(blocks, ranks, strict=True))):
            cell = Incidence(self.pencil, pivots, echelon=True)
            if (found := counted_solutions(cell.ring, cell.system(projection))) is None:
                return None
            sample.degree += found[1]
            sample.feasible += [(rank, cell.point(s)) for s in found[0] if (rank := cell.rank_at(s)) is not None]
        return sample

    def _expected_dimension(self, ranks: Sequence[int]) -> int:
        blocks = self.pencil.blocks
        return self.pencil.ring.nvars() - sum(math.comb(len(b) - r + 1, 2) for b, r in zip(blocks, ranks, strict=True))

    def _sample(self, ranks: Sequence[int], projection: Polynomial | None) -> Sample:
        if self._expected_dimension(ranks) <= 0 and (sample := self._whole_locus(ranks)):
            return sample
        for _ in range(_DRAWS if self._is_regular else 0):
            if sample := self._critical_points(ranks, projection or self._projection()):
                return sample
            projection = None
        if self._expected_dimension(ranks) > 0 and (sample := self._whole_locus(ranks)):
            return sample
        raise Refusal("the rank locus is singular, or has infinitely many critical points")

    def least(self, rank: int) -> list[Point]:
        """Feasible points of this rank, given that none has a lower one. If the list is empty, there are none."""
        return [point for ranks in self._profiles(rank) for _, point in self._sample(ranks, None).feasible]

    def samples(self, rank: int) -> Iterator[Sample]:
        """The paper's recursion: the critical points of a projection, then the same on one of its fibres."""
        # Small coefficients keep the solutions short, and with a 1 among them so does passing to the fibre.
        slopes = [int(i == 0) or self.rng.randint(-3, 3) for i in range(self.pencil.ring.nvars())]
        projection, profiles = linear_form(self.pencil.ring, slopes), list(self._profiles(rank))
        yield from (self._sample(ranks, projection) for ranks in profiles)
        if any(self._expected_dimension(ranks) > 0 for ranks in profiles) and not projection.is_constant():
            fibre = affine_chart(self.pencil.ring, [projection - self.rng.randint(-3, 3)])
            assert fibre, "a linear function that is not constant takes every value"
            yield from RankLoci(self.pencil.restricted(fibre), self.rng.randrange(2**32)).samples(rank)
