"""From an identity whose bound is near the minimum to one at the minimum itself, by rounding on the minimizers' face.

In such an identity each square vanishes at each minimizer, unless its premises do. That is linear in the squares,
and on the face that it leaves the Gram matrices are mostly definite. So they can be rounded, and a linear system over
the minimizers' field makes the identity exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import lstsq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.numbers.rationals import nearest_integer, to_float
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import magnitude
from polylang.certificates.conversion import term_of_table
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.model.terms import root_term
from polylang.numeric.cones.factors import rounded_factor
from polylang.numeric.cones.field_tables import Field, independent_part
from polylang.numeric.cones.monomials import sphere
from polylang.numeric.cones.program import ONE, Place
from polylang.numeric.intervals import exactly
from polylang.proofs.rules.duality.expansion import UNIT, Monomial, Table, linear, product
from polylang.proofs.rules.duality.squares import Block, Coordinate, Square, Squares
from polylang.proofs.terms import ZERO, Term, gap

Vector = Mapping[int, Table]
"""The v of a square v'Mv, by its entries."""

_NEGLIGIBLE = (1e-5, 0.0)  # the share of the identity under which a square is taken to be 0
_GRID = 2**30


def _combined(field: Field, parts: Sequence[tuple[Table, Vector]]) -> Vector:
    rows = dict.fromkeys(row for _, vector in parts for row in vector)
    return {row: linear((1, field.times(c, vector.get(row, {}))) for c, vector in parts) for row in rows}


