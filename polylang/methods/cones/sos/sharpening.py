"""Any number of digits from one identity.

At a feasible point with a value under the upper bound, the identity's plain sum of squares b'Qb is at most the gap.
By Cauchy and Schwarz, a polynomial c'b is then at most sqrt(gap * c'Q^-1 c) in size. Take polynomials L_j with sum 1
that interpolate the candidates: some L_j is at least 1/k there, and (x - candidate_j) * L_j is small. So every
minimizer lies in a small box around a candidate, where interval Newton finishes the work.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.floats import Array, Polynomials
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, total
from polylang.methods.cones.sos.feasible import ActiveSet, Feasible
from polylang.methods.cones.sos.local import Landscape
from polylang.methods.cones.sos.rounding import Identity
from polylang.numeric.cones import monomials
from polylang.numeric.newton import BallPolynomial, Balls, System, solved


class _Norm:
    """Bounds a polynomial by the plain sums of squares of an identity."""

    def __init__(self, identity: Identity) -> None:
        self.equations = identity.relaxation.problem.equations
        self._inverses: dict[int, arb_mat] = {}
        plain = [
            ([{m: c for (_, m), c in element.items()} for element in block.basis], factor)
            for block, factor in zip(identity.relaxation.blocks, identity.factors, strict=True)
            if factor is not None and not block.inequalities and block.matrix is None
        ]
        # Blocks that share monomials are used one at a time, since the split of a polynomial among them matters.
        groups = (
            [plain]
            if len(identity.relaxation.cliques) == 1 and not identity.relaxation.level.by_terms
            else [[b] for b in plain]
        )
        self.spans = [
            (
                {m for basis, _ in group for e in basis for m in e},
                Elimination([e for basis, _ in group for e in basis]),
                group,
            )
            for group in groups
        ]

    def _inverse(self, factor: fmpq_mat) -> arb_mat:
        """It is not finite where nothing is known."""
        if id(factor) not in self._inverses:
            identity = arb_mat(n := factor.nrows(), n, [int(i == j) for i in range(n) for j in range(n)])
            self._inverses[id(factor)] = arb_mat(factor).solve(identity, nonstop=True)
        return self._inverses[id(factor)]

    def squared_ratio(self, p: Polynomial) -> arb | None:
        """K with p^2 <= K * the sum of squares, at feasible points."""
        for equation in [*self.equations] * 3:
            p = p % equation
        table, found = monomials.table_of(p), []
        for support, elimination, group in self.spans:
            if table.keys() <= support and (solution := elimination.solve(table)) is not None:
                ratio, start = arb(0), 0
                for basis, factor in group:
                    part = [solution.get(start + i, fmpq(0)) for i in range(len(basis))]
                    image = (self._inverse(factor) * arb_mat(len(part), 1, part)).entries() if any(part) else []
                    ratio, start = ratio + sum(x * x for x in image), start + len(basis)
                found += [ratio.upper()] * ratio.is_finite()
        return min(found, default=None)


def _partition(ring: Ring, points: Sequence[Array]) -> list[Polynomial]:
    """Polynomials of the least degree, with sum exactly 1, each about 1 at its own point and 0 at the others."""
    for degree in range(len(points)):
        basis = [monomials.polynomial_of({m: fmpq(1)}, ring) for m in monomials.up_to(range(ring.nvars()), degree)]
        values = np.array([Polynomials(basis, ring.nvars()).values(x) for x in points])
        if np.linalg.matrix_rank(values, tol=1e-6) == len(points):
            break
    rows = np.linalg.pinv(values).T.tolist()[1:]
    others = [total(ring, (b * to_fmpq(Fraction(c)) for b, c in zip(basis, row, strict=True))) for row in rows]
    return [1 - total(ring, others), *others]


def _confining_boxes(identity: Identity, upper: fmpq, points: Sequence[Array]) -> list[list[arb]] | None:
    ring, norm, boxes = identity.relaxation.problem.ring, _Norm(identity), []
    for point, weight in zip(points, _partition(ring, points), strict=True):
        box = []
        for x, c in zip(ring.gens(), point.tolist(), strict=True):
            if (ratio := norm.squared_ratio((x - to_fmpq(Fraction(c))) * weight)) is None:
                return None
            box.append(arb(c) + arb(0, (len(points) * (ratio * (upper - identity.bound)).sqrt()).upper()))
        boxes.append(box)
    return boxes


def _narrowed(active: ActiveSet, box: Balls, bits: int) -> list[arb] | None:
    """A tiny box that holds the minimizer in `box`, if there is one; there can't be two."""
    problem, n = active.problem, len(box)
    if not active.is_usable or not all(x.is_finite() for x in box) or not active.others_hold_strictly(box):
        return None
    multipliers: list[arb] | None = []
    if active.polynomials:
        # The normals are independent on the box, so a minimizer has multipliers; positive ones force tightness.
        slopes = [BallPolynomial(problem.objective.derivative(i))(box) for i in active.basic]
        multipliers = solved(System(active.polynomials, active.basic).jacobian(box).transpose(), slopes)
    if multipliers is None or not all(m > 0 for m in multipliers[: len(active.tight)]):
        return None
    system, current = active.optimality_system(), [*box, *multipliers]
    for _ in range(10 + bits.bit_length()):
        if (smaller := system.step(current)) is None or not all(map(arb.overlaps, smaller, current)):
            return None
        current = [a.intersection(b) if not b.contains(a) else a for a, b in zip(smaller, current, strict=True)]
        if all(x.rad() < arb(2) ** -bits for x in current):
            return current[:n]
    return None


@dataclass(frozen=True)
class Sharp:
    """Boxes that between them hold every global minimizer, at most one each, with the objective's range on each."""

    boxes: Sequence[Feasible]

    @property
    def lower(self) -> fmpq:
        return min(box.value.low for box in self.boxes)


def sharpened(identity: Identity, landscape: Landscape, points: Sequence[Feasible], bits: int) -> Sharp | None:
    problem, upper = landscape.problem, min(point.value.high for point in points)
    if identity.relaxation.level.power:
        return None
    centres, found = [point.floats for point in points], []
    with ctx.workprec(bits + 64):
        if (boxes := _confining_boxes(identity, upper, centres)) is None:
            return None
        for centre, box in zip(centres, boxes, strict=True):
            if (tiny := _narrowed(ActiveSet(landscape, centre), box, bits)) is None:
                return None
            value = Enclosure.of_ball(BallPolynomial(problem.objective)(tiny))
            if value.low <= upper:
                found.append(Feasible([Enclosure.of_ball(x) for x in tiny], value))
    return Sharp(found) if found else None
