"""Any number of digits from one identity.

At a feasible point with a value under the upper bound, the identity's plain sum of squares b'Qb is at most the gap.
By Cauchy and Schwarz, a polynomial c'b is then at most sqrt(gap * c'Q^-1 c) in size. Take polynomials L_j with sum 1
that interpolate the candidates: some L_j is at least 1/k there, and (x - candidate_j) * L_j is small. So every
minimizer lies in a small box around a candidate, where interval Newton finishes the work.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, total
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.cones.sos.feasible import ActiveSet, Feasible
from polylang.methods.cones.sos.local import Landscape
from polylang.methods.cones.sos.problem import SosProblem
from polylang.methods.cones.sos.relaxation import BOUND, Relaxation
from polylang.numeric.cones import monomials
from polylang.numeric.cones.gram import diagonal
from polylang.numeric.cones.sides import Point
from polylang.numeric.newton import BallPolynomial, Balls
from polylang.proofs.rules.duality.expansion import table_of

_BITS_OF_INVERSES = 128


class _Span:
    """The polynomials b of some Gram matrices Q that have no multiplier. Each Q is definite."""

    def __init__(self, bases: Sequence[Sequence[monomials.Table]], matrices: Sequence[fmpq_mat]) -> None:
        elements = [element for basis in bases for element in basis]
        self._rows = {m: row for row, m in enumerate({m: None for element in elements for m in element})}
        self._elimination = Elimination([{self._rows[m]: c for m, c in element.items()} for element in elements])
        self._matrices = matrices

    @cached_property
    def _inverses(self) -> list[arb_mat]:
        """An inverse is not finite where nothing is known of it."""
        with ctx.workprec(_BITS_OF_INVERSES):
            return [arb_mat(x).solve(arb_mat(diagonal([fmpq(1)] * x.nrows())), nonstop=True) for x in self._matrices]

    def squared_ratio(self, p: monomials.Table) -> arb | None:
        """A number K with p^2 <= K * the sum of the b'Qb."""
        if not p.keys() <= self._rows.keys():
            return None
        if (solution := self._elimination.solve({self._rows[m]: c for m, c in p.items()})) is None:
            return None
        ratio, start = arb(0), 0
        for inverse in self._inverses:
            size = inverse.nrows()
            if any(part := [solution.get(start + i, fmpq(0)) for i in range(size)]):
                ratio += (arb_mat(1, size, part) * inverse * arb_mat(size, 1, part))[0, 0]
            start += size
        return ratio.upper() if ratio.is_finite() else None


def _spans(relaxation: Relaxation, identity: Point) -> list[_Span]:
    bases, matrices = [], []
    for gram, frame, matrix in zip(relaxation.identity.grams, identity.frames, identity.matrices, strict=True):
        if frame.basis and not gram.premises and gram.matrix is None:
            bases.append([gram.vector(element)[0] for element in frame.basis])
            matrices.append(matrix)
    if len(relaxation.cliques.members) == 1 and not relaxation.level.by_terms:
        return [_Span(bases, matrices)]
    # Blocks that share monomials are used one at a time, since the split of a polynomial among them matters.
    return [_Span([basis], [matrix]) for basis, matrix in zip(bases, matrices, strict=True)]


def _squared_ratio(p: Polynomial, spans: Sequence[_Span], equations: Sequence[Polynomial]) -> arb | None:
    """A number K with p^2 <= K * the sum of squares, at feasible points."""
    for equation in [*equations] * 3:
        p = p % equation
    table = table_of(p)
    return min((ratio for span in spans if (ratio := span.squared_ratio(table)) is not None), default=None)


def _partition(ring: Ring, points: Sequence[Array]) -> list[Polynomial]:
    """Polynomials of the least degree, with sum exactly 1, each about 1 at its own point and 0 at the others."""
    for degree in range(len(points)):
        spend(math.comb(ring.nvars() + degree, degree) * (10 + ring.nvars()) * (2 + len(points)) / 4)
        basis = [monomials.polynomial_of({m: fmpq(1)}, ring) for m in monomials.up_to(range(ring.nvars()), degree)]
        values = np.array([np.prod(x ** np.array([b.monomial(0) for b in basis], dtype=int), axis=1) for x in points])
        if np.linalg.matrix_rank(values, tol=1e-6) == len(points):
            break
    rows = np.linalg.pinv(values).T.tolist()[1:]
    others = [total(ring, (b * to_fmpq(Fraction(c)) for b, c in zip(basis, row, strict=True))) for row in rows]
    return [1 - total(ring, others), *others]


def _confining_boxes(
    problem: SosProblem, spans: Sequence[_Span], gap: fmpq, points: Sequence[Array]
) -> list[list[arb]] | None:
    ring, boxes = problem.ring, []
    for point, weight in zip(points, _partition(ring, points), strict=True):
        box = []
        for x, c in zip(ring.gens(), point.tolist(), strict=True):
            if (ratio := _squared_ratio((x - to_fmpq(Fraction(c))) * weight, spans, problem.equations)) is None:
                return None
            box.append(arb(c) + arb(0, (len(points) * (ratio * gap).sqrt()).upper()))
        boxes.append(box)
    return boxes


def _narrowed(landscape: Landscape, centre: Array, box: Balls, bits: int) -> list[arb] | None:
    """A tiny box that holds the minimizer in `box`, if there is one; there can't be two."""
    try:
        active = ActiveSet(landscape, centre)
    except Refusal:
        return None
    if not all(x.is_finite() for x in box) or not active.others_hold_strictly(box):
        return None
    # The normals are independent on the box, so a minimizer has multipliers; positive ones force tightness.
    if (multipliers := active.multipliers(box)) is None or not all(m > 0 for m in multipliers[: len(active.tight)]):
        return None
    tiny = active.kkt.narrowed([*box, *multipliers], bits)
    return tiny and tiny[: len(box)]


@dataclass(frozen=True)
class Sharp:
    """Boxes that between them hold every global minimizer, at most one each, with the objective's range on each."""

    boxes: Sequence[Feasible]

    @property
    def lower(self) -> fmpq:
        return min(box.value.low for box in self.boxes)


def sharpened(
    relaxation: Relaxation, identity: Point, landscape: Landscape, points: Sequence[Feasible], bits: int
) -> Sharp | None:
    problem, upper = landscape.problem, min(point.value.high for point in points)
    if relaxation.level.power:
        return None
    centres, gap, found = [point.floats for point in points], upper - identity.coordinates[BOUND], []
    with ctx.workprec(bits + 64):
        if (boxes := _confining_boxes(problem, _spans(relaxation, identity), gap, centres)) is None:
            return None
        for centre, box in zip(centres, boxes, strict=True):
            if (tiny := _narrowed(landscape, centre, box, bits)) is None:
                return None
            value = Enclosure.of_ball(BallPolynomial(problem.objective)(tiny))
            if value.low <= upper:
                found.append(Feasible([Enclosure.of_ball(x) for x in tiny], value))
    return Sharp(found) if found else None