def _root_of_size(c: fmpq) -> fmpq:
    """A power of 2 near the square root of a positive number."""
    return fmpq(2) ** (magnitude(c) // 2)


@dataclass
class _Face:
    """A block, as a Gram matrix in these vectors. The matrix of a block without rows is its premises' product."""

    block: Block
    matrix: Mapping[Place, Table]
    vectors: list[Vector]
    gram: Array

    @property
    def places(self) -> list[Place]:
        return list(combinations_with_replacement(range(len(self.vectors)), 2))

    def column(self, field: Field, i: int, j: int) -> Table:
        """What an entry of the Gram matrix and its mirror image add to the identity."""
        pairs = ((r, s, u, v) for r, u in self.vectors[i].items() for s, v in self.vectors[j].items())
        return linear((1 + (i != j), product(self.matrix[r, s], field.times(u, v))) for r, s, u, v in pairs)

    def restricted(self, kept: Sequence[int]) -> _Face:
        return replace(self, vectors=[self.vectors[i] for i in kept], gram=self.gram[np.ix_(kept, kept)])


class _Tightening:
    def __init__(
        self, step: Squares, claim: Term, points: Sequence[Sequence[RealAlgebraic]], bound: RealAlgebraic
    ) -> None:
        self._step, count = step, len(step.coordinates)
        self._field = field = Field([bound, *(x for point in points for x in point)], count)
        self.bound, self._expansion = field.elements[0], step.expansion()
        self._points = [field.elements[1 + k * count : 1 + (k + 1) * count] for k in range(len(points))]
        self._sizes = [
            max(1.0, *(abs(to_float(field.value(x))) for x in each)) for each in zip(*self._points, strict=True)
        ]
        if step.power and field.degree > 1:
            raise Refusal("the multiplier would have the field's generator among its coordinates")
        self._target: Table = linear([(1, self._expansion.of(claim.parts[0])), (-1, self.bound)])
        for _ in range(step.power):
            self._target = product(self._target, linear([(step.offset, UNIT), (1, sphere(range(count), 0, 1))]))
        self._scale = self._size(self._target) or 1.0

    def _size(self, table: Table) -> float:
        """Of its largest term, around the minimizers."""
        terms = self._field.approximated(table).items()
        return max((math.prod((self._sizes[i] for i in m), start=abs(to_float(c))) for m, c in terms), default=0.0)

    def _whole(self, block: Block) -> _Face:
        """In an echelon basis of its squares' span, scaled so that the Gram matrix has a diagonal near 1."""
        premises, rows = [self._step.premises[k] for k in block.premises], block.rows or [0] * len(block.basis)
        if block.rows:
            matrix = {(r, s): self._expansion.of(premises[0].parts[r].parts[s]) for r in {*rows} for s in {*rows}}
        else:
            matrix = {(0, 0): reduce(product, (self._expansion.of(gap(each)) for each in premises), UNIT)}
        order = sorted(range(len(rows)), key=lambda i: (len(block.basis[i]), block.basis[i], rows[i]))
        listed = [dict(zip(places, coefficients, strict=True)) for _, places, coefficients in block.squares]
        spend(len(listed) * len(order))
        echelon = reduced_rows(fmpq_mat([[each.get(i, 0) for i in order] for each in listed]))
        factor = np.array([[to_float(each.get(order[k], fmpq(0))) for k in echelon] for each in listed])
        gram = factor.T @ (factor * np.array([to_float(weight) for weight, _, _ in block.squares])[:, None])
        scales = np.ldexp(1.0, np.frexp(np.diag(gram))[1] // 2)
        vectors = [
            _combined(
                self._field,
                [({(): c * exactly(s)}, {rows[order[k]]: {block.basis[order[k]]: ONE}}) for k, c in row.items()],
            )
            for row, s in zip(echelon.values(), scales.tolist(), strict=True)
        ]
        return _Face(block, matrix, vectors, gram / np.outer(scales, scales))

    def _at(self, table: Table, point: Sequence[Table]) -> Table:
        return linear((c, reduce(self._field.times, (point[i] for i in m), UNIT)) for m, c in table.items())

    def _on_the_minimizers(self, face: _Face) -> _Face:
        """With the vectors v for which Mv is 0 at each of them."""
        field, height = self._field, 1 + max(r for r, _ in face.matrix)
        matrices = [{place: self._at(entry, point) for place, entry in face.matrix.items()} for point in self._points]

        def conditions(vector: Vector) -> Iterator[Table]:
            for k, (point, matrix) in enumerate(zip(self._points, matrices, strict=True)):
                values = {s: self._at(entry, point) for s, entry in vector.items()}
                for (r, s), entry in matrix.items():
                    yield product({(-1 - r - k * height,): ONE}, field.times(entry, values.get(s, {})))

        columns = [linear((1, each) for each in conditions(vector)) for vector in face.vectors]
        names, floats = field.in_floats(columns)
        rows, pivots = independent_part(floats)
        free = [j for j in range(len(columns)) if j not in pivots]
        found = field.solutions([names[i] for i in rows], [columns[j] for j in pivots], [columns[j] for j in free])
        smaller = face.restricted(free)
        for i, weights in enumerate(found):
            others = [(linear([(-1, c)]), face.vectors[j]) for c, j in zip(weights, pivots, strict=True)]
            smaller.vectors[i] = _combined(field, [(UNIT, smaller.vectors[i]), *others])
        return smaller

    def _faces(self, negligible: float) -> Iterator[_Face]:
        for whole in map(self._whole, self._step.blocks):
            sizes = (self._size(whole.column(self._field, i, i)) for i in range(len(whole.vectors)))
            kept = [i for i, size in enumerate(sizes) if size > negligible * self._scale]
            yield self._on_the_minimizers(whole.restricted(kept))

    def _unknowns(self, faces: Sequence[_Face]) -> list[Table]:
        """The entries of the Gram matrices, and then the coefficients of the multiples."""
        field, step = self._field, self._step
        multiples = [product({m: ONE}, self._expansion.of(gap(step.premises[k]))) for k, m, _ in step.multiples]
        columns = [*(face.column(field, i, j) for face in faces for i, j in face.places), *multiples]
        entries = [face.gram[place] for face in faces for place in face.places]
        start = np.array([*entries, *(to_float(c) for _, _, c in step.multiples)])
        units = np.array([1.0] * len(entries) + [self._scale / self._size(column) for column in multiples])
        names, floats = field.in_floats([*columns, self._target])
        rows, pivots = independent_part(floats[:, :-1] * units)
        if not rows:
            raise Refusal("no square is left on the minimizers' face")
        part = floats[rows] / np.abs(floats[rows, :-1] * units).max(axis=1)[:, None]
        start += units * lstsq(part[:, :-1] * units, part[:, -1] - part[:, :-1] @ start, lapack_driver="gelsy")[0]
        grids = [fmpq(2) ** math.frexp(unit)[1] / _GRID for unit in units.tolist()]
        rounded = [nearest_integer(exactly(x) / grid) * grid for x, grid in zip(start.tolist(), grids, strict=True)]
        error = linear([(1, self._target), *((-x, column) for x, column in zip(rounded, columns, strict=True))])
        [found] = field.solutions([names[i] for i in rows], [columns[j] for j in pivots], [error])
        changes = dict(zip(pivots, found, strict=True))
        return [linear([(x, UNIT), (1, changes.get(j, {}))]) for j, x in enumerate(rounded)]

    def _squares(self, face: _Face, gram: Mapping[Place, Table]) -> Iterator[tuple[Table, Vector]]:
        """Weights and vectors: those of a rounded factor, and the binomials that make up the rest."""
        field, size = self._field, len(face.vectors)
        near = {place: field.value(entry) for place, entry in gram.items()}
        scales = [_root_of_size(near[i, i]) if near[i, i] > 0 else ONE for i in range(size)]
        kept = [i for i in range(size) if any(gram[min(i, j), max(i, j)] for j in range(size))]
        floats = [[to_float(near[min(i, j), max(i, j)] / scales[i] / scales[j]) for j in kept] for i in kept]
        if not kept:
            return
        if (found := rounded_factor(np.array(floats))) is None:
            raise Refusal("a Gram matrix is singular on the minimizers' face")
        vectors = [_combined(field, [({(): scales[i]}, face.vectors[i])]) for i in kept]
        pairs = combinations_with_replacement(enumerate(kept), 2)
        rest = {(p, q): linear([(1 / scales[i] / scales[j], gram[i, j])]) for (p, i), (q, j) in pairs}
        for p, q, c in Block(tuple(found[0]), (), ((),) * len(kept)).gram():
            place = min(p, q), max(p, q)
            rest[place] = linear([(1, rest[place]), (-c if p == q else -c / 2, UNIT)])
        for weight, places, coefficients in found[0]:
            yield (
                {(): weight},
                _combined(field, [({(): c}, vectors[p]) for p, c in zip(places, coefficients, strict=True)]),
            )
        for (p, q), entry in list(rest.items()):
            if p != q and entry:
                sign = fmpq(1 if field.value(entry) > 0 else -1)
                yield linear([(sign, entry)]), _combined(field, [(UNIT, vectors[p]), ({(): sign}, vectors[q])])
                rest |= {(i, i): linear([(1, rest[i, i]), (-sign, entry)]) for i in (p, q)}
        if any(field.value(rest[p, p]) < 0 for p in range(len(kept))):
            raise Refusal("a Gram matrix is too nearly singular on the minimizers' face")
        yield from ((rest[p, p], vector) for p, vector in enumerate(vectors))

    def step(self, negligible: float) -> Squares:
        """A weight that is not rational is a premise."""
        faces, field, old = list(self._faces(negligible)), self._field, self._step
        values, premises, blocks = iter(self._unknowns(faces)), list(old.premises), list[Block]()
        coordinates = (*old.coordinates, *[Coordinate(self.generator)] * (field.degree > 1))
        for face in faces:
            squares = list(self._squares(face, {place: next(values) for place in face.places}))
            rational = [(weight.get((), fmpq(0)), vector) for weight, vector in squares if weight.keys() <= {()}]
            blocks += [_block(face.block, rational)] * bool(rational)
            for weight, vector in squares:
                if weight.keys() - {()}:
                    blocks.append(_block(face.block, [(ONE, vector)], len(premises)))
                    premises.append(Term(">=", [self.written(weight), ZERO]))
        cofactors = zip(old.multiples, values, strict=True)
        multiples = [(k, m + power, c) for (k, m, _), value in cofactors for power, c in value.items()]
        step = replace(
            old, premises=tuple(premises), blocks=tuple(blocks), multiples=tuple(multiples), coordinates=coordinates
        )
        if field.degree == 1:
            return step
        excess = linear([(1, self._target), (-1, step.right_side(step.expansion()))])
        multiples += ((len(premises), m, c) for m, c in field.quotient(excess).items())
        vanishing = Term("==", [self.written(field.table(field.modulus)), ZERO])
        return replace(step, premises=(*premises, vanishing), multiples=tuple(multiples))

    @cached_property
    def generator(self) -> Term:
        return root_term(self._field.generator)

    def written(self, element: Table) -> Term:
        return term_of_table(element, {self._field.place: self.generator} if element.keys() - {()} else {})


def _block(old: Block, weighted: Sequence[tuple[fmpq, Vector]], *premises: int) -> Block:
    places: dict[tuple[int, Monomial], int] = {}
    squares: list[Square] = []
    for weight, vector in weighted:
        terms = {(row, m): c for row, entry in vector.items() for m, c in entry.items()}
        squares.append((weight, tuple(places.setdefault(key, len(places)) for key in terms), tuple(terms.values())))
    rows = tuple(row for row, _ in places) if old.rows else ()
    return Block(tuple(squares), (*old.premises, *premises), tuple(m for _, m in places), rows)


def tightened(
    claim: Term, step: Squares, points: Sequence[Sequence[RealAlgebraic]], bound: RealAlgebraic
) -> tuple[Term, Squares]:
    """A claim with this bound in place of its own, and its step. The points have a value for each coordinate.

    They are the minimizers, and the bound is the minimum.
    Raises `Refusal` if the face is not the right one. The step is yet to be checked.
    """
    tightening, refusal = _Tightening(step, claim, points, bound), None
    for negligible in _NEGLIGIBLE:
        try:
            return Term(">=", [claim.parts[0], tightening.written(tightening.bound)]), tightening.step(negligible)
        except Refusal as error:
            refusal = error
    raise Refusal(str(refusal))
